import { expect, test } from 'vitest';
import { thrownBy, userOperator } from '../../support/rows.js';
import { makeStore, openStore } from '../../support/stores.js';

test.each([
  ['add', { a: 1 }, { a: 2 ** 53, b: 0.5 }],
  ['add', undefined, 5n],
  ['max', new Date(1), new Date(2)],
  ['concat', Uint8Array.of(1), Uint8Array.of(2)],
  [userOperator('union'), new Set([1]), new Set([2])],
])('combine gives what a delta leaves (%#)', async (operator, value, operand) => {
  const fill = (db) => (value === undefined ? db.batch() : db.batch().put('key', value)).delta('key', operand).commit();
  const db = await openStore({ operator, readOnly: true }, await makeStore(fill, { operator }));
  expect(db.combine(value, operand)).toStrictEqual(db.get('key'));
  expect([db.operator, db.readOnly]).toEqual([operator.name ?? operator, true]);
});

test('combine refuses what a delta refuses, and what a read would', async () => {
  const db = await openStore();
  expect(thrownBy(() => db.combine(1, 'text')).code).toBe('RUNFOLD_INVALID_VALUE');
  expect(thrownBy(() => db.combine('text', 1))).toMatchObject({ code: 'RUNFOLD_DELTA_MISMATCH', sides: ['text', 1] });
  expect([db.operator, db.readOnly, db.count()]).toEqual(['add', false, 0]);
});

test.each([
  ['home', '"home"'],
  [['sales', 2022, [5n, true]], '["sales", 2022, [5n, true]]'],
  [Buffer.of(1, 255), '<01ff>'],
  [Array(500).fill(1), `[${'1, '.repeat(39)}1,…`],
])('a read that fails names its key (%#)', async (key, shown) => {
  const db = await openStore();
  await db.batch().put(key, 'text').delta(key, 1).commit();
  expect(thrownBy(() => db.get(key)).message).toContain(`The key ${shown} holds "text", and a delta of 1 does not`);
});
