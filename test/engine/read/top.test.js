import { Distinct } from 'runfold';
import { expect, test } from 'vitest';
import { Random } from '../../support/random.js';
import { numberedRows, putAll, thrownBy } from '../../support/rows.js';
import { openStore } from '../../support/stores.js';

test('it gives what a stable sort of the range would', async () => {
  const [db, random] = [await openStore(), new Random(1)];
  const rows = numberedRows(500, () => random.between(-20, 20));
  await putAll(db, rows);
  const snapshot = db.snapshot();
  await putAll(
    db,
    rows.map(([key, views]) => [key, { views }]),
  );
  for (const n of [0, 1, 2, 7, 100, 499, 500, 1e9]) {
    for (const [bounds, within] of [
      [{}, rows],
      [{ gt: rows[99][0], lte: rows[299][0] }, rows.slice(100, 300)],
    ]) {
      const expected = within.toSorted(([, a], [, b]) => b - a).slice(0, n);
      expect(snapshot.top(n, bounds)).toEqual(expected);
      expect(db.top(n, { by: 'views', ...bounds })).toEqual(expected.map(([key, views]) => [key, { views }]));
    }
  }
});

test('it ranks numbers, bigints and distinct counts, and leaves out all else', async () => {
  const db = await openStore();
  const values = [
    NaN,
    '9',
    null,
    true,
    new Date(9),
    [9],
    { length: 9 },
    -Infinity,
    2,
    2n,
    new Distinct(['a', 'b', 'c']),
    2n ** 70n,
    Infinity,
  ];
  for (const [key, value] of values.entries())
    db.batch().put(key, value).put(['field', key], { length: value }).commit();
  for (const key of [-1, 8.5, 100]) db.batch().put(key, 'text').delta(key, 99).commit();
  const order = [12, 11, 10, 8, 9, 7];
  expect(db.top(99).map(([key]) => key)).toEqual(order);
  expect(db.top(99, { by: 'length', prefix: ['field'] }).map(([[, key]]) => key)).toEqual(order);
  expect(db.top(99, { by: 'length', lt: 100 })).toEqual([[6, { length: 9 }]]);
});

test('bad arguments are refused', async () => {
  const db = await openStore();
  for (const args of [
    [],
    [-1],
    [1.5],
    ['1'],
    [NaN],
    [1, 'views'],
    [1, null],
    [1, { by: 1 }],
    [1, { limit: 1 }],
    [1, { reverse: true }],
  ])
    expect(thrownBy(() => db.top(...args)).code).toBe('RUNFOLD_INVALID_OPTION');
});
