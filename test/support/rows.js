import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { numbered } from './keys.js';
import { Random } from './random.js';
import { fixture } from './stores.js';

/** Memtables and trees so small that a few thousand rows go through many flushes and merges. */
export const TINY = { memtableBytes: 4096 };
/** Runs stay as they were flushed, unless reads, deletes or idleness call for a merge. */
export const UNMERGED = { mergeFactor: 1000 };
/** For `expect.poll`, where background work has to happen but its speed is not the subject. */
export const PATIENTLY = { timeout: 30_000, interval: 20 };

export function userOperator(name) {
  return { name, module: fixture(`${name}.js`) };
}

export function numberedRows(count, valueFor = (index) => index, first = 0) {
  return Array.from({ length: count }, (_, index) => [numbered(first + index), valueFor(first + index)]);
}

/** Shuffled rows whose values do not compress, so that sizes on disk can be foretold. */
export function bulkyRows(count, seed = 1, valueBytes = 100) {
  const random = new Random(seed);
  return random.shuffled(numberedRows(count, () => random.bytes(valueBytes)));
}

export function byKey(rows) {
  return rows.toSorted(([a], [b]) => (a < b ? -1 : 1));
}

export function putAll(db, rows) {
  const batch = db.batch();
  for (const [key, value] of rows) batch.put(key, value);
  return batch.commit();
}

/** The names in the folder that holds `path`, where a call that builds a store could leave something behind. */
export function namesBeside(path) {
  return readdirSync(dirname(path)).sort();
}

/** What a call throws before it returns. A promise that rejects later does not count. */
export function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error('The call did not throw.');
}

export function nested(depth, wrap, core = 1) {
  let result = core;
  for (let level = 0; level < depth; level++) result = wrap(result);
  return result;
}

export function pagesTouched(db, read) {
  const before = db.stats();
  read();
  const after = db.stats();
  return after.cacheHits + after.cacheMisses - before.cacheHits - before.cacheMisses;
}
