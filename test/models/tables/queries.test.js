// What queries read, hold and free. That they give the right cells is shown in random-operations.test.js.

import { Table } from 'runfold/tables';
import { expect, test } from 'vitest';
import { bytesReadBy } from '../../support/disk-reads.js';
import { Random } from '../../support/random.js';
import { thrownBy } from '../../support/rows.js';
import { IS_LONG } from '../../support/scale.js';
import { freshPath, makeStore, openStore, runScript } from '../../support/stores.js';

const FREED = { openIterators: 0, openSnapshots: 0 };

/** A merged store with a table `t`, which has the cells that `cellsOf` gives for each row. */
function storeOf(count, cellsOf, options) {
  return makeStore(async (db) => {
    const table = await Table.open(db, 't', options);
    const changesOf = (_, row) => Object.entries(cellsOf(row)).map((cell) => ['set', row, ...cell]);
    await table.write(Array.from({ length: count }, changesOf).flat());
    await db.optimize();
  });
}

/** How many cells a query gives, and how many bytes that reads from a store just opened. */
async function costOf(path, queryOf) {
  const db = await openStore({ readOnly: true }, path);
  const query = queryOf(await Table.open(db, 't'));
  let cells = 0;
  const bytes = bytesReadBy(() => {
    for (const _ of query) cells++;
  });
  return { cells, bytes };
}

test('a projection reads only its own tablet', async () => {
  const random = new Random(1);
  const cellsOf = () => ({ 'a.x': random.bytes(1000), b: random.bytes(1000), rest: random.bytes(1000) });
  const split = await storeOf(1000, cellsOf, { tablets: { a: [{ prefix: 'a.' }], b: ['b'] } });
  const all = (await costOf(split, (table) => table)).bytes;
  expect(all).toBeGreaterThan(3_000_000);
  for (const column of ['a.x', { prefix: 'a.' }, { gte: 'a.a', lt: 'a.z' }, 'b', 'rest', { gt: 'c' }]) {
    for (const queryOf of [(table) => table.project(column), (table) => table.union(table.project()).project(column)]) {
      const { cells, bytes } = await costOf(split, queryOf);
      expect(cells).toBe(1000);
      expect(bytes / all).toBeLessThan(0.4);
    }
  }
  const whole = await storeOf(1000, cellsOf);
  expect((await costOf(whole, (table) => table.project('b'))).bytes / all).toBeGreaterThan(0.9);
});

test('selections by row or through the index, and joins with few rows, read a small part of a table', async () => {
  const random = new Random(1);
  const cellsOf = (row) => ({
    n: row,
    pad: random.bytes(400),
    ...(row % 6000 === 1 && { rare: new Date(row), to: 7 }),
  });
  const path = await storeOf(12_000, cellsOf, { index: true });
  const all = (await costOf(path, (table) => table)).bytes;
  for (const [queryOf, count] of [
    [(table) => table.select({ row: { gte: 5000, lt: 5010 } }), 20],
    [(table) => table.select({ column: 'rare' }), 8],
    [(table) => table.select({ column: { prefix: 'ra' } }), 8],
    [(table) => table.select({ value: 9000 }), 2],
    [(table) => table.select({ value: { gte: new Date(2) } }), 4],
    [(table) => table.select({ column: 'n', value: 9000 }), 2],
    [(table) => table.select({ column: 'n', value: { gt: 9000, lte: 9010 } }), 20],
    [(table) => table.join(table.select({ column: 'rare' })), 8],
    [(table) => table.select({ column: 'to' }).joinOn('to', table), 12],
  ]) {
    const { cells, bytes } = await costOf(path, queryOf);
    expect(cells, String(queryOf)).toBe(count);
    expect(bytes / all, String(queryOf)).toBeLessThan(0.15);
  }
  // These ranges have too many entries to sort.
  expect((await costOf(path, (table) => table.select({ column: 'n', value: { gte: 1000 } }))).cells).toBe(22_002);
  expect((await costOf(path, (table) => table.select({ value: { gte: 1000 } }))).cells).toBe(22_002);
});

