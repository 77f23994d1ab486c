// What import makes of rows, and what it does with bad ones.

import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Random } from '../support/random.js';
import { filesIn, freshPath, rowsAt } from '../support/stores.js';
import { fileWith, imported, runfold, saying, storeOf } from './support.js';

const ORDERS = 'zip,year,amount,items\n00501,2023,1.5,1\n10115,2024,-2,2\n00501,2024,4,3\n';

describe('keys and values', () => {
  test.each([
    ['--key zip --value amount --as put', { '00501': '4', 10115: '-2' }],
    ['--key zip --value amount --as insert --number amount', { '00501': 1.5, 10115: -2 }],
    ['--key zip --value amount --as delta', { '00501': 5.5, 10115: -2 }],
    ['--key zip --value amount --as delta --operator max', { '00501': 4, 10115: -2 }],
    ['--key zip --as delta', { '00501': 2, 10115: 1 }],
    ['-k zip -v amount -v items --as delta', { '00501': { amount: 5.5, items: 4 }, 10115: { amount: -2, items: 2 } }],
    ['-k zip -v year --as delta --operator concat --text year', { '00501': '20232024', 10115: '2024' }],
  ])('%s', async (flags, expected) => {
    const { rows, ...result } = await imported(ORDERS, flags);
    expect(result).toEqual({ code: 0, stdout: '', stderr: '' });
    expect(Object.fromEntries(rows)).toEqual(expected);
  });

  test('several columns make an array key, and the row is the value', async () => {
    const { rows } = await imported(
      ',zip,year,__proto__,\n7,00501,2023,,\n',
      '-k zip -k year --number year --number __proto__',
    );
    expect(rows.map(([key, value]) => [key, Object.entries(value)])).toEqual([
      [
        ['00501', 2023],
        [
          ['zip', '00501'],
          ['year', 2023],
          ['__proto__', null],
          ['column1', '7'],
        ],
      ],
    ]);
  });

  test('sums are exact for keys of any script and length, more of them than memory holds, and any total', async () => {
    const random = new Random(1);
    const rows = random
      .list(100_000, () => [
        random.chance(0.01) ? 'large' : random.pick(['', 'é', 'ǩ', 'x'.repeat(252)]) + random.below(20_000),
        random.between(-1000, 1000),
      ])
      .map(([key, amount]) => [key, key === 'large' ? 2 ** 52 + amount : amount]);
    const expected = new Map();
    for (const [key, amount] of rows) expected.set(key, (expected.get(key) ?? 0n) + BigInt(amount));
    const result = await imported(`k,v\n${rows.join('\n')}`, '-k k -v v --as delta --memory 4M');
    expect(result.rows.filter(([key, sum]) => BigInt(sum) !== expected.get(key))).toEqual([]);
    expect(result.rows).toHaveLength(expected.size);
  });

  test('--as delete removes the keys', async () => {
    const store = await storeOf([
      ['00501', 1],
      ['other', 2],
    ]);
    expect((await runfold(['import', store, '-k', 'zip', '--as', 'delete'], { input: ORDERS })).code).toBe(0);
    expect(await rowsAt(store)).toEqual([['other', 2]]);
  });

  test('files of all kinds and standard input go into one ingest, with a summary and no progress', async () => {
    const store = await storeOf([['a', 100]]);
    const files = [fileWith('v\tk\n1\ta\n', 'a.tsv'), '-', fileWith(gzipSync('{"K":"a","v":"4"}\n'), 'b.gz')];
    const result = await runfold(['import', store, ...files, '-k', 'k', '-v', 'v', '--as', 'delta'], {
      input: gzipSync('k,v\na,2'),
    });
    expect(result).toEqual({ code: 0, stdout: '', stderr: expect.stringMatching(/^Imported 3 rows into .* s\.\n$/) });
    expect(await rowsAt(store)).toEqual([['a', 107]]);
  });

  test('JSON keeps its types, and large integers stay exact', async () => {
    const line =
      '{"id":9007199254740993,"n":[-12345678901234567890,1e21,0.1234567890123456789],"s":"\\" 12345678901234567890","d":{"$date":"no"}}';
    const value = {
      id: 9007199254740993n,
      n: [-12345678901234567890n, 1e21, 0.12345678901234568],
      s: '" 12345678901234567890',
      d: { $date: 'no' },
    };
    expect((await imported(line, '-k id', 'a.jsonl')).rows).toEqual([[9007199254740993n, value]]);
  });
});

