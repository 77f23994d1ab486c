import { expect, test } from 'vitest';
import { numberedRows, putAll, UNMERGED } from '../../support/rows.js';
import { openStore } from '../../support/stores.js';

test('layout shows the runs, newest first, where their keys lie', async () => {
  const db = await openStore({ ...UNMERGED, memtableBytes: 1 << 24 });
  expect(db.layout()).toEqual([]);
  const rows = numberedRows(20_000);
  await putAll(db, rows);
  await db.optimize();
  await putAll(db, rows.slice(15_000, 15_500));
  await db.flush();

  const [upper, base, ...others] = db.layout();
  expect([upper.base, upper.records, base.base, base.records, others]).toEqual([false, 500, true, 20_000, []]);
  expect(upper.bytes + base.bytes).toBe(db.stats().diskBytes);
  expect([base.intervals[0].from, base.intervals.at(-1).to]).toEqual([0, 1]);
  expect(Math.abs(upper.intervals[0].from - 0.75)).toBeLessThan(0.1);

  const lower = db.layout({ lt: rows[10_000][0] });
  expect(lower.map((run) => run.base)).toEqual([true]);
  expect(Math.abs(lower[0].records - 10_000)).toBeLessThan(1500);
});

test('the ids of writes take bytes, but are not counted as records', async () => {
  const db = await openStore();
  for (let id = 0; id < 3000; id++)
    db.batch()
      .delta(id % 10, 1)
      .commit({ id });
  await db.optimize();
  expect(db.layout()).toMatchObject([{ records: 10, bytes: db.stats().diskBytes, intervals: [{ records: 10 }] }]);
  await db.deleteRange({});
  await db.flush();
  expect(db.layout().map((run) => run.records)).toEqual([0]);
});
