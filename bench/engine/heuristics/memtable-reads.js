// Workloads that time reads of records that are not flushed yet.

import { expectEqual, expectValue, RowCheck } from '../../lib/check.js';
import { adapt } from '../../lib/engines/runfold.js';
import { integers } from '../../lib/integers.js';
import { timed, timedWithCpu } from '../../lib/measure.js';
import { fractionOf } from '../../lib/steps.js';
import { inOrder } from './shapes.js';
import { write } from './steps.js';

const SHORT_SCAN_ROWS = 20;
/** More than it takes for every memtable to be indexed. */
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

/** The kernel does not know this operator, so the key's records stay in a chain. */
export async function hotKey(open, records) {
  const rounds = fractionOf(records, 1000);
  const db = await open({ operator: 'max' });
  const times = await timedWithCpu(async () => {
    for (let round = 0; round < rounds; round++) {
      await db.delta('highest', round);
      expectEqual('the highest operand', db.get('highest'), round);
    }
  });
  await db.close();
  return times;
}

/** Each round deletes one record by a range, and then scans from the start. Nothing is awaited, so no flush can help. */
export async function rangeDeletesAndScans(open, records) {
  const rounds = fractionOf(records, 2000);
  const db = await open();
  await write(db, inOrder, 0, 2 * rounds);
  const times = await timedWithCpu(() => {
    for (let round = 0; round < rounds; round++) {
      db.deleteRange({ prefix: inOrder.keyAt(2 * round + 1) });
      shortScan(db, inOrder, 2 * rounds - round - 1);
    }
    return db.sync();
  });
  const check = new RowCheck(inOrder);
  adapt(db).scan(check);
  check.expectKeys(Array.from({ length: rounds }, (_, round) => inOrder.keyAt(2 * round)));
  await db.close();
  return times;
}
