// LMDB. It has no memory budget: the whole file is mapped.

import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { MIB, syncFiles, tally } from './shared.js';

// The fastest encoding for each type of value.
const ENCODINGS = {
  string: { encoding: 'string' },
  number: { encoding: 'ordered-binary' },
  object: { encoding: 'msgpack', sharedStructuresKey: Symbol.for('structures') },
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

  const emit = (range, sink) => db.getRange(range).forEach((row) => void sink.add(row.key, row.value));
  const sync = () => syncFiles(dir, '.mdb');

  // With no sync to wait for, synchronous transactions beat the writer thread, for batches and for single puts.
  return {
    put: (key, value) => db.putSync(key, value),
    putBatch(keys, values) {
      db.transactionSync(() => {
        for (let i = 0; i < keys.length; i++) db.putSync(keys[i], values[i]);
      });
    },
    appendBatch(keys, values) {
      db.transactionSync(() => {
        for (let i = 0; i < keys.length; i++) db.putSync(keys[i], values[i], APPEND);
      });
    },
    incrementBatch(keys) {
      db.transactionSync(() => {
        for (const [key, count] of tally(keys)) db.putSync(key, (db.get(key) ?? 0) + count);
      });
    },
    // getBinaryFast and a copy is no faster.
    getBatch: (keys) => keys.map((key) => db.get(key)),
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
