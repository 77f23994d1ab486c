// The models ignore no argument, and check each limit before the work that it guards.

import { Documents } from 'runfold/documents';
import { Multimap } from 'runfold/multimap';
import { Table } from 'runfold/tables';
import { expect, test } from 'vitest';
import { IS_LONG } from '../support/scale.js';
import { codeOf, freshPath, openStore, runScript } from '../support/stores.js';

async function models() {
  const db = await openStore();
  return { db, tags: new Multimap(db, 'a'), table: await Table.open(db, 'a'), notes: new Documents(db, 'a') };
}

test('options or a callback after the last argument are refused, and nothing is written', async () => {
  const { db, tags, table, notes } = await models();
  const pairs = { add: [1, 2], remove: [1, 2], removeKey: [1], removeKeys: [{}] };
  const ranges = { range: [{}], keys: [{}], count: [{}], values: [1, {}], countValues: [1, {}] };
  const changes = { put: ['a', 1, {}], delete: ['a', {}] };
  const calls = [
    [tags, { ...pairs, ...ranges, has: [1, 2], hasKey: [1], in: [db.batch()] }],
    [tags.in(db.batch()), pairs],
    [table, { get: [1, 2], has: [1, 2], set: [1, 2, 3], delta: [1, 2, 3], delete: [1, 2] }],
    [table, { write: [[]], deleteRow: [1], deleteRows: [{}] }],
    [table, { select: [{}], join: [table], union: [table], joinOn: [1, table], rows: [] }],
    [Table, { open: [db, 'b', {}] }],
    [notes, { ...changes, get: ['a', {}], list: [{}], count: [{}], changes: [{}] }],
    [notes, { batch: [], load: [[], {}], compact: [{}] }],
    [notes.batch(), { ...changes, clear: [], commit: [{}] }],
  ];
  const before = [...db.range()];
  for (const extra of [{ ttl: 5 }, () => {}]) {
    for (const [object, methods] of calls) {
      for (const [name, args] of Object.entries(methods)) {
        expect(await codeOf(() => object[name](...args, extra)), name).toBe('RUNFOLD_INVALID_OPTION');
      }
    }
    expect(await codeOf(() => new Multimap(db, 'a', extra))).toBe('RUNFOLD_INVALID_OPTION');
    expect(await codeOf(() => new Documents(db, 'a', {}, extra))).toBe('RUNFOLD_INVALID_OPTION');
  }
  expect([...db.range()]).toEqual(before);
});

test('so are lists and queries that would be left out', async () => {
  const { table, notes } = await models();
  for (const call of [
    () => notes.batch([{ type: 'put', id: 'a', value: 1 }]),
    () => notes.batch().clear(['a']),
    () => table.union(table, table),
    () => table.join(table, table),
    () => table.join(table, 'left'),
    () => table.write([['set', 1, 2, 3, { ttl: 5 }]]),
    () => table.write([['delete', 1, 2, { ifVersion: 5 }]]),
  ]) {
    expect(await codeOf(call), `${call}`).toBe('RUNFOLD_INVALID_OPTION');
  }
});

test('methods can still be handed to map and forEach', async () => {
  const { tags, table } = await models();
  new Map([['key', 'red']]).forEach(tags.add, tags);
  expect(['red', 'blue'].map(tags.hasKey, tags)).toEqual([true, false]);
  new Set(['red', ['a']]).forEach(tags.removeKey, tags);
  await Promise.all([[['set', 1, 'a', 1]], [['set', 2, 'a', 1]]].map(table.write, table));
  await Promise.all([1].map(table.deleteRow, table));
  const queries = [...[{ row: 2 }].map(table.select, table), ...[table].map(table.join, table)];
  expect([tags.count(), ...queries.map((query) => [...query])]).toEqual([0, [[2, 'a', 1]], [[2, 'a', 1]]]);
  expect([tags.add.length, table.set.length, table.rows.length]).toEqual([2, 3, 0]);
});

const OPENING = `
  import { Documents } from 'runfold/documents';
  import { Multimap } from 'runfold/multimap';
  import { Table } from 'runfold/tables';
  const db = await open(args[0], { workers: 0 });
  const [tags, notes] = [new Multimap(db, 'a'), new Documents(db, 'a')];`;

// Each call works its way up to the limit of 64 MiB.
test.runIf(IS_LONG)('what is far too large is refused within a small heap', async () => {
  const script = `${OPENING}
    const [table, plain] = [await Table.open(db, 'a', { index: true }), await Table.open(db, 'plain')];
    const doubled = (wrap) => Array(40).fill().reduce(wrap, 1);
    const values = [doubled((a) => [a, a]), doubled((a) => ({ a, b: a })), Array(1000).fill('x'.repeat(2 ** 20))];
    const bigints = Array(1000).fill(1n << (2n ** 23n));
    const results = new Set();
    const attempt = async (call) => {
      try { await call(); results.add('accepted: ' + call); } catch (error) { results.add(error.code); }
    };
    for (const value of [...values, doubled((a) => ({ toJSON: () => [a, a] }))]) {
      await attempt(() => notes.put('a', value));
      await attempt(() => notes.load([['a', value]]));
    }
    for (const value of [...values, bigints]) {
      await attempt(() => table.set(1, 2, value));
      await attempt(() => plain.set(1, 2, value));
      await attempt(() => table.delta(1, 2, { value }));
      await attempt(() => table.select({ value: { eq: value } }));
    }
    await attempt(() => plain.delta(1, 2, values[1]));
    for (const key of [values[0], values[2], bigints]) {
      await attempt(() => table.get(key, 1));
      await attempt(() => table.select({ column: { gt: key } }));
      await attempt(() => tags.add(1, key));
      await attempt(() => tags.keys({ gt: key }));
      await attempt(() => notes.list({ gt: key }));
    }
    await attempt(() => Table.open(db, 'b', { tablets: { many: Array.from(Array(200_000).keys()) } }));
    console.log([...results].join());`;
  const { stdout } = await runScript(script, { args: [freshPath()], flags: ['--max-old-space-size=512'] });
  expect(stdout).toBe('RUNFOLD_TOO_LARGE\n');
});

test('a batch of documents may be larger than the heap', async () => {
  const script = `${OPENING}
    const [batch, text] = [notes.batch(), 'x'.repeat(2 ** 20)];
    for (let id = 0; id < 80; id++) batch.put('id' + id, text);
    await batch.commit();
    console.log(notes.count(), notes.get('id79').value === text);`;
  const { stdout } = await runScript(script, { args: [freshPath()], flags: ['--max-old-space-size=64'] });
  expect(stdout).toBe('80 true\n');
});
