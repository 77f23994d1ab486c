// What spreadsheets, databases and logs write.

import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { freshPath, rowsAt } from '../support/stores.js';
import { fileWith, imported, runfold, saying } from './support.js';

const SUM = '-k k -v v --as delta';

async function valuesOf(contents, flags, name) {
  const { code, stderr, rows } = await imported(contents, flags, name);
  expect(code, stderr).toBe(0);
  return Object.fromEntries(rows);
}

describe('missing values', () => {
  const TABLE = 'k,v,w\na,1,NA\na,,2\na,NULL,\\N\nb,n/a,-\n';

  test('are passed over by a sum, and counted', async () => {
    const store = freshPath();
    const { stderr } = await runfold(['import', store, fileWith(TABLE), ...`${SUM} -v w --missing -`.split(' ')]);
    expect(stderr).toEqual(saying('Imported 4 rows', 'Passed over 6 missing values'));
    expect(Object.fromEntries(await rowsAt(store))).toEqual({ a: { v: 1, w: 2 }, b: {} });
    expect(await valuesOf(TABLE, SUM)).toEqual({ a: 1 });
  });

  test('are null in a column of numbers, and text in any other', async () => {
    expect(await valuesOf('k,v,w\nNA,NA,NA\n', '-k k --number v')).toEqual({ NA: { k: 'NA', v: null, w: 'NA' } });
  });

  test('in JSON are null, or with --ragged absent', async () => {
    const lines = '{"k":"a","v":null}\n{"k":"a","v":2}\n{"k":"b","v":{"x":1,"y":null}}\n';
    expect(await valuesOf(`${lines}{"k":"a"}`, `${SUM} --ragged`)).toEqual({ a: 2, b: { x: 1 } });
    expect(await imported(`${lines}{"k":"a"}`, SUM)).toMatchObject({ code: 3, stderr: saying('line 4', '--ragged') });
    expect(await imported(lines, '-k k --sum typo')).toMatchObject({ code: 2, stderr: saying('no field "typo"') });
  });
});

test.each([
  [
    ['$1,234.50', '-$2', '$-3', '($4.00)', '$ (5)', ' $ - ', '6'],
    [1234.5, -2, -3, -4, -5, 0, 6],
  ],
  [
    ['1.234,50 €', '−2 EUR', '3,00-', '(4 €)', '€ 1 000'],
    [1234.5, -2, -3, -4, 1000],
  ],
  [
    ['₹1,23,456.50', 'INR 12,34,56,789'],
    [123456.5, 123456789],
  ],
  [
    ["CHF 1'234.50", '2 CHF'],
    [1234.5, 2],
  ],
  [
    ['12,5 %', '-3%'],
    [12.5, -3],
  ],
  [
    ['10 kr.', 'kr 2,50'],
    [10, 2.5],
  ],
])('the amounts %j', async (cells, numbers) => {
  const table = `k\tv\n${cells.map((cell, index) => `${index}\t${cell}`).join('\n')}`;
  expect(Object.values(await valuesOf(table, SUM))).toEqual(numbers);
});

test('two currencies in two files stop it too, but not in two columns', async () => {
  const files = [fileWith('k,v\na,$1\n'), fileWith('K,V\na,£1\n')];
  const result = await runfold(['import', freshPath(), ...files, ...SUM.split(' ')]);
  expect(result).toMatchObject({ code: 3, stderr: saying('"$1" and "£1"') });
  expect(await valuesOf('k,v,w\na,$1,£2\n', `${SUM} -v w`)).toEqual({ a: { v: 1, w: 2 } });
});

describe('backslash escapes', () => {
  test('are found by their quotes', async () => {
    expect(await valuesOf('k,v\n"a","27\\" wide\\\\"\n"b","x\\",y"\n', '-k k -v v')).toEqual({
      a: '27" wide\\',
      b: 'x",y',
    });
  });

  test("of a database's dump are read on request", async () => {
    const dump = 'a\tx\\ty\\nz\nb\t\\N\nc\\\td\te\\\nf\\ \n';
    const flags = '-k k -v v --columns k,v';
    expect(await valuesOf(dump, `${flags} --escapes`)).toEqual({ a: 'x\ty\nz', b: '', 'c\td': 'e\nf ' });
    expect(await imported('a\tx\\ty\nb\t\\N\n', flags)).toMatchObject({ code: 0, stderr: saying('--escapes') });
  });
});

