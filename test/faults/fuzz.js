// Checksums stop nearly all damage before a decoder sees it. To reach the decoders, these fuzzers change bytes and then
// forge the checksums. Other rows may then come back, but never a hang, a trap, a huge allocation or another error.

import { deepStrictEqual, ok } from 'node:assert';
import { readdirSync, readFileSync } from 'node:fs';
import CRC32 from 'crc-32';
import { readKey, writeKey } from '../../dist/engine/codec/key.js';
import { recordEndAt, TIMED } from '../../dist/engine/codec/record.js';
import { openOn } from '../../dist/engine/db/open.js';
import { MAX_INLINE_BYTES, PAGE_HEADER_BYTES } from '../../dist/engine/kernel/protocol.js';
import { mergeStoresOn } from '../../dist/engine/offline/merge-stores.js';
import { repairOn } from '../../dist/engine/offline/repair.js';
import { verifyOn } from '../../dist/engine/offline/verify.js';
import { DECODED_LENGTH_AT, FOOTER_BYTES, NEXT_AT, readFooter, VALUE_PAGE } from '../../dist/engine/tree/format.js';
import { Bytes } from '../../dist/engine/util/bytes.js';
import { seedOf, TRAILER_BYTES } from '../../dist/engine/wal/format.js';
import { Distinct, RunfoldError } from '../../dist/index.js';
import { OUTSIZE_ROWS } from '../format-1/later-contents.js';
import { FakeClock } from '../support/clock.js';
import { anyKey } from '../support/keys.js';
import { MISMATCH } from '../support/model.js';
import { Random } from '../support/random.js';
import { rowsOf } from '../support/readings.js';
import { FileNode } from './disk.js';
import { SimulatedHost } from './host.js';

