// The parts, reached through the engine's internals. A step handles `count` units a call, and steps run in order.

import { isDeepStrictEqual } from 'node:util';
import { crc32 } from 'node:zlib';
import { checksum } from '../../../dist/engine/codec/checksum.js';
import * as filter from '../../../dist/engine/codec/filter.js';
import { readKey, writeKey } from '../../../dist/engine/codec/key.js';
import { compress, decompress } from '../../../dist/engine/codec/lz4.js';
import { UPDATE, writeRecord } from '../../../dist/engine/codec/record.js';
import { readValue, writeValue } from '../../../dist/engine/codec/value.js';
import { Records } from '../../../dist/engine/memtable/layer.js';
import { RadixSort, SORT_BYTES_PER_RECORD } from '../../../dist/engine/memtable/radix-sort.js';
import { Bytes } from '../../../dist/engine/util/bytes.js';
import { firstKeys } from '../../lib/check.js';
import { objects, strings } from '../../lib/data.js';

const PAGE_BYTES = 4096;
const keysOf = (count) => [...firstKeys(strings, count)];

/** Appends each item, and returns where each starts, and where the last ends. */
function layOut(bytes, items, write) {
  const offsets = [0];
  for (const item of items) {
    write(bytes, item);
    offsets.push(bytes.length);
  }
  return offsets;
}

function codec(items, write, read) {
  const bytes = Bytes.allocate(0);
  const offsets = layOut(bytes, items, write);
  const decoded = [];
  function encode() {
    bytes.length = 0;
    for (const item of items) write(bytes, item);
  }
  function decode() {
    for (let i = 0; i < items.length; i++) decoded[i] = read(bytes, offsets[i], offsets[i + 1]);
  }
  return { count: items.length, steps: { encode, decode }, isRight: () => isDeepStrictEqual(decoded, items) };
}

const valueCodec = (shape) =>
  codec(keysOf(1000).map(shape.valueFor), (out, value) => writeValue(out, value, 1000), readValue);

function sorting() {
  const keys = keysOf(250_000);
  const arena = Bytes.allocate(0);
  const write = (out, key) => writeRecord(out, UPDATE, key, strings.valueFor(key));
  const offsets = Int32Array.from(layOut(arena, keys, write).slice(0, -1));
  const keyAt = new Map(keys.map((key, index) => [offsets[index], key]));
  const order = offsets.slice();
  const records = new Records(arena, Bytes.allocate(0));
  const space = Bytes.allocate(SORT_BYTES_PER_RECORD * keys.length);
  function sort() {
    order.set(offsets);
    const sorter = new RadixSort(records, order, space);
    while (sorter.advance() < order.length);
    sorter.close();
  }
  const isRight = () => keys.toSorted().every((key, index) => keyAt.get(order[index]) === key);
  return { count: keys.length, steps: { sort }, isRight };
}

function pages() {
  const [page, packed, unpacked] = [0, 0, PAGE_BYTES].map(Bytes.allocate);
  page.appendArray(
    Buffer.from(
      keysOf(40)
        .map((key) => key + strings.valueFor(key))
        .join(''),
    ),
  );
  packed.appendArray(compress(page, 0, PAGE_BYTES));
  let sum;
  const steps = {
    'CRC-32': () => {
      sum = checksum(page, 0, PAGE_BYTES, 0);
    },
    'LZ4 compress': () => compress(page, 0, PAGE_BYTES),
    'LZ4 decompress': () => decompress(packed, 0, packed.length, unpacked, 0, PAGE_BYTES),
  };
  return { count: PAGE_BYTES / 1e6, steps, isRight: () => sum === crc32(unpacked.slice(0, PAGE_BYTES)) };
}

function probing() {
  const count = 200_000;
  const held = count / 2;
  const keys = Bytes.allocate(0);
  const offsets = layOut(keys, keysOf(count), writeKey);
  const hashAt = (index) => filter.hashKey(keys, offsets[index], offsets[index + 1]);
  const hashes = Bytes.allocate(0);
  for (let i = 0; i < held; i++) hashes.appendUint32(hashAt(i));
  const bits = new DataView(filter.buildFilter(hashes).slice().buffer);
  const blocks = bits.byteLength / filter.FILTER_BLOCK_BYTES;
  const passed = new Uint8Array(count);
  function probe() {
    for (let i = 0; i < count; i++) {
      const hash = hashAt(i);
      passed[i] = filter.blockMayHold(bits, filter.blockStart(hash, blocks), hash);
    }
  }
  const isRight = () =>
    passed.subarray(0, held).every(Boolean) && passed.subarray(held).filter(Boolean).length < held / 50;
  return { count, steps: { 'hash and probe': probe }, isRight };
}

export const PARTS = {
  keys: { title: 'Keys of 16 characters', unit: 'Keys', prepare: () => codec(keysOf(1000), writeKey, readKey) },
  texts: { title: 'Values of 100 characters', unit: 'Values', prepare: () => valueCodec(strings) },
  objects: { title: 'Values that are small objects', unit: 'Values', prepare: () => valueCodec(objects) },
  sort: { title: 'Radix sort of a full memtable', unit: 'Records', prepare: sorting },
  pages: { title: 'Pages of 4 KiB', unit: 'MB', prepare: pages },
  filter: { title: 'Bloom filter, with half of the keys absent', unit: 'Keys', prepare: probing },
};
