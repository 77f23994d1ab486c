// Workloads that time reads of records that are not flushed yet.

import { expectEqual, expectValue, RowCheck } from '../../lib/check.js';
import { strings } from '../../lib/data.js';
import { adapt } from '../../lib/engines/runfold.js';
import { integers } from '../../lib/integers.js';
import { timed, timedWithCpu } from '../../lib/measure.js';
import { fractionOf } from '../../lib/steps.js';
import { inOrder } from './shapes.js';
import { checkAndClose, ONE_MEMTABLE, write } from './steps.js';

const SHORT_SCAN_ROWS = 20;
/** More than it takes for every memtable to be sorted. */
const READS_AFTER_BURST = 10;

function getOne(db, shape, index) {
  const key = shape.keyAt(index);
  expectValue(shape, key, db.get(key));
}

function shortScan(db, shape, records) {
  const check = new RowCheck(shape);
  adapt(db).scanFrom('', SHORT_SCAN_ROWS, check);
  expectEqual('the rows of a short scan', check.rows, Math.min(SHORT_SCAN_ROWS, records));
}

/** Times `read(db, count)` just after `count` records have gone into one memtable. */
const afterBurst = (read) => async (open, records) => {
  const count = fractionOf(records, 16);
  const db = await open({ ...ONE_MEMTABLE, workers: 0 });
  await write(db, strings, 0, count);
  const times = await timedWithCpu(() => read(db, count));
  await db.close();
  return times;
};

export const firstGet = afterBurst((db) => getOne(db, strings, 0));

export const firstShortScan = afterBurst((db, count) => shortScan(db, strings, count));

export const absentGets = afterBurst((db, count) => {
  for (let index = count; index < 2 * count; index++)
    expectEqual('an absent value', db.get(strings.keyAt(index)), undefined);
});

export async function getsAfterTinyRecords(open, records) {
  const count = fractionOf(records, 4);
  const db = await open();
  await write(db, integers, 0, count);
  let longest = 0;
  for (let read = 0; read < READS_AFTER_BURST; read++)
    longest = Math.max(longest, await timed(() => getOne(db, integers, read % count)));
  await db.close();
  return { longestReadMs: 1000 * longest };
}

/** A get after every `stride` puts, over a `divisor`th of the records. */
export const putsAndGets = (stride, divisor) => async (open, records) => {
  const count = fractionOf(records, divisor);
  const db = await open({ ...ONE_MEMTABLE, workers: 0 });
  const times = await timedWithCpu(async () => {
    for (let start = 0; start < count; start += stride) {
      await write(db, strings, start, Math.min(start + stride, count));
      getOne(db, strings, start >> 1);
    }
  });
  await checkAndClose(db, strings, count);
  return times;
};

/** Each round deletes one record by a range, and then scans from the start. */
export async function rangeDeletesAndScans(open, records) {
  const rounds = fractionOf(records, 2000);
  const db = await open();
  await write(db, inOrder, 0, 2 * rounds);
  const times = await timedWithCpu(async () => {
    for (let round = 0; round < rounds; round++) {
      await db.deleteRange({ prefix: inOrder.keyAt(2 * round + 1) });
      shortScan(db, inOrder, 2 * rounds - round - 1);
    }
  });
  const check = new RowCheck(inOrder);
  adapt(db).scan(check);
  check.expectKeys(Array.from({ length: rounds }, (_, round) => inOrder.keyAt(2 * round)));
  await db.close();
  return times;
}
