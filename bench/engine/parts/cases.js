// The parts, reached through the engine's internals. A step handles `count` units a call, and steps run in order.

import { isDeepStrictEqual } from 'node:util';
import { readKey, writeKey } from '../../../dist/engine/codec/key.js';
import { UPDATE, writeRecord } from '../../../dist/engine/codec/record.js';
import { readValue, writeValue } from '../../../dist/engine/codec/value.js';
import { RecordBuffer } from '../../../dist/engine/memtable/record-buffer.js';
import { Bytes } from '../../../dist/engine/util/bytes.js';
import { objects, strings } from '../../lib/data.js';
import { absorbing, pages, probing, sorting } from './kernel.js';
import { keysOf, layOut } from './records.js';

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

function batching() {
  const rows = keysOf(1000).map((key) => [key, strings.valueFor(key)]);
  const [plain, batch] = [Bytes.allocate(0), new RecordBuffer()];
  let sketched;
  function oneByOne() {
    plain.length = 0;
    for (const [key, value] of rows) writeRecord(plain, UPDATE, key, value);
  }
  function throughSketch() {
    batch.clear();
    for (const [key, value] of rows) batch.add(UPDATE, key, value);
    [sketched] = batch.parts;
  }
  const isRight = () => Buffer.compare(plain.slice(0, plain.length), sketched.slice(0, sketched.length)) === 0;
  return { count: rows.length, steps: { 'one by one': oneByOne, 'through a sketch': throughSketch }, isRight };
}

export const PARTS = {
  keys: { title: 'Keys of 16 characters', unit: 'Keys', prepare: () => codec(keysOf(1000), writeKey, readKey) },
  texts: { title: 'Values of 100 characters', unit: 'Values', prepare: () => valueCodec(strings) },
  objects: { title: 'Values that are small objects', unit: 'Values', prepare: () => valueCodec(objects) },
  sketch: { title: 'Encoding a batch of text', unit: 'Records', prepare: batching },
  absorb: { title: 'Folding skewed increments into an arena', unit: 'Records', prepare: absorbing },
  sort: { title: 'Radix sort of a full memtable', unit: 'Records', prepare: sorting },
  pages: { title: 'Pages of 4 KiB', unit: 'MB', prepare: pages },
  filter: { title: 'Bloom filter, with half of the keys absent', unit: 'Keys', prepare: probing },
};
