// merge, stats, optimize, backup, verify and repair.

import { deepStrictEqual } from 'node:assert';
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { flipBit } from '../support/damage.js';
import { bulkyRows, byKey, numberedRows, putAll, UNMERGED } from '../support/rows.js';
import { filesIn, fingerprint, freshPath, makeStore, openStore, rowsAt } from '../support/stores.js';
import { runfold, saying, storeOf } from './support.js';

test.each([
  ['put', 2],
  ['insert', 1],
  ['delta', 3],
])('merge --as %s', async (as, shared) => {
  const [output, first, second] = [
    freshPath(),
    await storeOf([
      ['a', 1],
      ['b', 5],
    ]),
    await storeOf([['a', 2]]),
  ];
  expect(await runfold(['merge', output, first, second, '--as', as])).toEqual({
    code: 0,
    stdout: '',
    stderr: saying('Merged 2 stores'),
  });
  expect(await rowsAt(output)).toEqual([
    ['a', shared],
    ['b', 5],
  ]);
});

test('merge refuses an output that exists', async () => {
  const [output, input] = [await storeOf([['a', 1]]), await storeOf([['a', 2]])];
  expect(await runfold(['merge', output, input])).toMatchObject({ code: 4, stderr: saying('exists already') });
  expect(await rowsAt(output)).toEqual([['a', 1]]);
});

test('stats draws where each run lies, and optimize makes them one', async () => {
  const store = await makeStore(async (db) => {
    await putAll(db, bulkyRows(20_000));
    await db.optimize();
    await putAll(db, numberedRows(10_000));
  }, UNMERGED);
  const lines = (await runfold(['stats', store])).stdout.split('\n');
  expect(lines).toEqual([
    expect.stringMatching(/^30,000 records in 2 runs .* depth 2$/),
    '',
    expect.stringMatching(/size +records +intervals$/),
    expect.stringMatching(/^run 1 █{18,26}·{18,26} +[\d.]+ KiB +10,000 +1$/),
    expect.stringMatching(/^base {2}[█▒]+ +[\d.]+ MiB +20,000 +\d$/),
    expect.stringMatching(/^depth 2{18,26}1{18,26}$/),
    expect.stringMatching(/^keys {2}key:0000000 +key:0019999$/),
    '',
  ]);
  expect(Math.max(...lines.map((line) => line.length))).toBeLessThan(80);

  expect(await runfold(['optimize', store])).toEqual({ code: 0, stdout: '', stderr: saying('depth 2', 'depth 1') });
  const stats = JSON.parse((await runfold(['stats', store, '--json'])).stdout);
  expect(stats).toMatchObject({ depth: 1, runs: 1, records: 20_000, layout: [{ base: true }] });
});

test('verbs that read work beside a writer and change nothing, and those that write are told', async () => {
  const [store, copy] = [freshPath(), freshPath()];
  await (await openStore({}, store)).put('a', 1);
  const before = fingerprint(store);
  const lines = [['get', 'a'], ['scan'], ['count'], ['export'], ['stats'], ['verify'], ['backup', copy], ['optimize']];
  const results = await Promise.all(lines.map(([verb, ...rest]) => runfold([verb, store, ...rest])));
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0, 0, 0, 0, 0, 5]);
  expect(results.map(({ stdout }) => stdout)).toEqual([
    '1\n',
    'a\t1\n',
    '1\n',
    '{"key":"a","value":1}\n',
    saying('in the log'),
    '',
    '',
    '',
  ]);
  expect(fingerprint(store)).toEqual(before);
  expect(await rowsAt(copy)).toEqual([['a', 1]]);
});

test('no verb but import creates a store', async () => {
  const [store, output] = [freshPath(), freshPath()];
  const lines = [...['scan', 'count', 'export', 'stats', 'verify', 'optimize'].map((verb) => [verb, store])];
  lines.push(['backup', store, output], ['repair', store, output], ['merge', output, store]);
  for (const result of await Promise.all(lines.map((line) => runfold(line)))) {
    expect(result).toEqual({ code: 4, stdout: '', stderr: saying('no store at', store) });
  }
  expect([existsSync(store), existsSync(output)]).toEqual([false, false]);
});

test('damage fails verify and export, and repair saves the rest', async () => {
  const [store, saved] = [await storeOf(bulkyRows(3000)), freshPath()];
  const [tree] = filesIn(store, '.tree');
  flipBit(tree, 150_000);
  expect(await runfold(['verify', store])).toEqual({ code: 6, stdout: saying(tree), stderr: saying('runfold repair') });
  expect(JSON.parse((await runfold(['verify', store, '--json'])).stdout)).toMatchObject({
    ok: false,
    damage: [{ file: tree }],
  });
  expect(await runfold(['export', store])).toMatchObject({ code: 6, stderr: saying(tree, 'runfold repair') });

  const { code, stdout } = await runfold(['repair', store, saved]);
  const [, after, before] = /^keys after "(.*)" and before "(.*)"\n$/.exec(stdout);
  const kept = bulkyRows(3000).filter(([key]) => key <= after || key >= before);
  expect(code).toBe(0);
  deepStrictEqual(await rowsAt(saved), byKey(kept));
  expect(kept.length).toBeGreaterThan(2500);
});
