// Checksums stop nearly all damage before a decoder sees it. To reach the decoders, these fuzzers change bytes and then
// forge the checksums. Other rows may then come back, but never a hang, a huge allocation or an error that is not ours.

import { deepStrictEqual, ok } from 'node:assert';
import CRC32 from 'crc-32';
import { readKey, writeKey } from '../../dist/engine/codec/key.js';
import { openOn } from '../../dist/engine/db/open.js';
import { repairOn } from '../../dist/engine/offline/repair.js';
import { verifyOn } from '../../dist/engine/offline/verify.js';
import { FOOTER_BYTES } from '../../dist/engine/tree/format.js';
import { Bytes } from '../../dist/engine/util/bytes.js';
import { seedOf } from '../../dist/engine/wal/format.js';
import { RunfoldError } from '../../dist/index.js';
import { anyKey } from '../support/keys.js';
import { Random } from '../support/random.js';
import { FileNode } from './disk.js';
import { SimulatedHost } from './host.js';

const PATH = '/store';
const OPTIONS = { workers: 0, memoryBytes: 1 << 20 };
const MAX_GROWTH_BYTES = 200e6;
const VALUES = [
  7,
  1e9,
  0.5,
  'text '.repeat(9),
  Buffer.of(1, 2),
  { a: [1, 'b'] },
  new Map([[1, 2n ** 70n]]),
  new Date(5),
];

const crc = (bytes, seed = 0) => CRC32.buf(bytes, seed | 0) >>> 0;

function mutate(random, bytes, start, end) {
  for (let count = random.pick([1, 1, 2, 6]); count > 0; count--) {
    // Headers and trailers hold the lengths and links, so the ends get more than their share.
    const near = random.below(Math.min(end - start, 24));
    const at = random.pick([
      start + near,
      end - 1 - near,
      random.between(start, end - 1),
      random.between(start, end - 1),
    ]);
    if (random.chance(0.5)) bytes[at] ^= 1 << random.below(8);
    else
      bytes.fill(random.pick([0, 0x7f, 0xff, 0xdd, random.below(256)]), at, Math.min(at + random.pick([1, 1, 4]), end));
  }
}

function withJson(manifest, change) {
  const stored = JSON.parse(manifest.subarray(12));
  change(stored);
  const bytes = Buffer.concat([manifest.subarray(0, 12), Buffer.from(JSON.stringify(stored))]);
  bytes.writeUint32LE(crc(bytes.subarray(4)));
  return bytes;
}

/** Each takes the store's files by name, and changes some. */
const FORGERS = {
  tree(random, files, named) {
    const name = random.pick(named('.tree'));
    const bytes = files[name];
    const footerAt = bytes.length - FOOTER_BYTES;
    const pages = [];
    for (let at = 0; at < footerAt; at += bytes.readUint32LE(at + 8)) pages.push([at, at + bytes.readUint32LE(at + 8)]);
    if (random.chance(0.85)) {
      const [start, end] = random.pick(pages);
      mutate(random, bytes, start + 4, end);
      bytes.writeUint32LE(crc(bytes.subarray(start + 4, end)), start);
      return;
    }
    mutate(random, bytes, footerAt, bytes.length - 4);
    const checksum = crc(bytes.subarray(footerAt, -4));
    bytes.writeUint32LE(checksum, bytes.length - 4);
    const [manifest] = named('.manifest');
    files[manifest] = withJson(files[manifest], ({ trees }) =>
      Object.assign(
        trees.find((tree) => tree.name === name),
        { checksum },
      ),
    );
  },

  /** The log is one frame. */
  log(random, files, named) {
    const [name] = named('.wal');
    const bytes = files[name];
    const { salt } = JSON.parse(files[named('.manifest')[0]].subarray(12));
    mutate(random, bytes, 0, bytes.length - 4);
    bytes.writeUint32LE(crc(bytes.subarray(0, -4), seedOf(salt, Number.parseInt(name, 10))), bytes.length - 4);
  },

  manifest(random, files, named) {
    const [name] = named('.manifest');
    files[name] = withJson(files[name], (stored) => {
      const places = [];
      const visit = (node) => {
        for (const field of Object.keys(node)) {
          places.push([node, field]);
          if (typeof node[field] === 'object') visit(node[field]);
        }
      };
      visit(stored);
      const [node, field] = random.pick(places);
      const [other, otherField] = random.pick(places);
      const wild = [
        null,
        undefined,
        -1,
        0,
        1,
        0.5,
        2 ** 32,
        2 ** 53 - 1,
        '',
        '\xff\xff',
        '😀',
        '../x',
        'length',
        [],
        {},
      ];
      node[field] = random.chance(0.3) ? structuredClone(other[otherField]) : random.pick(wild);
    });
  },
};