const PATH = '/store';
const OPTIONS = { workers: 0, memoryBytes: 1 << 20 };
/** Only trees in format 1 have outsize leaves. */
const OUTSIZE = new URL('../format-1/later/outsize/', import.meta.url);
const MAX_GROWTH_BYTES = 200e6;
const MAX_SCANS = 12;
/** What else a forged field may rightly be taken for. */
const OTHER_CODES = {
  footer: ['RUNFOLD_UNSUPPORTED_VERSION'],
  manifest: ['RUNFOLD_OPERATOR_MISMATCH'],
};
const VALUES = [
  { a: 1, b: 0.5 },
  7,
  1e9,
  0.5,
  'text '.repeat(9),
  Buffer.of(1, 2),
  { a: [1, 'b'] },
  new Map([[1, 2n ** 70n]]),
  new Date(5),
  new Distinct([1, 2, 3]),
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

/** The pages of a tree file, by kind. */
function pagesOf(bytes) {
  const footerAt = bytes.length - FOOTER_BYTES;
  const { leavesEnd, rootOffset } = readFooter(new Bytes(Uint8Array.from(bytes).buffer), footerAt, '', footerAt);
  const pages = [];
  for (let start = 0; start < footerAt; start = pages.at(-1).end) {
    const length = bytes.readUint32LE(start + 8);
    const leaf = (bytes.readUint32LE(start + DECODED_LENGTH_AT) || length) > MAX_INLINE_BYTES ? 'outsize leaf' : 'leaf';
    const isValue = bytes.readUint32LE(start + NEXT_AT) === VALUE_PAGE;
    const kind = isValue ? 'value page' : start < leavesEnd ? leaf : start <= rootOffset ? 'inner node' : 'filter';
    pages.push({ kind, bytes, start, end: start + length });
  }
  return pages;
}

function pageForger(kind) {
  return (random, files, named) => {
    const pages = named('.tree').flatMap((name) => pagesOf(files[name]));
    const page = random.pick(pages.filter((each) => each.kind === kind));
    const { bytes, start, end } = page;
    const sum = Buffer.from(bytes.subarray(start, start + 4));
    const body = start + PAGE_HEADER_BYTES;
    // Of a page with one large value, all that is not that value lies near the ends.
    const [from, to] = random.pick([
      [start + 4, end],
      [body, end],
      [body, Math.min(body + 300, end)],
    ]);
    mutate(random, bytes, from, to);
    reseal(page);
    if (kind !== 'value page') return;
    // Its leaf names it by its checksum. Four random bytes stand as they are in a compressed leaf too.
    const leaf = pages.slice(pages.indexOf(page)).find((each) => each.kind === 'leaf');
    const at = bytes.subarray(0, leaf.end).indexOf(sum, leaf.start + PAGE_HEADER_BYTES);
    if (at >= 0) bytes.copy(bytes, at, start, start + 4);
    reseal(leaf);
  };
}

function reseal({ bytes, start, end }) {
  bytes.writeUint32LE(crc(bytes.subarray(start + 4, end)), start);
}

/** Changes what a record says and leaves its length, so that the log still parses and the record reaches a memtable. */
function reshape(random, bytes, start) {
  const length = bytes.readUint16LE(start + 1) + bytes.readUint32LE(start + 3);
  if (random.chance(0.6)) bytes[start] = random.below(TIMED + 1);
  if (random.chance(0.5)) return;
  const keyLength = Math.min(random.pick([0, 1, length, random.below(length + 1)]), length, 0xffff);
  bytes.writeUint16LE(keyLength, start + 1);
  bytes.writeUint32LE(length - keyLength, start + 3);
}

/** Each takes the store's files by name, and changes some. */
const FORGERS = {
  ...Object.fromEntries(
    ['leaf', 'outsize leaf', 'value page', 'inner node', 'filter'].map((kind) => [kind, pageForger(kind)]),
  ),

  footer(random, files, named) {
    const name = random.pick(named('.tree'));
    const bytes = files[name];
    const footerAt = bytes.length - FOOTER_BYTES;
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
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    const starts = [];
    for (let at = 0; at < bytes.length - TRAILER_BYTES; at = recordEndAt(view, at)) starts.push(at);
    // Only a large record can be given a key that is too long, which is what a count can meet.
    const large = starts.filter((at) => recordEndAt(view, at) - at > MAX_INLINE_BYTES);
    const targets = large.length > 0 && random.chance(0.5) ? large : starts;
    if (random.chance(0.3)) mutate(random, bytes, 0, bytes.length - 4);
    else for (let count = random.pick([1, 2, 8]); count > 0; count--) reshape(random, bytes, random.pick(targets));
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

/** A store of three runs and a log, with every tag and type. Each also has an id, and the `large` values. */
async function sampleDisk(random, keys, options, large, clock) {
  const host = new SimulatedHost(random);
  const db = await openOn(host, PATH, { ...OPTIONS, memtableBytes: 1 << 20, ...options });
  for (const count of [500, 300, 60, 30]) {
    await db.flush();
    // With expiry, an ingest's tree takes its times from the manifest, and the oldest rows expire.
    if (count === 60) await db.ingest([[keys[5], 1]], { id: 'ingest', idTtlMs: 1000 });
    clock.now += 30;
    for (const key of random.list(count, () => random.pick(keys))) {
      const method = random.pick(['put', 'put', 'insert', 'delta', 'delete']);
      db[method](key, method === 'delta' ? random.pick([random.below(300), { a: 1, b: 1e6 }]) : random.pick(VALUES));
    }
    for (const [index, value] of large.entries()) {
      // An insert that finds a row leaves nothing, so the newest tree gets puts.
      db[count === 60 ? 'put' : 'insert'](keys[index], value);
      if (random.chance(0.5)) db.delta(keys[index], 1);
    }
    await db.batch().deleteRange({ prefix: 'ab' }).commit({ id: count, idTtlMs: 50, receipt: VALUES[0] });
  }
  await host.pass(1);
  const disk = host.root.copy();
  await db.close();
  // A merge may be under way, or the removal of a log. Forging what no manifest names would reach no decoder.
  const files = disk.now.get('store').now;
  const [, manifest] = [...files].findLast(([name]) => name.endsWith('.manifest'));
  const { trees, firstLog } = JSON.parse(Buffer.from(manifest.now).subarray(12));
  for (const name of [...files.keys()]) {
    const isStrayTree = name.endsWith('.tree') && !trees.some((tree) => tree.name === name);
    if (isStrayTree || (name.endsWith('.wal') && Number.parseInt(name, 10) < firstLog)) files.delete(name);
  }
  return disk;
}

async function outsizeDisk(random) {
  const host = new SimulatedHost(random);
  await (await openOn(host, PATH, OPTIONS)).close();
  const disk = host.root.copy();
  const files = readdirSync(OUTSIZE).map((name) => [name, new FileNode(readFileSync(new URL(name, OUTSIZE)))]);
  disk.now.get('store').now = new Map(files);
  return disk;
}

/** The keys and the disk that a decoder is fuzzed with. */
async function sampleFor(decoder, seed, random, clock) {
  if (decoder === 'outsize leaf') return [OUTSIZE_ROWS.map(([key]) => key), await outsizeDisk(random)];
  // Long keys make a second level of inner nodes.
  const isLong = () => decoder === 'inner node' && random.chance(0.1);
  const keys = random.list(400, () => (isLong() ? `${'k'.repeat(1500)}${random.below(1000)}` : anyKey(random)));
  const filled = (length) => Buffer.alloc(length, random.bytes(500));
  const large = {
    'value page': [
      new Distinct(random.list(600, (member) => member)),
      { list: random.list(300, () => VALUES[0]) },
      filled(70_000),
    ],
    log: seed % 2 === 0 ? [70_000, 100_000].map(filled) : [],
  };
  const options = { compression: seed % 2 === 0 ? 'lz4' : 'none', ttlMs: seed % 4 < 2 ? 80 : undefined };
  return [keys, await sampleDisk(random, keys, options, large[decoder] ?? [], clock)];
}

/** Runs `work`, and fails if it wraps a trap in an error of ours, even one that no caller sees, as `verify` would. */
async function withoutTraps(work) {
  let trap;
  Object.setPrototypeOf(
    RunfoldError,
    class extends Error {
      constructor(message, options) {
        super(message, options);
        if (options?.cause instanceof WebAssembly.RuntimeError) trap ??= options.cause;
      }
    },
  );
  try {
    await work();
  } finally {
    Object.setPrototypeOf(RunfoldError, Error);
  }
  if (trap !== undefined) throw trap;
}

/** Feeds one decoder `count` inputs. Returns how many of them it refused, and adds the calls that did to `refusers`. */
export function fuzz(decoder, seed, count, refusers = new Set()) {
  const clock = new FakeClock();
  return clock.during(() => fuzzWith(clock, decoder, seed, count, refusers));
}

async function fuzzWith(clock, decoder, seed, count, refusers) {
  const random = new Random(seed);
  if (decoder === 'key') return fuzzKeys(random, count);
  const [keys, sample] = await sampleFor(decoder, seed, random, clock);
  const codes = ['RUNFOLD_CORRUPTION', ...(OTHER_CODES[decoder] ?? [])];
  let refused = 0;
  for (let input = 0; input < count; input++) {
    const disk = sample.copy();
    const folder = disk.now.get('store');
    const files = Object.fromEntries([...folder.now].map(([name, node]) => [name, Buffer.from(node.now)]));
    FORGERS[decoder](random, files, (ending) => Object.keys(files).filter((name) => name.endsWith(ending)));
    folder.now = new Map(Object.entries(files).map(([name, bytes]) => [name, new FileNode(bytes)]));
    const peakBefore = process.resourceUsage().maxRSS;
    const calls = new Set();
    try {
      await withoutTraps(() => useAll(new SimulatedHost(random, disk), random, keys, codes, calls));
      ok((process.resourceUsage().maxRSS - peakBefore) * 1024 < MAX_GROWTH_BYTES, 'it took a great deal of memory');
    } catch (cause) {
      throw new Error(`${decoder}, seed ${seed}, input ${input}: ${cause.message}`, { cause });
    }
    for (const name of calls) refusers.add(name);
    // These two find any changed page by the tree's fingerprint, so they do not show that a decoder was reached.
    if ([...calls].some((name) => name !== 'verify' && name !== 'repair')) refused++;
  }
  return refused;
}

/** Adds to `refusers` the calls that met damage. They must say so with one of `codes`. */
async function useAll(host, random, keys, codes, refusers) {
  async function attempt(name, call) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof RunfoldError)) throw error;
      if (codes.includes(error.code)) refusers.add(name);
      else if (error.code !== 'RUNFOLD_DELTA_MISMATCH') throw error;
    }
  }
  if ((await attempt('verify', () => verifyOn(host, PATH, {})))?.ok === false) refusers.add('verify');
  if (random.chance(0.3)) {
    const report = await attempt('repair', () => repairOn(host, PATH, '/repaired', OPTIONS));
    if (report?.damage.length > 0) refusers.add('repair');
  }
  if (random.chance(0.3)) {
    const options = { ...OPTIONS, as: random.pick(['put', 'insert', 'delta']) };
    await attempt('mergeStores', () => mergeStoresOn(host, [PATH, PATH], '/merged', options));
  }
  const readOnly = random.chance(0.5);
  const db = await attempt('open', () => openOn(host, PATH, { ...OPTIONS, readOnly }));
  if (db === undefined) return;
  const failures = [];
  db.on('backgroundError', ({ error }) => failures.push(error));
  for (const key of [keys[0], keys[1], ...random.list(30, () => random.pick(keys))])
    await attempt('get', () => (random.chance(0.8) ? db.get(key) : db.has(key)));
  for (const id of [30, 60, 'ingest']) await attempt('receipt', () => db.receipt(id));
  for (const reverse of [false, true]) {
    await attempt(reverse ? 'reverse scan' : 'scan', () => scanPastMismatches(db, reverse, random.pick(keys)));
    await attempt('offset', () => [...db.keys({ reverse, offset: random.below(300), limit: 3 })]);
    await attempt('count', () => db.count({ lt: random.pick(keys) }));
  }
  if (!readOnly) await attempt('optimize', () => db.optimize());
  // With one run, these go by the counts in its inner nodes.
  await attempt('offset', () => [...db.keys({ offset: random.below(300), limit: 1 })]);
  await attempt('close', () => db.close());
  for (const error of failures) await attempt('background', () => Promise.reject(error));
}

/** A key whose deltas do not combine ends a scan, and the sample has many. */
function scanPastMismatches(db, reverse, from) {
  for (let key = from, scans = 0; key !== undefined && scans < MAX_SCANS; scans++) {
    const [last, value] = rowsOf(db.range({ reverse, [reverse ? 'lt' : 'gt']: key })).at(-1) ?? [];
    key = value === MISMATCH ? last : undefined;
  }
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
