// The race uses the default options throughout.

import { open } from '../../../dist/index.js';

export const openStore = async (dir, _types, options) => adapt(await open(dir, options));

/** An open store as the race's steps expect it. */
export function adapt(db) {
  return {
    put: (key, value) => db.put(key, value),
    putBatch(keys, values) {
      const batch = db.batch();
      for (let i = 0; i < keys.length; i++) batch.put(keys[i], values[i]);
      return batch.commit();
    },
    incrementBatch(keys, amounts) {
      const batch = db.batch();
      for (let i = 0; i < keys.length; i++) batch.delta(keys[i], amounts[i]);
      return batch.commit();
    },
    async incrementAndGet(key) {
      await db.delta(key, 1);
      return db.get(key);
    },
    getBatch: (keys) => keys.map((key) => db.get(key)),
    scan(sink) {
      for (const row of db.range()) sink.add(row[0], row[1]);
    },
    scanFrom(start, limit, sink) {
      for (const row of db.range({ gte: start, limit })) sink.add(row[0], row[1]);
    },
    sync: () => db.sync(),
    optimize: () => db.optimize(),
    cacheMisses: () => db.stats().cacheMisses,
    close: () => db.close(),
  };
}
