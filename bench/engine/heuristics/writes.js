// Workloads that time writes, flushes and merges.

import { plainCounters, Totals } from '../../lib/counters.js';
import { pairs, strings } from '../../lib/data.js';
import { adapt } from '../../lib/engines/runfold.js';
import { integers } from '../../lib/integers.js';
import { peakResidentBytes, timedWithCpu } from '../../lib/measure.js';
import { fractionOf, getAtRandom, ingest } from '../../lib/steps.js';
import { countAndRead } from '../race/workloads/counters.js';
import { inOrder, noise } from './shapes.js';
import { checkAndClose, write } from './steps.js';

/** The time leaves out the merges that are still to do, and the depth shows them. */
export async function randomIngest(open, records) {
  const db = await open();
  const times = await timedWithCpu(() => ingest(adapt(db), strings, records));
  await db.flush();
  const { writtenBytes, depth } = db.stats();
  // A full read would take longer than the ingest.
  await getAtRandom(adapt(db), strings, records, fractionOf(records, 200));
  await db.close();
  return { ...times, writtenBytes, depth };
}

async function loadInOrder(db, shape, records) {
  const times = await timedWithCpu(async () => {
    await write(db, shape, 0, records);
    await db.flush();
  });
  const { diskBytes } = db.stats();
  await checkAndClose(db, shape, records);
  return { ...times, diskBytes };
}

export const orderedIngest = async (open, records) => loadInOrder(await open(), inOrder, fractionOf(records, 3));

/** Keys are in order, as runs that overlap may not be compressed at all. No worker hides the time of the flushes. */
export const incompressibleIngest = async (open, records) =>
  loadInOrder(await open({ workers: 0 }), noise(0), fractionOf(records, 32));

/** The values are too large for a leaf. No worker hides the time of the flushes. */
export async function largeValueIngest(open, records) {
  const figures = await loadInOrder(await open({ workers: 0 }), noise(0, 100_000), fractionOf(records, 1000));
  return { ...figures, peakBytes: peakResidentBytes() };
}

export async function singlePuts(open, records) {
  const count = fractionOf(records, 32);
  const db = await open();
  const times = await timedWithCpu(async () => {
    for (const [key, value] of pairs(integers, 0, count)) await db.put(key, value);
  });
  await checkAndClose(db, integers, count);
  return times;
}

export async function batchesOfTwo(open, records) {
  const count = 2 * fractionOf(records, 32);
  const db = await open();
  const times = await timedWithCpu(async () => {
    for (let start = 0; start < count; start += 2) await write(db, strings, start, start + 2);
  });
  await checkAndClose(db, strings, count);
  return times;
}

/** Returns what was flushed and written in all. */
async function flushAndClose(db) {
  await db.flush();
  const { flushes, writtenBytes } = db.stats();
  await db.close();
  return { flushes, writtenBytes };
}

/** The race's workload. The time includes its check of the totals, which is the same on both sides. */
export async function counters(open, records) {
  const db = await open();
  const times = await timedWithCpu(() => countAndRead(plainCounters, 'counters').run({ store: adapt(db), records }));
  return { ...times, ...(await flushAndClose(db)) };
}

export async function unawaitedIncrements(open, records) {
  const counts = new Uint32Array(fractionOf(records, 40));
  const db = await open();
  const times = await timedWithCpu(() => {
    for (let step = 0; step < records; step++) {
      const index = step % counts.length;
      db.delta(plainCounters.keyAt(index), 1);
      counts[index]++;
    }
    return db.sync();
  });
  const totals = new Totals(plainCounters);
  adapt(db).scan(totals);
  totals.expect(counts);
  return { ...times, ...(await flushAndClose(db)) };
}
