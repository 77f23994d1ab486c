// LMDB. It has no memory budget: the whole file is mapped.

import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { ADDERS, tally } from '../sums.js';
import { AS_IT_IS, MIB, syncFiles } from './shared.js';

// The fastest encoding for each type of value.
const ENCODINGS = {
  string: { encoding: 'string' },
  number: { encoding: 'ordered-binary' },
  object: { encoding: 'msgpack', sharedStructuresKey: Symbol.for('structures') },
  traffic: { encoding: 'ordered-binary' },
};

// Two known fields are faster as an array than as an object in msgpack.
const TRAFFIC_CODEC = {
  encode: ({ views, bytes }) => [views, bytes],
  decode: (fields) => fields && { views: fields[0], bytes: fields[1] },
};

const APPEND = { append: true };

export function openStore(dir, types) {
  const options = {
    path: join(dir, 'store.mdb'),
    // Commits go straight into the shared map, which outlives the process. That is about three times as fast as
    // writing pages with system calls.
    useWritemap: true,
    noSync: true,
    overlappingSync: false,
    noMemInit: true,
    // Address space for a sparse file, so that it is never remapped.
    mapSize: 16384 * MIB,
    keyEncoding: types.key === 'uint32' ? 'uint32' : 'ordered-binary',
    ...ENCODINGS[types.value],
  };
  let db = open(options);
  const { encode, decode } = types.value === 'traffic' ? TRAFFIC_CODEC : AS_IT_IS;

  const emit = (range, sink) => db.getRange(range).forEach((row) => void sink.add(row.key, decode(row.value)));
  const sync = () => syncFiles(dir, '.mdb');

  const add = ADDERS[types.value];
  function increment(key, amount) {
    const total = add(decode(db.get(key)), amount);
    db.putSync(key, encode(total));
    return total;
  }

  // With no sync to wait for, synchronous transactions beat the writer thread, for batches and for single puts.
  return {
    put: (key, value) => db.putSync(key, encode(value)),
    putBatch(keys, values) {
      db.transactionSync(() => {
        for (let i = 0; i < keys.length; i++) db.putSync(keys[i], encode(values[i]));
      });
    },
    appendBatch(keys, values) {
      db.transactionSync(() => {
        for (let i = 0; i < keys.length; i++) db.putSync(keys[i], encode(values[i]), APPEND);
      });
    },
    incrementBatch(keys, amounts) {
      db.transactionSync(() => {
        // To tally arrays would take a string for each, which the few repeats in a batch do not pay for.
        if (types.key === 'pair') for (let i = 0; i < keys.length; i++) increment(keys[i], amounts[i]);
        else for (const [key, amount] of tally(keys, amounts, add)) increment(key, amount);
      });
    },
    // A get outside the transaction would have to renew its snapshot after each commit.
    incrementAndGet: (key) => db.transactionSync(() => increment(key, 1)),
    // getBinaryFast and a copy is no faster.
    getBatch: (keys) => keys.map((key) => decode(db.get(key))),
    scan: (sink) => emit({}, sink),
    scanFrom: (start, limit, sink) => emit({ start, limit }, sink),
    sync,
    // LMDB compacts only by copying.
    async optimize() {
      const packed = join(dir, 'packed.mdb');
      await db.backup(packed, true);
      await db.close();
      renameSync(packed, options.path);
      db = open(options);
      sync();
    },
    close: () => db.close(),
  };
}