describe('bad input', () => {
  test.each([
    ['text for a number', 'k,v\n"a\nb",1\n\nc,1x\n', 3, ['rows.csv, line 5', '"1x" in "v"', '--skip-bad']],
    ['a shifted cell', 'k,v,note\na,1,x\nb,1,234,\n', 3, ['line 3', '4 cells', '3 columns']],
    ['a quote that is never closed', 'k,v\na,1\n"b,2\nc,3\n', 3, ['line 3', 'never closed']],
    ['a lost quote that would join rows', 'k,v\n"a,1\n"b",2\n', 3, ['line 2', '--no-quotes']],
    [
      'a key that the store refuses',
      `k,v\n${'a,1\n'.repeat(99_998)}${'x'.repeat(17_000)},1\n`,
      3,
      ['line 100000', '16 KiB'],
    ],
    ['a missing column', 'Report\nk;price;note\na;1,5;x\n', 2, ['no column "v"', 'line 2', '"k", "price", "note"']],
    ['a column that is there twice', 'k,v,v\na,1,2\n', 2, ['"v", "v"', '--columns']],
    ['data that looks like the header', 'a,b\n1,2\nk,v\n3,4\n', 2, ['no column "k"', '--header-line']],
    ['a missing field', '{"k":"a","v":1}\n{"k":"b","w":1}\n', 3, ['line 2', 'no field "v"', '"k", "w"']],
    ['a gzip file cut short', gzipSync('k,v\na,1\n').subarray(0, -4), 3, ['cut short']],
    ['a workbook', 'PK\x03\x04rest', 3, ['Excel']],
  ])('%s stops it and leaves no store', async (_, contents, code, parts) => {
    const result = await imported(contents, '-k k -v v --as delta');
    expect(result).toEqual({ code, stdout: '', stderr: saying(...parts), rows: undefined });
    expect(result.stderr.split('\n')).toHaveLength(2);
  });

  test('a bad row after many flushes leaves the rows and trees as they were', async () => {
    const store = await storeOf([['k1', 1]]);
    const trees = filesIn(store, '.tree');
    const good = fileWith(`k,v\n${Array.from({ length: 50_000 }, (_, index) => `k${index},1\n`).join('')}`);
    const result = await runfold(['import', store, good, '-', '-k', 'k', '-v', 'v', '--memory', '1M'], {
      input: 'k,v\nalone\n',
    });
    expect(result).toMatchObject({ code: 3, stderr: saying('standard input, line 2', '1 cell') });
    expect(await rowsAt(store)).toEqual([['k1', 1]]);
    expect([trees.length, filesIn(store, '.tree')]).toEqual([1, trees]);
  });

  test('a failure removes the folders that it made, and no others', async () => {
    const empty = freshPath();
    mkdirSync(empty);
    for (const store of [empty, join(empty, 'a', 'b')]) {
      expect((await runfold(['import', store, '-k', 'k'], { input: 'k,v\nalone\n' })).code).toBe(3);
      expect(readdirSync(empty)).toEqual([]);
    }
  });

  test("a missing file, or a store's path that is taken, is exit code 4", async () => {
    const [store, file] = [freshPath(), fileWith(ORDERS)];
    expect(await runfold(['import', store, file, 'nowhere.csv', '-k', 'zip'])).toMatchObject({
      code: 4,
      stderr: saying('nowhere.csv'),
    });
    expect((await runfold(['import', dirname(file), file, '-k', 'zip'])).code).toBe(4);
    expect(await runfold(['import', file, file, '-k', 'zip'])).toMatchObject({ code: 4, stderr: saying('is a file') });
    expect([existsSync(store), readdirSync(dirname(file))]).toEqual([false, ['rows.csv']]);
  });

  test.each([
    ['CSV', ['k,v', 'a,1', 'b,x', '"c"x,1', `${'x'.repeat(17_000)},1`, 'a,2', '"d,1', 'a,4'], [3, 4, 5, 7]],
    [
      'JSON Lines',
      ['{"k":"a","v":3}', '{"k":', '{"k":null,"v":1}', '{"k":"b","v":true}', '{"k":"c","v":1e999}', '{"k":"a","v":4}'],
      [2, 3, 4, 5],
    ],
  ])('--skip-bad reports each bad row of %s, and takes the rest', async (_, lines, bad) => {
    const { code, stderr, rows } = await imported(lines.join('\n'), '-k k -v v --as delta --skip-bad');
    expect({ code, rows }).toEqual({ code: 0, rows: [['a', 7]] });
    expect(stderr).toEqual(saying(...bad.map((line) => `line ${line}: `), 'Skipped 4 bad rows'));
  });

  test('--skip-bad fails if no row is good', async () => {
    expect(await imported('k,v\na,x\n', '-k k -v v --as delta --skip-bad')).toMatchObject({ code: 3, rows: undefined });
  });
});
