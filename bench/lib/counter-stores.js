// Stores of overlapping counters. Each holds half of all the counters, and each a different half.

import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { plainCounters, Totals } from './counters.js';
import { stringKey } from './data.js';
import { openStore } from './engines/index.js';
import { scramble } from './random.js';

const BUILD_BATCH_SIZE = 100_000;

export const sourceDirs = ({ root, stores }) => Array.from({ length: stores }, (_, store) => join(root, String(store)));

export function openCounters(engine, dir, options) {
  mkdirSync(dir, { recursive: true });
  return openStore(engine, dir, plainCounters.types, options);
}

const counterAt = ({ stores, size }, store, index) => (Math.floor((store * 2 * size) / stores) + index) % (2 * size);
const countOf = (store, counter) => 1 + ((scramble(scramble(counter) + store) >>> 0) % 1000);

/** Yields the counters of one source as `{ keys, values }`, a batch at a time. */
export function* sourceBatches(input, store) {
  for (let start = 0; start < input.size; start += BUILD_BATCH_SIZE) {
    const length = Math.min(BUILD_BATCH_SIZE, input.size - start);
    const counters = Array.from({ length }, (_, index) => counterAt(input, store, start + index));
    yield { keys: counters.map(stringKey), values: counters.map((counter) => countOf(store, counter)) };
  }
}

/** Each store is compacted, which is the state that any engine reads fastest. */
export async function buildSources(input) {
  for (const [number, dir] of sourceDirs(input).entries()) {
    // Starting threads would take far longer than filling a small store.
    const store = await openCounters(input.engine, dir, { workers: 0 });
    for (const { keys, values } of sourceBatches(input, number)) await store.putBatch(keys, values);
    await store.optimize();
    await store.sync();
    await store.close();
  }
}

/** Throws unless `scan(sink)` gives exactly the sums of the sources, in order. */
export async function expectSums(input, scan) {
  const sums = new Float64Array(2 * input.size);
  for (let store = 0; store < input.stores; store++) {
    for (let index = 0; index < input.size; index++) {
      const counter = counterAt(input, store, index);
      sums[counter] += countOf(store, counter);
    }
  }
  const actual = new Totals(plainCounters);
  await scan(actual);
  actual.expect(sums);
}

/** The same for the closed store in `dir`. */
export async function checkSums(input, dir) {
  const store = await openCounters(input.engine, dir);
  await expectSums(input, store.scan);
  await store.close();
}
