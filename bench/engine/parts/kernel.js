// The parts that run in the kernel, reached through the calls that the engine makes.

import { crc32 } from 'node:zlib';
import { checksum } from '../../../dist/engine/codec/checksum.js';
import { writeKey } from '../../../dist/engine/codec/key.js';
import { compress } from '../../../dist/engine/codec/lz4.js';
import { DELTA, RecordView, UPDATE, writeRecord } from '../../../dist/engine/codec/record.js';
import { readValue } from '../../../dist/engine/codec/value.js';
import { ADD } from '../../../dist/engine/fold/operators.js';
import { Kernel } from '../../../dist/engine/kernel/kernel.js';
import {
  BYTES_PER_SORTED,
  FILTER_BLOCK_BYTES,
  FILTER_PAGE_BYTES,
  FIND_RECORD,
  FULL,
  PAGE_HEADER_BYTES,
  PAGE_NEEDED,
  WRITER_BYTES,
} from '../../../dist/engine/kernel/protocol.js';
import { Arena } from '../../../dist/engine/memtable/arena.js';
import { Bytes, copy } from '../../../dist/engine/util/bytes.js';
import { BATCH_SIZE, strings } from '../../lib/data.js';
import { MIB } from '../../lib/engines/shared.js';
import { skewedRandom } from '../../lib/random.js';
import { keysOf, layOut } from './records.js';

const PAGE_BYTES = 4096;
/** An entry of the sort begins with the address of its record. */
const ENTRY_BYTES = 8;

/** A kernel that is ready to write a tree, and has room for `bytes` more. */
function treeKernel(bytes) {
  const kernel = new Kernel(WRITER_BYTES + bytes);
  kernel.calls.beginWriter(false);
  kernel.calls.beginTree(PAGE_BYTES);
  return kernel;
}

export function absorbing() {
  const count = 1_000_000;
  const keys = keysOf(count / 5);
  const draw = skewedRandom(3, keys.length);
  const drawn = Array.from({ length: count }, () => keys[draw()]);
  const records = Bytes.allocate(0);
  const offsets = layOut(records, drawn, (out, key) => writeRecord(out, DELTA, key, 1));
  const arena = new Arena(records.length, count, ADD.kernelRules);
  function absorb() {
    arena.clear();
    for (let done = 0; done < count; done += BATCH_SIZE) {
      arena.bytes.append(records, offsets[done], offsets[done + BATCH_SIZE]);
      arena.count(BATCH_SIZE);
      arena.absorb();
    }
  }
  function totalOf(key) {
    const encoded = Bytes.allocate(0);
    writeKey(encoded, key);
    const { value, valueStart, valueEnd } = new RecordView().load(arena.bytes, arena.newestOf(arena.find(encoded)));
    return readValue(value, valueStart, valueEnd);
  }
  const isRight = () => [...new Set(drawn)].reduce((sum, key) => sum + totalOf(key), 0) === count;
  return { count, steps: { 'append and absorb': absorb }, isRight };
}

export function sorting() {
  const keys = keysOf(250_000);
  const records = Bytes.allocate(0);
  const offsets = layOut(records, keys, (out, key) => writeRecord(out, UPDATE, key, strings.valueFor(key)));
  const { calls, bytes } = treeKernel(records.length + keys.length * BYTES_PER_SORTED);
  calls.beginFlush();
  const start = calls.unused();
  const end = start + records.length;
  const entries = Math.ceil(end / ENTRY_BYTES + 1) * ENTRY_BYTES;
  copy(records, 0, records.length, bytes, start);
  const sort = () => calls.sortArena(start, start, end, keys.length, entries);
  const keyAt = new Map(keys.map((key, index) => [start + offsets[index], key]));
  const isRight = () =>
    keys.toSorted().every((key, index) => keyAt.get(bytes.view.getUint32(entries + index * ENTRY_BYTES, true)) === key);
  return { count: keys.length, steps: { sort }, isRight };
}

export function pages() {
  const { calls, bytes, inbox } = treeKernel(0);
  const page = calls.blockAt();
  const rows = keysOf(40).map((key) => key + strings.valueFor(key));
  bytes.array.write(rows.join(''), page, PAGE_BYTES);
  let sum;
  let packedLength;
  const steps = {
    'CRC-32': () => {
      sum = checksum(bytes, page, page + PAGE_BYTES, 0);
    },
    'LZ4 compress': () => {
      packedLength = calls.compressBlock(PAGE_BYTES);
    },
    'LZ4 compress by lz4-napi': () => compress(bytes, page, page + PAGE_BYTES),
    'LZ4 decompress': () => calls.decompressBlock(calls.compressed(), packedLength, inbox, PAGE_BYTES),
  };
  return { count: PAGE_BYTES / 1e6, steps, isRight: () => sum === crc32(bytes.slice(inbox, inbox + PAGE_BYTES)) };
}

/** The filter of a tree that has these keys. */
function filterOf(keys) {
  const kernel = treeKernel(0);
  const { calls, bytes, inbox } = kernel;
  const encoded = Bytes.allocate(0);
  for (const key of keys.toSorted()) {
    encoded.length = 0;
    writeKey(encoded, key);
    copy(encoded, 0, encoded.length, bytes, inbox);
    if (calls.addRecord(UPDATE, encoded.length, 0) === FULL) calls.finishBlock();
  }
  const { valueStart, valueEnd } = kernel.view(calls.finishFilter(), new RecordView());
  return bytes.slice(valueStart, valueEnd);
}

/** Searches a tree that has only its filter in the cache. A key has passed the filter if the search asks for the root. */
export function probing() {
  const count = 200_000;
  const held = count / 2;
  const keys = keysOf(count);
  const filter = filterOf(keys.slice(0, held));
  const encoded = Bytes.allocate(0);
  const offsets = layOut(encoded, keys, writeKey);
  const [tree, root, rootLength, height] = [1, 0, PAGE_BYTES, 1];
  const { calls, bytes } = new Kernel(MIB);
  const keyAt = calls.beginSearches(MIB);

  function readFilterPage() {
    const start = ((calls.pageOffset() - rootLength) / (PAGE_HEADER_BYTES + FILTER_PAGE_BYTES)) * FILTER_PAGE_BYTES;
    const body = filter.subarray(start, start + FILTER_PAGE_BYTES);
    bytes.array.set(body, calls.makeRoomForPage(body.length, 0, 0));
    return calls.resumeSearch(0);
  }
  const passed = new Uint8Array(count);
  function probe() {
    for (let i = 0; i < count; i++) {
      copy(encoded, offsets[i], offsets[i + 1], bytes, keyAt);
      calls.takeKey(offsets[i + 1] - offsets[i]);
      let status = calls.beginSearch(FIND_RECORD, tree, root, rootLength, height, filter.length / FILTER_BLOCK_BYTES);
      if (status === PAGE_NEEDED && calls.pageOffset() !== root) status = readFilterPage();
      passed[i] = status === PAGE_NEEDED;
    }
  }
  const isRight = () =>
    passed.subarray(0, held).every(Boolean) && passed.subarray(held).filter(Boolean).length < held / 50;
  return { count, steps: { 'hash and probe': probe }, isRight };
}
