import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { userOperator } from '../support/rows.js';
import { freshPath, makeStore } from '../support/stores.js';
import { runfold, storeOf } from './support.js';

test.each([
  ['text', 'a "b"\n\\c', 'a "b"\n\\c\n'],
  ['a bigint', 2n ** 70n, '1180591620717411303424\n'],
  ['an object', { id: 2n ** 64n, tags: [null, 1.5] }, '{"id":18446744073709551616,"tags":[null,1.5]}\n'],
  ['a date', new Date(0), '1970-01-01T00:00:00.000Z\n'],
  ['bytes', Buffer.from([0, 255, 27]), '\x00\xff\x1b'],
])('prints %s bare', async (_, value, stdout) => {
  const result = await runfold(['get', await storeOf([['k', value]]), 'k'], { encoding: 'latin1' });
  expect(result).toEqual({ code: 0, stdout, stderr: '' });
});

test('reaches keys of every type, and takes plain text by default', async () => {
  const cases = [
    ['-42', ['-42']],
    [-42, ['-42', '-j']],
    [true, ['true', '-j']],
    [42n, ['{"$bigint":"42"}', '-j']],
    [Buffer.from([255]), ['{"$bytes":"/w=="}', '-j']],
    [
      ['a', '1'],
      ['a', '1'],
    ],
    [
      ['a', 1],
      ['["a",1]', '--json-keys'],
    ],
  ];
  const store = await storeOf(cases.map(([key], index) => [key, index]));
  const results = await Promise.all(cases.map(([, words]) => runfold(['get', store, ...words])));
  expect(results.map(({ stdout }) => stdout)).toEqual(cases.map((_, index) => `${index}\n`));
});

test('an absent key is exit code 1, with a pointer to its namesake of another type', async () => {
  const result = await runfold([
    'get',
    await storeOf([
      [['a', 7], 1],
      [['a', 'b'], 2],
    ]),
    'a',
    '7',
  ]);
  expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(`--json-keys '["a",7]'`) });
});

test('a missing store is not created', async () => {
  const store = freshPath();
  expect(await runfold(['get', store, 'k'])).toMatchObject({ code: 4, stderr: expect.stringContaining(store) });
  expect(existsSync(store)).toBe(false);
});

test("a store with the user's own operator says how to name it", async () => {
  const operator = userOperator('union');
  const store = await makeStore(
    (db) =>
      db
        .batch()
        .delta('k', new Set([1]))
        .delta('k', new Set([2]))
        .commit(),
    { operator },
  );
  expect(await runfold(['get', store, 'k'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--operator union=FILE'),
  });
  expect((await runfold(['get', store, 'k', '--operator', `union=${operator.module}`])).stdout).toBe(
    '{"$set":[1,2]}\n',
  );
});
