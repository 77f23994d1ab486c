// One value never fails a command.

import { expect, test } from 'vitest';
import { makeStore, rowsAt } from '../support/stores.js';
import { runfold } from './support.js';

test('a key whose large deltas do not combine is named briefly', async () => {
  const path = await makeStore((db) =>
    db
      .batch()
      .put('a', Buffer.alloc(2 ** 21))
      .delta('a', 1)
      .put('b', 2)
      .commit(),
  );
  const { code, stdout, stderr } = await runfold(['export', path]);
  expect([code, stdout, stderr.length < 1000]).toEqual([3, '{"key":"b","value":2}\n', true]);
  expect(stderr).toContain('The key "a" is left out');
});

test('the fields of a row that is imported as a delete are not taken for options', async () => {
  const path = await makeStore((db) => db.put('a', 1));
  const input = '{"key":"a","value":{"ttl":5}}\n';
  const { code } = await runfold(['import', path, '--as', 'delete', '--skip-bad'], { input });
  expect([code, await rowsAt(path)]).toEqual([0, []]);
});
