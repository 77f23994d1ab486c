// Workloads that time reads of a merged store.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { expectEqual } from '../../lib/check.js';
import { objects, strings } from '../../lib/data.js';
import { adapt } from '../../lib/engines/runfold.js';
import { MIB } from '../../lib/engines/shared.js';
import { timedWithCpu } from '../../lib/measure.js';
import { fractionOf, getAtRandom, readAll } from '../../lib/steps.js';
import { noise } from './shapes.js';
import { write } from './steps.js';

const SCANS = 3;
const COUNTS = 10;
const REPEATED_COUNTS = 300;

/** Times the second call of `read`. The first fills the cache and gets the code compiled. */
async function timeReads(db, shape, records, read) {
  await write(db, shape, 0, records);
  await db.optimize();
  await read(adapt(db));
  const times = await timedWithCpu(() => read(adapt(db)));
  await db.close();
  return times;
}

export async function cachedGets(open, records) {
  const count = fractionOf(records, 32);
  return timeReads(await open({ workers: 0 }), strings, count, (store) => getAtRandom(store, strings, count, count));
}

export async function getsOfBarelyCompressible(open, records) {
  const [shape, count] = [noise(0.1), fractionOf(records, 160)];
  const db = await open({ workers: 0, memoryBytes: 8 * MIB });
  return timeReads(db, shape, count, (store) => getAtRandom(store, shape, count, count));
}

const scansOf = (shape) => async (open, records) => {
  const count = fractionOf(records, 40);
  return timeReads(await open({ workers: 0 }), shape, count, async (store) => {
    for (let scan = 0; scan < SCANS; scan++) await readAll(store, shape, count);
  });
};

export const scansOfTexts = scansOf(strings);
export const scansOfObjects = scansOf(objects);

/** The scans have no `limit`, so the engine cannot tell that they will be short. */
export async function firstRows(open, records) {
  const count = fractionOf(records, 160);
  const db = await open({ workers: 0 });
  return timeReads(db, strings, count, () => {
    for (let index = 0; index < count; index++) {
      const key = strings.keyAt(index);
      const [[found]] = db.range({ gte: key });
      expectEqual('the first key', found, key);
    }
  });
}

/** One record is in the memtable, so that the counts in the trees are not the whole answer. */
export async function counts(open, records) {
  const count = fractionOf(records, 40);
  const db = await open({ workers: 0 });
  return timeReads(db, strings, count, async () => {
    await write(db, strings, count, count + 1);
    for (let round = 0; round < COUNTS; round++) expectEqual('the count', db.count(), count + 1);
  });
}

/** A twentieth of the records are in the memtable. The event loop turns between counts, so that a merge can run. */
export async function countsAfterWrites(open, records) {
  const merged = fractionOf(records, 20);
  const count = merged + fractionOf(merged, 20);
  const db = await open();
  await write(db, strings, 0, merged);
  await db.optimize();
  await write(db, strings, merged, count);
  const times = await timedWithCpu(async () => {
    for (let round = 0; round < REPEATED_COUNTS; round++) {
      expectEqual('the count', db.count(), count);
      await nextTurn();
    }
  });
  await db.close();
  return times;
}
