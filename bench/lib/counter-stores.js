// Stores of overlapping counters. Each holds half of all the counters, and each a different half.

import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expectEqual } from './check.js';
import { COUNTER_TYPES, Totals } from './counters.js';
import { stringKey } from './data.js';
import { openStore } from './engines/index.js';
import { scramble } from './random.js';

const BUILD_BATCH_SIZE = 100_000;

export const sourceDirs = ({ root, stores }) => Array.from({ length: stores }, (_, store) => join(root, String(store)));

export function openCounters(engine, dir, options) {
  mkdirSync(dir, { recursive: true });
  return openStore(engine, dir, COUNTER_TYPES, options);
}

const counterAt = ({ stores, size }, store, index) => (Math.floor((store * 2 * size) / stores) + index) % (2 * size);
const countOf = (store, counter) => 1 + ((scramble(scramble(counter) + store) >>> 0) % 1000);

/** Each store is compacted, which is the state that any engine reads fastest. */
export async function buildSources(input) {
  for (const [number, dir] of sourceDirs(input).entries()) {
    // Starting threads would take far longer than filling a small store.
    const store = await openCounters(input.engine, dir, { workers: 0 });
    for (let start = 0; start < input.size; start += BUILD_BATCH_SIZE) {
      const length = Math.min(BUILD_BATCH_SIZE, input.size - start);
      const counters = Array.from({ length }, (_, index) => counterAt(input, number, start + index));
      await store.putBatch(
        counters.map(stringKey),
        counters.map((counter) => countOf(number, counter)),
      );
    }
    await store.optimize();
    await store.sync();
    await store.close();
  }
}

/** Throws unless the closed store in `dir` holds exactly the sums of the sources. */
export async function checkSums(input, dir) {
  const sums = new Float64Array(2 * input.size);
  for (let store = 0; store < input.stores; store++) {
    for (let index = 0; index < input.size; index++) {
      const counter = counterAt(input, store, index);
      sums[counter] += countOf(store, counter);
    }
  }
  const expected = new Totals();
  for (const [counter, sum] of sums.entries()) if (sum > 0) expected.add(stringKey(counter), sum);

  const actual = new Totals();
  const store = await openCounters(input.engine, dir);
  await store.scan(actual);
  await store.close();
  expectEqual('"the counters are in order"', actual.ordered, true);
  for (const figure of ['rows', 'sum', 'checksum'])
    expectEqual(`the counters' ${figure}`, actual[figure], expected[figure]);
}
