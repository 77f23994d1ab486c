// Many small range deletes, against deleting the same rows one by one.

import { open } from '../../../dist/index.js';
import { costOf, expectRows, numbered, putRows, scattered, withCpuEach } from './steps.js';

const GROUP_ROWS = 3;

const rowAt = (index) => [numbered(index), index];
/** The even groups go and the odd ones stay, so no two ranges touch. */
const survivorAt = (index) => rowAt(index + GROUP_ROWS * (Math.floor(index / GROUP_ROWS) + 1));

export const ranges = {
  title: 'Small range deletes',
  size: 1000,
  unit: `Groups of ${GROUP_ROWS} rows deleted`,
  ways: {
    ranges: (db, first) => db.deleteRange({ gte: numbered(first), lt: numbered(first + GROUP_ROWS) }),
    points(db, first) {
      const batch = db.batch();
      for (let index = first; index < first + GROUP_ROWS; index++) batch.delete(numbered(index));
      return batch.commit();
    },
  },
  compares: true,
  async run({ way: deleteGroup, size, dir }) {
    const db = await open(dir);
    await putRows(db, 2 * size * GROUP_ROWS, rowAt);
    await db.optimize();
    const before = db.stats();
    const cost = await costOf(dir, async () => {
      for (let step = 0; step < size; step++) await deleteGroup(db, 2 * GROUP_ROWS * scattered(step, size));
      await db.flush();
      expectRows(db, size * GROUP_ROWS, survivorAt);
    });
    const { flushes, stallMs } = db.stats();
    await db.close();
    return { ...withCpuEach(cost, size), flushes: flushes - before.flushes, stallMs: stallMs - before.stallMs };
  },
  note: `Every other group of a merged store, each in one awaited write, then a flush and a scan. Ranges should cost at most
three times as much as points, and stall no writer.`,
};
