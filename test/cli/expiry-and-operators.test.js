import { existsSync } from 'node:fs';
import { Distinct } from 'runfold';
import { Documents } from 'runfold/documents';
import { describe, expect, test } from 'vitest';
import { freshPath, makeStore, openStore, rowsAt } from '../support/stores.js';
import { fileWith, imported, runfold, saying, storeOf } from './support.js';

const HOUR = 3_600_000;
const printed = async (...args) => (await runfold(args)).stdout;
const linesOf = (rows) => fileWith(rows.map((row) => JSON.stringify(row)).join('\n'), 'rows.jsonl');

describe('expiry', () => {
  const expiring = () =>
    makeStore((db) => db.batch().put('a', 1).put('b', { expiresAt: 5 }, { ttlMs: Infinity }).commit(), { ttlMs: HOUR });

  test('is restored exactly, whatever the default of the new store', async () => {
    const [store, copy] = [await expiring(), freshPath()];
    const dump = await printed('export', store);
    expect((await runfold(['import', copy, fileWith(dump, 'dump.jsonl'), '--ttl', '1.5m'])).code).toBe(0);
    const [from, to] = [await openStore({}, store), await openStore({}, copy)];
    expect([to.ttlMs, to.expiresAt('a'), to.expiresAt('b')]).toEqual([90_000, from.expiresAt('a'), Infinity]);
    expect([...to.range()]).toEqual([...from.range()]);
  });

  test('is shown by get, scan, CSV and stats', async () => {
    const store = await expiring();
    const ms = (await openStore({ readOnly: true }, store)).expiresAt('a');
    const time = new Date(ms).toJSON();
    expect(await printed('get', store, 'a', '--expiry')).toBe(`${time}\n`);
    expect(await printed('get', store, 'a', '--expiry', '--json')).toBe(`${ms}\n`);
    expect(await printed('scan', store)).toBe(`a\t1\t${time}\nb\t{"expiresAt":5}\tnever\n`);
    expect(await printed('export', store, '--format', 'csv')).toBe(
      `key,value,expiresAt,value.expiresAt\na,1,${time},\nb,,,5\n`,
    );
    expect(await printed('stats', store)).toContain('rows expire 1h after');
    expect(JSON.parse(await printed('stats', store, '--json')).ttlMs).toBe(HOUR);
  });

  test('a row that has expired is left out, and does not harm the one in the store', async () => {
    const store = await expiring();
    const file = linesOf([
      { key: 'a', value: 5, expiresAt: 1 },
      { key: 'c', value: 5, expiresAt: 1 },
      { key: 'd', value: 2 },
    ]);
    expect((await runfold(['import', store, file])).stderr).toEqual(
      saying('Imported 1 row', '2 rows that had expired'),
    );
    const db = await openStore({}, store);
    expect([db.getMany(['a', 'c', 'd']), db.expiresAt('d') < Infinity]).toEqual([[1, undefined, 2], true]);
  });

  test('a store without it refuses rows that expire, even with --skip-bad, and takes those that never do', async () => {
    const store = freshPath();
    const [never, later] = [
      { key: 'a', value: 1, expiresAt: null },
      { key: 'b', value: 1, expiresAt: Date.now() + HOUR },
    ];
    expect(await runfold(['import', store, linesOf([never, later]), '--skip-bad'])).toMatchObject({
      code: 3,
      stderr: saying('line 2', '--ttl forever'),
    });
    expect(existsSync(store)).toBe(false);
    await runfold(['import', store, linesOf([never])]);
    expect(await printed('export', store)).toBe('{"key":"a","value":1}\n');
    expect((await runfold(['import', store, linesOf([{ ...later, key: 'a' }]), '--as', 'delete'])).code).toBe(0);
    expect(await rowsAt(store)).toEqual([]);
  });

  test('is not turned on in a store with documents', async () => {
    const store = await makeStore((db) => new Documents(db, 'd').put('a', 1));
    expect((await runfold(['import', store, linesOf([{ key: 'a', value: 1 }]), '--ttl', '1d'])).code).toBe(2);
    expect((await openStore({}, store)).ttlMs).toBeUndefined();
  });

  test('bad times are refused, and with --key the field is like any other', async () => {
    for (const ttl of ['30', '0s', 'soon']) expect((await imported('', `--ttl ${ttl}`)).code).toBe(2);
    const line = '{"key":"a","value":1,"expiresAt":"soon"}\n';
    expect(await imported(line, '--ttl forever')).toMatchObject({ code: 3, stderr: saying('expiresAt') });
    expect((await imported(line, '--key key')).rows).toEqual([['a', JSON.parse(line)]]);
  });
});

describe('a Distinct', () => {
  test('is restored exactly, and is shown as its size', async () => {
    const [few, many] = [3, 2000].map((length) => new Distinct(Array(length).keys()));
    const store = await storeOf([
      ['a', few],
      ['b', { users: many }],
    ]);
    const { rows } = await imported(await printed('export', store), '');
    expect([rows[0][1].toBytes(), rows[1][1].users.toBytes()]).toEqual([few.toBytes(), many.toBytes()]);
    expect(await printed('get', store, 'a')).toBe('3\n');
    expect(await printed('scan', store)).toBe(`a\t3\nb\t{"users":${many.size}}\n`);
    expect(await printed('export', store, '--format', 'csv')).toBe(`key,value,users\na,3,\nb,,${many.size}\n`);
  });

  test('is not mistaken for an object in an export of the first release', async () => {
    const lines = [
      '{"key":1,"value":{"$distinct":"AA=="}}',
      '{"key":2,"value":{"$object":{"$bytes":{"distinct":"AA==","size":0}}}}',
    ];
    expect((await imported(lines.join('\n'), '')).rows).toStrictEqual([
      [1, { $distinct: 'AA==' }],
      [2, { $bytes: { distinct: 'AA==', size: 0 } }],
    ]);
    expect((await imported('{"key":1,"value":{"$bytes":{"distinct":"AP8=","size":1}}}', '')).code).toBe(3);
  });
});

describe('operators', () => {
  const visits = 'page,user,paid\nhome,ann,0.1\nhome,bob,0.2\nhome,ann,0.4\nhome,cat,0.1\n';

  test.each([
    ['-v paid', '0.8'],
    ['-v user --text user --operator first', '"ann"'],
    ['-v user --text user --operator last', '"cat"'],
    ['-v user --text user --operator distinct', '3'],
    ['-v user -v paid --text user --operator user:distinct', '{"user":3,"paid":0.8}'],
    ['-v user -v paid --text user --operator {"fields":{"user":"last","paid":"max"}}', '{"user":"cat","paid":0.4}'],
  ])('import --as delta %s', async (flags, json) => {
    expect(JSON.stringify((await imported(visits, `-k page --as delta ${flags}`)).rows)).toBe(`[["home",${json}]]`);
  });

  test('a wrong one is refused, with what to give instead', async () => {
    const store = await makeStore(() => {}, { operator: { fields: { seen: 'max', users: 'distinct' } } });
    const count = (operator) => runfold(['count', store, '--operator', operator]);
    for (const bad of ['a:sum', 'a:max,', 'a:max,a:min', '{"fields":', '{"fields":1}'])
      expect((await count(bad)).code).toBe(2);
    expect((await count('last')).stderr).toContain(`--operator '{"fields":{"seen":"max","users":"distinct"}}'`);
    expect((await count('users:distinct, seen:max')).stdout).toBe('0\n');
  });
});
