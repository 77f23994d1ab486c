/**
 * What every adapter gives. Any method may return a promise. A finished write survives `kill -9`, not a power cut.
 *
 * A `pair` is `[string, integer]`, and `traffic` is `{ views, bytes }`, which is added field by field.
 *
 * @typedef {{ key: 'string' | 'uint32' | 'pair', value: 'string' | 'number' | 'object' | 'traffic' }} Types
 * @typedef {{ add(key, value): void }} Sink
 * @typedef {object} Store
 * @property {(key, value) => unknown} put
 * @property {(keys, values) => unknown} putBatch One atomic write.
 * @property {(keys, amounts) => unknown} incrementBatch Adds each amount to its key, as one atomic write.
 * @property {(key) => unknown} incrementAndGet Adds 1 under a string key, and gives the total once that is written.
 * @property {(keys, values) => unknown} [appendBatch] A faster putBatch for sorted keys past all others.
 * @property {(dir) => unknown} [addStore] Adds the counters of a closed store, inside the engine.
 * @property {(keys) => unknown} getBatch The values, by single gets or one multi-get, whichever is faster.
 * @property {(sink: Sink) => unknown} scan Every row, in key order.
 * @property {(start, limit, sink: Sink) => unknown} scanFrom At most `limit` rows, from `start` on.
 * @property {() => unknown} sync Makes all writes survive a power cut.
 * @property {() => unknown} optimize The engine's own full compaction.
 * @property {() => number} [cacheMisses] How many reads have missed the cache so far.
 * @property {() => unknown} close
 */

import { readFileSync } from 'node:fs';

export const SUBJECT = 'runfold';

export const ENGINES = {
  runfold: { kind: 'lsm' },
  'classic-level': { kind: 'lsm' },
  'rocksdb-native': { kind: 'lsm' },
  lmdb: { kind: 'btree' },
  'better-sqlite3': { kind: 'btree' },
};

/**
 * Loads only the named engine, so that no other's code counts in its memory.
 * @param {Types} types
 * @param {object} [options] runfold's own. The peers ignore them.
 * @returns {Promise<Store>}
 */
export async function openStore(engine, dir, types, options) {
  const adapter = await import(`./${engine}.js`);
  return adapter.openStore(dir, types, options);
}

export function versionOf(engine) {
  const root = engine === SUBJECT ? '../../..' : `../../node_modules/${engine}`;
  return JSON.parse(readFileSync(new URL(`${root}/package.json`, import.meta.url), 'utf8')).version;
}
