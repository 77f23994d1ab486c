// Workloads that time writes, flushes and merges.

import { pairs, strings } from '../../lib/data.js';
import { adapt } from '../../lib/engines/runfold.js';
import { integers } from '../../lib/integers.js';
import { timedWithCpu } from '../../lib/measure.js';
import { fractionOf, getAtRandom, ingest } from '../../lib/steps.js';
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

export async function singlePuts(open, records) {
  const count = fractionOf(records, 32);
  const db = await open();
  const times = await timedWithCpu(async () => {
    for (const [key, value] of pairs(integers, 0, count)) await db.put(key, value);
  });
  await checkAndClose(db, integers, count);
  return times;
}

/** One memtable, on the calling thread, so that starting a worker does not count. */
export async function oneFlush(open, records) {
  const count = fractionOf(records, 16);
  const db = await open({ workers: 0 });
  await write(db, strings, 0, count);
  const times = await timedWithCpu(() => db.flush());
  await checkAndClose(db, strings, count);
  return times;
}
