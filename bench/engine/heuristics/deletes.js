// Workloads that time deletes, and the reads that come after them.

import { expectEqual, RowCheck } from '../../lib/check.js';
import { adapt } from '../../lib/engines/runfold.js';
import { timed, timedWithCpu } from '../../lib/measure.js';
import { fractionOf } from '../../lib/steps.js';
import { inOrder } from './shapes.js';
import { write } from './steps.js';

/** More than it takes for a flush to look up their rows. */
const LARGE_RANGES = 64;
const SMALL_RANGE_ROWS = 3;

const rangeOf = (first, rows) => ({ gte: inOrder.keyAt(first), lt: inOrder.keyAt(first + rows) });

/** Deletes the first `rows` of every `stride` records. The time goes on to the end of a flush and a full scan. */
async function deleteRanges(open, { ranges, rows, stride }) {
  const count = ranges * stride;
  // No worker hides the time of the merges that the deletes cause.
  const db = await open({ workers: 0 });
  await write(db, inOrder, 0, count);
  await db.optimize();
  const before = db.stats();
  const check = new RowCheck(inOrder);
  const times = await timedWithCpu(async () => {
    const batch = db.batch();
    for (let first = 0; first < count; first += stride) batch.deleteRange(rangeOf(first, rows));
    await batch.commit();
    await db.flush();
    adapt(db).scan(check);
  });
  const { intervals, writtenBytes } = db.stats();
  await db.close();
  const survivors = Array.from({ length: count }, (_, index) => index).filter((index) => index % stride >= rows);
  check.expectKeys(survivors.map((index) => inOrder.keyAt(index)));
  return { ...times, intervals, writtenBytes: writtenBytes - before.writtenBytes };
}

export const smallRanges = (open, records) =>
  deleteRanges(open, { ranges: fractionOf(records, 200), rows: SMALL_RANGE_ROWS, stride: 4 * SMALL_RANGE_ROWS });

export function largeRanges(open, records) {
  const rows = fractionOf(records, 8 * LARGE_RANGES);
  return deleteRanges(open, { ranges: LARGE_RANGES, rows, stride: rows + 1 });
}

/** The first read has to put the range deletes of every memtable in order. */
export async function getAfterRangeDeletes(open, records) {
  const ranges = fractionOf(records, 16);
  const db = await open();
  await write(db, inOrder, 0, 1);
  for (let range = 0; range < ranges; range++) await db.deleteRange(rangeOf(2 * range, 1));
  const seconds = await timed(() => expectEqual('a deleted value', db.get(inOrder.keyAt(0)), undefined));
  await db.close();
  return { longestReadMs: 1000 * seconds };
}

/** Reads the first row and deletes it, over and over. Nothing is awaited, so no merge can help. */
export async function drainQueue(open, records) {
  const jobs = fractionOf(records, 200);
  const db = await open();
  await write(db, inOrder, 0, jobs);
  await db.flush();
  const times = await timedWithCpu(() => {
    for (let job = 0; job < jobs; job++) {
      const [key] = db.keys({ limit: 1 });
      expectEqual('the first job', key, inOrder.keyAt(job));
      db.delete(key);
    }
    return db.sync();
  });
  expectEqual('the count of jobs left', db.count(), 0);
  await db.close();
  return times;
}
