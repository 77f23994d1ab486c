// Workloads that count the files and runs that a store is left with.

import { strings } from '../../lib/data.js';
import { timedWithCpu } from '../../lib/measure.js';
import { fractionOf } from '../../lib/steps.js';
import { checkAndClose, write } from './steps.js';

const ROUNDS = 24;
/** About what one of the race's records takes in a memtable. */
const RECORD_BYTES = 125;
const NEVER = 2 ** 20;

/** Each flush holds a `divisor`th of the records. */
export const smallFlushes = (shape, divisor) => async (open, records) => {
  const each = fractionOf(records, divisor);
  const db = await open();
  const times = await timedWithCpu(async () => {
    for (let round = 0; round < ROUNDS; round++) {
      await write(db, shape, round * each, (round + 1) * each);
      await db.flush();
    }
  });
  const { diskBytes, depth } = db.stats();
  await db.optimize();
  const { trees } = db.stats();
  await checkAndClose(db, shape, ROUNDS * each);
  return { ...times, diskBytes, depth, trees };
};

export async function briefOpenings(open, records) {
  const each = fractionOf(records, 4000);
  const times = await timedWithCpu(async () => {
    for (let round = 0; round < ROUNDS; round++) {
      const db = await open({ workers: 0 });
      await write(db, strings, round * each, (round + 1) * each);
      await db.close();
    }
  });
  const db = await open({ readOnly: true });
  const { depth } = db.stats();
  await checkAndClose(db, strings, ROUNDS * each);
  return { ...times, depth };
}

/** Merges about `runs` runs at once. Memtables are small, and so are trees, so the merge is cut into many tasks. */
export const mergeOf = (runs) => async (open, records) => {
  const count = fractionOf(records, 32);
  const memtableBytes = Math.max(4096, Math.ceil((count * RECORD_BYTES) / runs));
  const db = await open({ workers: 0, memtableBytes, mergeFactor: NEVER });
  await write(db, strings, 0, count);
  const times = await timedWithCpu(() => db.optimize());
  const { trees } = db.stats();
  await checkAndClose(db, strings, count);
  return { ...times, trees };
};