export const DECODERS = [...Object.keys(FORGERS), 'key'];

/** A store of three runs and a log, with every tag and type. */
async function sampleDisk(random, keys) {
  const host = new SimulatedHost(random);
  const db = await openOn(host, PATH, { ...OPTIONS, compression: random.pick(['lz4', 'none']) });
  for (const count of [500, 300, 60, 30]) {
    await db.flush();
    for (const key of random.list(count, () => random.pick(keys))) {
      const method = random.pick(['put', 'put', 'insert', 'delta', 'delete']);
      db[method](key, method === 'delta' ? random.below(300) : random.pick(VALUES));
    }
    await db.deleteRange({ prefix: 'ab' });
  }
  await host.pass(1);
  const disk = host.root.copy();
  await db.close();
  return disk;
}

/** Feeds one decoder `count` inputs, and returns how many of them it refused. */
export async function fuzz(decoder, seed, count) {
  const random = new Random(seed);
  if (decoder === 'key') return fuzzKeys(random, count);
  const keys = random.list(400, () => anyKey(random));
  const sample = await sampleDisk(random, keys);
  let refused = 0;
  for (let input = 0; input < count; input++) {
    const disk = sample.copy();
    const folder = disk.now.get('store');
    const files = Object.fromEntries([...folder.now].map(([name, node]) => [name, Buffer.from(node.now)]));
    FORGERS[decoder](random, files, (ending) => Object.keys(files).filter((name) => name.endsWith(ending)));
    folder.now = new Map(Object.entries(files).map(([name, bytes]) => [name, new FileNode(bytes)]));
    const peakBefore = process.resourceUsage().maxRSS;
    try {
      if (await useAll(new SimulatedHost(random, disk), random, keys)) refused++;
      ok((process.resourceUsage().maxRSS - peakBefore) * 1024 < MAX_GROWTH_BYTES, 'it took a great deal of memory');
    } catch (cause) {
      throw new Error(`${decoder}, seed ${seed}, input ${input}: ${cause.message}`, { cause });
    }
  }
  return refused;
}

/** Returns whether any call met damage. */
async function useAll(host, random, keys) {
  let isRefused = false;
  async function attempt(call) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof RunfoldError) || error.code === 'RUNFOLD_IO') throw error;
      isRefused ||= error.code !== 'RUNFOLD_DELTA_MISMATCH';
    }
  }
  await attempt(() => verifyOn(host, PATH, {}));
  if (random.chance(0.3)) await attempt(() => repairOn(host, PATH, '/repaired', OPTIONS));
  const readOnly = random.chance(0.5);
  const db = await attempt(() => openOn(host, PATH, { ...OPTIONS, readOnly }));
  if (db === undefined) return true;
  db.on('backgroundError', () => {});
  for (const key of random.list(30, () => random.pick(keys)))
    await attempt(() => (random.chance(0.8) ? db.get(key) : db.has(key)));
  for (const reverse of [false, true]) {
    await attempt(() => [...db.range({ reverse, gte: random.pick(keys) })]);
    await attempt(() => [...db.keys({ reverse, offset: random.below(100) })]);
    await attempt(() => db.count({ lt: random.pick(keys) }));
  }
  if (!readOnly) await attempt(() => db.optimize());
  await attempt(() => db.close());
  return isRefused;
}

/** Whatever decodes is a key, and comes back the same when it is stored again. */
function fuzzKeys(random, count) {
  let refused = 0;
  for (let input = 0; input < count; input++) {
    const bytes = Bytes.allocate(0);
    writeKey(bytes, anyKey(random));
    mutate(random, bytes.array, 0, bytes.length);
    let key;
    try {
      key = readKey(bytes, 0, random.chance(0.8) ? bytes.length : random.below(bytes.length));
    } catch (error) {
      ok(error instanceof RangeError, error);
      refused++;
      continue;
    }
    const again = Bytes.allocate(0);
    writeKey(again, key);
    deepStrictEqual(readKey(again, 0, again.length), key);
  }
  return refused;
}