describe('JSON', () => {
  const rows = Array.from({ length: 4000 }, (_, id) => ({
    k: `k${id % 2}`,
    v: id,
    note: '}]"\\ é\n[{'.repeat(id % 20),
  }));
  const indented = (row) => JSON.stringify(row, null, 2);

  test.each([
    ['in one array', JSON.stringify(rows)],
    ['in an indented array', indented(rows).replaceAll('\n', '\r\n')],
    ['in several arrays', `${JSON.stringify(rows.slice(0, 9))}\n[]\n${JSON.stringify(rows.slice(9))}`],
    ['as indented objects', rows.map(indented).join('\n')],
    ['with nothing between the objects', rows.map((row) => JSON.stringify(row)).join('')],
  ])('%s is streamed', async (_, contents) => {
    expect(await valuesOf(contents, `${SUM} --max-row 1M`, 'rows')).toEqual({ k0: 3_998_000, k1: 4_000_000 });
  });

  test('a bad object in an array has its line, and can be skipped', async () => {
    const result = await imported(indented([{ k: 'a', v: 1 }, { k: 'b', v: 'x1' }, 7]), `${SUM} --skip-bad`);
    expect(result).toMatchObject({ rows: [['a', 1]], stderr: saying('line 6: "x1"', 'line 10: It is 7') });
  });

  test('a broken first line of JSON Lines harms no other', async () => {
    expect(await valuesOf('{"k":\n{"k":"a","v":1}\n', `${SUM} --skip-bad`)).toEqual({ a: 1 });
  });

  test('nested fields are named with dots, and a field of that very name wins', async () => {
    const lines = [
      { user: { id: 'a' }, items: [{ price: '2' }] },
      { user: { id: 'a' }, 'user.id': 'b', items: [{ price: 3 }] },
      { User: { ID: 'a' }, items: null },
    ].map((row) => JSON.stringify(row));
    expect(await valuesOf(lines.join('\n'), '-k user.id -v items.0.price --as delta')).toEqual({ a: 2, b: 3 });
    expect(await valuesOf(lines[0], '-k user.id --number items.0.price')).toEqual({
      a: { user: { id: 'a' }, items: [{ price: 2 }] },
    });
  });

  test("MongoDB's wrappers come off keys and operands, and stay on the lines of an export", async () => {
    const value = {
      n: { $numberLong: '9007199254740993' },
      price: { $numberDecimal: '0.10' },
      at: { $date: { $numberLong: '1000' } },
    };
    const line = JSON.stringify({ _id: { $oid: '5f' }, ...value });
    expect(await valuesOf(line, '-k _id --sum n --sum price --max at')).toEqual({
      '5f': { n: 9007199254740993n, price: 0.1, at: new Date(1000) },
    });
    expect(await valuesOf(line, '-k at -v _id --mongo')).toEqual({ '1970-01-01T00:00:01.000Z': '5f' });
    const restored = await imported(JSON.stringify({ key: 'e\u0301', value }), '--mongo');
    expect(restored).toMatchObject({ stderr: '', rows: [['e\u0301', value]] });
  });
});

test('--format lines counts each line as it stands', async () => {
  const lines = ['a, "b', ' a\t', '', '# c', 'Total', '{"k":1}', '\\N', 'é'];
  const counts = Object.fromEntries(lines.map((line) => [line, 500]));
  expect(await valuesOf(`${lines.join('\r\n')}\n`.repeat(500), '--format lines')).toEqual(counts);
  expect(await imported('a', '--format lines -k a')).toMatchObject({ code: 2, stderr: saying('whole') });
});

test('a folder, or a pattern that no shell has expanded, stands for its files', async () => {
  const [folder, store] = [freshPath(), freshPath()];
  mkdirSync(join(folder, 'inner'), { recursive: true });
  writeFileSync(join(folder, 'a.csv'), 'k,v\na,1\n');
  writeFileSync(join(folder, 'inner', 'b.jsonl.gz'), gzipSync('{"k":"a","v":10}'));
  for (const path of [folder, join(folder, '*.csv')]) await runfold(['import', store, path, ...SUM.split(' ')]);
  expect(await rowsAt(store)).toEqual([['a', 12]]);
});
