// The steps that workloads are made of. Each returns its times, as timedWithCpu does.
// A call to the store is always awaited before the next.

import { expectValue, RowCheck } from './check.js';
import { BATCH_SIZE, batches, randomKeys } from './data.js';
import { timedWithCpu } from './measure.js';
import { seededRandom } from './random.js';

/** A share of the race's size, for workloads that would take the slowest peer too long in full. */
export const fractionOf = (records, divisor) => Math.ceil(records / divisor);

export function ingest(store, shape, records) {
  return timedWithCpu(async () => {
    for (const { keys, values } of batches(shape, 0, records)) await store.putBatch(keys, values);
    await store.sync();
  });
}

export async function readAll(store, shape, records) {
  const check = new RowCheck(shape);
  const times = await timedWithCpu(() => store.scan(check));
  check.expectFirst(records);
  return times;
}

export async function getChecked(store, shape, keys) {
  const values = await store.getBatch(keys);
  for (let i = 0; i < keys.length; i++) expectValue(shape, keys[i], values[i]);
}

export function getAtRandom(store, shape, records, gets) {
  const random = seededRandom(2);
  return timedWithCpu(async () => {
    for (let done = 0; done < gets; done += BATCH_SIZE) {
      await getChecked(store, shape, randomKeys(shape, records, Math.min(BATCH_SIZE, gets - done), random));
    }
  });
}
