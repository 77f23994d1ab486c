// Which layout a file of JSON has, and what lies among its rows.

import { expect, test } from 'vitest';
import { freshPath, rowsAt } from '../support/stores.js';
import { fileWith, imported, runfold, saying } from './support.js';

const SUM = '-k k -v v --as delta';
const ROW = '{"k":"a","v":1}';

test.each(['{', '[INFO] started', '[2024-01-31 10:00] started', ROW + ROW])(
  '--skip-bad leaves out a first line of %s, and later bad lines',
  async (first) => {
    expect(await imported(`${first}\n${ROW}\nbad\n${ROW}\n`, `${SUM} --skip-bad`, 'rows.jsonl')).toMatchObject({
      code: 0,
      rows: [['a', 2]],
      stderr: saying('line 1', 'line 3'),
    });
  },
);

test('a first line that is longer than the sample is still a line', async () => {
  const contents = `{"k":"a","v":1,"w":"${','.repeat(1_100_000)}"}\nbad\n`;
  expect(await imported(contents, `${SUM} --skip-bad`)).toMatchObject({ code: 0, rows: [['a', 1]] });
});

test('a long object around the rows is not taken for a broken line', async () => {
  const contents = `{"type":"list","rows":[${Array(80_000).fill(ROW).join(',\n')}]}`;
  expect(await imported(contents, SUM, 'rows.json')).toMatchObject({ code: 3, stderr: saying('jq', '"rows"') });
});

test.each(['rows.jsonl', 'rows'])('--comment leaves out lines of JSON Lines in %s', async (name) => {
  const contents = `${ROW}\n// paused\n${ROW}\n`;
  expect(await imported(contents, SUM, name)).toMatchObject({ code: 3, stderr: saying('line 2', "--comment '//'") });
  expect(await imported(`// begun\n${contents}`, `${SUM} --comment //`, name)).toMatchObject({
    rows: [['a', 2]],
    stderr: '',
  });
});

test('--skip-totals says that it does nothing to JSON', async () => {
  expect(await imported(ROW, `${SUM} --skip-totals`)).toMatchObject({ code: 0, stderr: saying('--skip-totals') });
});

test('a field may be lacking from some of the files, but not from all', async () => {
  const [store, lacking] = [freshPath(), fileWith('{"k":"a"}')];
  const into = (...files) => runfold(['import', store, ...files, '-k', 'k', '--sum', 'v', '--count']);
  expect(await into(lacking, lacking)).toMatchObject({ code: 2, stderr: saying('no field "v"', 'No other row') });
  expect((await into(lacking, fileWith(ROW), lacking)).code).toBe(0);
  expect(await rowsAt(store)).toEqual([['a', { count: 3, v: 1 }]]);
});

test("MongoDB's dates compare with one another, and not with text", async () => {
  const lines = ['{"$date":"2024-01-01T00:00:00Z"}', '{"$date":"2024-03-01T00:00:00Z"}', '"2024-02-01"'];
  const contents = lines.map((v) => `{"k":"a","v":${v}}\n`).join('');
  expect(await imported(contents, '-k k --max v --skip-bad')).toMatchObject({
    rows: [['a', { v: new Date('2024-03-01') }]],
    stderr: saying('line 3'),
  });
});