async function smallTables() {
  const db = await openStore();
  const a = await Table.open(db, 'a', { tablets: { x: ['x'] }, index: true });
  const b = await Table.open(await openStore(), 'b');
  for (let row = 0; row < 50; row++) {
    for (const column of ['x', 'to']) a.set([row], column, [row + 1]);
    b.set([row], 'y', { row });
  }
  return { db, a, b, query: a.select({ column: 'x' }).join(b).joinOn('to', a).union(b) };
}

test('an iteration sees the state at its start, in every store, and the next sees the new one', async () => {
  const { a, b, query } = await smallTables();
  const before = [...query];
  const unstarted = query[Symbol.iterator]();
  const found = [];
  for await (const cell of query) {
    found.push(cell);
    await Promise.all([a.deleteRows({}), b.deleteRows({})]);
  }
  expect(before).toHaveLength(49 * 5 + 1);
  expect([found, [...unstarted], [...query]]).toEqual([before, before, []]);
});

test('changing what a query gives, or was given, does not change the query', async () => {
  const { a, query } = await smallTables();
  const found = [];
  for (const cell of query) {
    found.push(structuredClone(cell));
    for (const part of cell) if (typeof part === 'object') part[0] = 99;
  }
  expect(found).toEqual([...query]);
  const key = [3];
  const selected = a.select({ row: key, value: [4] });
  key[0] = 5;
  expect([...selected]).toHaveLength(2);
});

test('a query frees what it holds when it ends, is left or throws', async () => {
  const { db, a, query } = await smallTables();
  const failure = new Error('mine');
  const failing = a.select({
    value: ([number]) => {
      if (number === 20) throw failure;
      return true;
    },
  });
  const ways = [
    () => [...query.rows()],
    () => query.rows().return(),
    () => query[Symbol.asyncIterator]().return(),
    () => expect(thrownBy(() => [...query.join(failing)])).toBe(failure),
    () => {
      for (const [, column] of query) if (Array.isArray(column)) break;
    },
    async () => {
      for await (const [[row]] of query.rows()) {
        expect(db.stats().openIterators).toBeGreaterThan(0);
        if (row === 5) break;
      }
    },
  ];
  for (const way of ways) {
    await way();
    expect(db.stats(), String(way)).toMatchObject(FREED);
  }
});

test('a query on a closed store fails, and frees the other stores', async () => {
  const { db, a, b } = await smallTables();
  const other = await openStore();
  const query = (await Table.open(other, 'c')).union(a).union(b);
  const begun = query.rows();
  begun.next();
  await db.close();
  expect([thrownBy(() => [...begun]).code, thrownBy(() => [...query]).code]).toEqual(Array(2).fill('RUNFOLD_CLOSED'));
  expect(other.stats()).toMatchObject(FREED);
});

test('for await lets the event loop run while a search finds nothing', async () => {
  const table = await Table.open(await openStore({}, await storeOf(50_000, (row) => ({ n: row }))), 't');
  let tested = 0;
  let testedAtTurn;
  setImmediate(() => {
    testedAtTurn = tested;
  });
  for await (const _ of table.select({ value: () => tested++ < 0 }));
  expect(tested).toBe(50_000);
  expect(testedAtTurn).toBeLessThan(50_000);
});

// It writes 100 MB.
test.runIf(IS_LONG)('many rows, and one very wide row, stream through a heap that could not hold them', async () => {
  const script = `
    const { Table } = await import('runfold/tables');
    const db = await open(args[0], { workers: 0, memoryBytes: 8 << 20 });
    const [a, b] = [await Table.open(db, 'a'), await Table.open(db, 'b')];
    for (let at = 0; at < 5000; at++) {
      a.set('wide', at, String(at).padEnd(10_000));
      await a.write([['set', at, 'text', String(at).padEnd(10_000)], ['set', at, 'to', at], ['set', 'wide', 'to', 0]]);
      b.set(at, 'n', at);
    }
    b.set('wide', 'to', 'wide');
    await db.optimize();
    let cells = 0;
    for (const _ of a.select({ column: 'to' }).join(b).joinOn('to', b).union(b.joinOn('to', a))) cells++;
    console.log(cells);
    await db.close();`;
  const { stdout } = await runScript(script, { args: [freshPath()], flags: ['--max-old-space-size=32'] });
  // Four cells a numbered row. The wide row has its own cells, those again by reference, and four more.
  expect(Number(stdout)).toBe(4 * 5000 + 2 * 5000 + 4);
});
