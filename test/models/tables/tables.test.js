// Writes, settings and the index.

import { execFileSync } from 'node:child_process';
import { mergeStores } from 'runfold';
import { Table } from 'runfold/tables';
import { describe, expect, test } from 'vitest';
import { bytesReadBy } from '../../support/disk-reads.js';
import { nested, pagesTouched, thrownBy, UNMERGED, userOperator } from '../../support/rows.js';
import { codeOf, failureOf, fingerprint, freshPath, makeStore, openStore, ROOT } from '../../support/stores.js';
import { checkIndex, indexKeysOf } from './model.js';

const TABLETS = { body: ['html', { prefix: 'text.' }], counts: ['views'] };

const rowsOf = (query) => Array.from(query.rows(), ([row]) => row);
const filling = (count) => Array.from({ length: count }, (_, row) => ['set', row, 'n', row % 10]);

test('the stored keys are those in the docs', async () => {
  const db = await openStore();
  await (await Table.open(db, 't', { tablets: { big: ['html'] }, index: true })).delta('r', 'n', 5);
  expect([...db.range()]).toEqual([
    [['table', 't', 'cells', '', 'r', 'n'], 5],
    [['table', 't', 'index', 'columns', 'n', 'r'], 0],
    [['table', 't', 'index', 'pairs', ['n', 5], 'r'], 0],
    [['table', 't', 'index', 'values', 5, ['r', 'n']], 0],
    [['table', 't', 'settings', [['big', 'column', 'html']], true, expect.any(String)], 0],
  ]);
});

test('without an index no write reads, also once an index has been dropped', async () => {
  const db = await openStore();
  const table = await Table.open(db, 't', { tablets: TABLETS, index: true });
  await table.write(filling(2000));
  await db.optimize();
  expect(pagesTouched(db, () => table.set(0, 'n', 1))).toBeGreaterThan(0);
  await Table.open(db, 't', { index: false });
  await db.optimize();
  const write = () => {
    for (const method of ['set', 'delta', 'delete']) table[method](5, 'n', 1);
    table.deleteRow(7);
    table.deleteRows({ gte: 1000 });
  };
  expect(bytesReadBy(() => expect(pagesTouched(db, write)).toBe(0))).toBe(0);
  expect([...table]).toHaveLength(998);
});

describe('deltas', () => {
  test.each([
    ['add', [1, 2, 0.5], 3.5],
    ['add', [2 ** 53 - 1, 2], 2n ** 53n + 1n],
    ['add', [{ a: 1 }, { a: 1, b: 2 }], { a: 2, b: 2 }],
    ['min', ['pear', 'apple', 'plum'], 'apple'],
    ['max', [new Date(5), new Date(9), new Date(1)], new Date(9)],
    ['concat', ['a', 'b'.repeat(20_000), 'c'], `a${'b'.repeat(20_000)}c`],
    ['concat', [Buffer.of(1), Buffer.of(2)], Buffer.of(1, 2)],
    [userOperator('union'), [new Set([1]), new Set([2])], new Set([1, 2])],
  ])('under %s are found by their result (%#)', async (operator, operands, result) => {
    const db = await openStore({ operator });
    for (const index of [false, true]) {
      const table = await Table.open(db, `${index}`, { index });
      for (const operand of operands) table.delta('single', 'c', operand);
      await table.write(operands.map((operand) => ['delta', 'batch', 'c', operand]));
      expect([...table.select({ value: { eq: result } })]).toEqual(
        ['batch', 'single'].map((row) => [row, 'c', result]),
      );
      expect([...table.select({ column: 'c', value: { eq: operands[0] } })]).toEqual([]);
      if (index) checkIndex(db, 'true', [...table]);
    }
  });

  test('of fractions stay where the index has them, however a merge would group them', async () => {
    const db = await openStore(UNMERGED);
    const [plain, late, early] = await Promise.all(
      ['plain', 'late', 'early'].map((name) => Table.open(db, name, { index: name === 'early' })),
    );
    const add = (operand) => [plain, late, early].map((table) => table.delta('r', 'c', operand));
    // With seven places, they add as doubles.
    add(0.1000003);
    await db.optimize();
    add(0.2000003);
    // A read adds the two newest first, and this merge the two oldest.
    const merging = db.optimize();
    add(0.3000003);
    const before = [...plain];
    checkIndex(db, 'early', [...early]);
    await Table.open(db, 'late', { index: true });
    await merging;
    expect([...plain]).not.toEqual(before);
    checkIndex(db, 'late', [...late]);
    checkIndex(db, 'early', [...early]);
  });

  test('that do not combine spoil only the reading of their own cell', async () => {
    const table = await Table.open(await openStore(), 't');
    await table.write([1, 2].flatMap((row) => ['a', 'b', 'c'].map((column) => ['set', row, column, 'text'])));
    await table.delta(1, 'b', 5);
    for (const read of [() => table.get(1, 'b'), () => [...table], () => [...table.select({ value: 1 })]]) {
      expect(thrownBy(read)).toMatchObject({ code: 'RUNFOLD_DELTA_MISMATCH', key: [1, 'b'], sides: ['text', 5] });
    }
    expect([...table.select({ column: 'b' }).project('a', 'c')]).toHaveLength(4);
    await table.set(1, 'b', 1);
    expect([...table]).toHaveLength(6);
  });

  test('that do not combine are refused by an indexed table, with the rest of their write', async () => {
    const db = await openStore();
    const table = await Table.open(db, 't', { index: true });
    await table.set(1, 'b', 'text');
    const before = [...db.range()];
    const error = thrownBy(() => table.write([...filling(1), ['delta', 1, 'b', 5]]));
    expect(error).toMatchObject({ code: 'RUNFOLD_DELTA_MISMATCH', key: [1, 'b'], sides: ['text', 5] });
    expect([...db.range()]).toEqual(before);
  });

  test('that did not combine stop the building of an index until their cell is mended', async () => {
    const db = await openStore();
    const table = await Table.open(db, 't');
    await table.write([...filling(600), ['set', 'r', 'c', 'text'], ['delta', 'r', 'c', 5]]);
    expect(await failureOf(() => Table.open(db, 't', { index: true }))).toMatchObject({
      code: 'RUNFOLD_DELTA_MISMATCH',
      key: ['r', 'c'],
    });
    expect([table.indexed, indexKeysOf(db, 't')]).toEqual([false, []]);

    const building = Table.open(db, 't', { index: true });
    while (indexKeysOf(db, 't').length === 0) await undefined;
    table.deleteRow('r');
    checkIndex(db, 't', [...(await building)]);
  });
});

describe('settings', () => {
  test('are remembered, and other tablets are refused', async () => {
    const path = await makeStore(async (db) => {
      await (await Table.open(db, 't', { tablets: TABLETS, index: true })).set('r', 'html', '<p>');
    });
    const db = await openStore({}, path);
    for (const tablets of [{}, { body: TABLETS.body }, { ...TABLETS, counts: ['hits'] }]) {
      expect(await codeOf(() => Table.open(db, 't', { tablets, index: false }))).toBe('RUNFOLD_INVALID_OPTION');
    }
    const table = await Table.open(db, 't');
    await Table.open(db, 't', { tablets: { counts: ['views'], body: TABLETS.body.toReversed() } });
    await table.set('r', 'text.en', 'Hello');
    expect([table.indexed, table.get('r', 'html')]).toEqual([true, '<p>']);
    checkIndex(db, 't', [...table]);
  });

  test('of two openings at once are those of the first', async () => {
    const db = await openStore();
    const outcomes = await Promise.allSettled([TABLETS, {}].map((tablets) => Table.open(db, 't', { tablets })));
    expect(outcomes).toMatchObject([{ status: 'fulfilled' }, { reason: { code: 'RUNFOLD_INVALID_OPTION' } }]);
    await (await Table.open(db, 't')).set('r', 'html', '<p>');
    expect(db.get(['table', 't', 'cells', 'body', 'r', 'html'])).toBe('<p>');
  });

  test('that were deleted under an open table do not hide its later cells', async () => {
    const path = await makeStore(async (db) => {
      const table = await Table.open(db, 't', { tablets: TABLETS });
      await db.deleteRange({});
      await table.set('r', 'html', '<p>');
    });
    const db = await openStore({}, path);
    expect(await codeOf(() => Table.open(db, 't'))).toBe('RUNFOLD_INVALID_OPTION');
    expect([...(await Table.open(db, 't', { tablets: TABLETS }))]).toEqual([['r', 'html', '<p>']]);
  });

  test('reach a read-only store with refresh, even if the table is newer than its opening', async () => {
    const path = await makeStore(() => {});
    const reader = await openStore({ readOnly: true }, path);
    const before = fingerprint(path);
    const copy = await Table.open(reader, 't', { index: true });
    expect([[...copy], copy.get('r', 'views'), fingerprint(path)]).toEqual([[], undefined, before]);
    expect(thrownBy(() => copy.set('r', 'c', 1)).code).toBe('RUNFOLD_READ_ONLY');

    const db = await openStore({}, path);
    for (const [index, views] of [true, false].map((each, at) => [each, at + 1])) {
      await (await Table.open(db, 't', { tablets: TABLETS, index })).delta('r', 'views', 1);
      await reader.refresh();
      expect([copy.indexed, copy.get('r', 'views')]).toEqual([index, views]);
      expect(rowsOf(copy.select({ value: views }))).toEqual(['r']);
    }
  });

  const storeWith = (options, views) =>
    makeStore(async (db) => (await Table.open(db, 't', options)).delta('r', 'views', views));

  test.each([true, false])('show a merge, after which the index is built again (other indexed: %s)', async (index) => {
    const output = freshPath();
    const inputs = [await storeWith({ index: true }, 1), await storeWith({ index }, 2)];
    await mergeStores(inputs, output, { as: 'delta', workers: 0 });
    const copy = await Table.open(await openStore({ readOnly: true }, output), 't');
    expect([copy.indexed, rowsOf(copy.select({ value: 3 }))]).toEqual([false, ['r']]);
    const db = await openStore({}, output);
    expect((await Table.open(db, 't')).indexed).toBe(true);
    checkIndex(db, 't', [['r', 'views', 3]]);
  });

  test('show an ingest of a table with other tablets', async () => {
    const db = await openStore({}, await storeWith({}, 1));
    await db.ingest(await storeWith({ tablets: TABLETS }, 2));
    expect(await codeOf(() => Table.open(db, 't'))).toBe('RUNFOLD_CONFLICT');
  });
});

test('the building of an index lets timers run, and an abort leaves nothing of it', async () => {
  const db = await openStore();
  const table = await Table.open(db, 't');
  await table.write(filling(30_000));
  const opening = Table.open(db, 't', { index: true, signal: AbortSignal.timeout(1) });
  expect(await codeOf(() => opening)).toBe('RUNFOLD_ABORTED');
  await table.set(1, 'n', 2);
  expect([table.indexed, indexKeysOf(db, 't')]).toEqual([false, []]);
});

test('the largest keys and values fit the index, under the longest names', async () => {
  const db = await openStore();
  const [name, key] = ['語'.repeat(200), '\0'.repeat(3072)];
  const table = await Table.open(db, name, { tablets: { [name]: [{ prefix: '\0' }] }, index: true });
  const value = '😀'.repeat(100_000);
  await table.set(key, key, value);
  await table.set(
    nested(32, (inner) => [inner]),
    'target',
    key,
  );
  expect(rowsOf(table.select({ column: key, value }))).toEqual([key]);
  expect([...table.joinOn('target', table).project(['target', 1], 'target')]).toHaveLength(1);
  expect([...table.joinOn(key, table)]).toEqual([]);
});

test('bad input is refused at the call, and changes nothing', async () => {
  const db = await openStore();
  const table = await Table.open(db, 't', { index: true });
  await table.set('r', 'c', 1);
  const before = [...db.range()];
  const calls = {
    INVALID_KEY: [
      () => table.set(null, 'c', 1),
      () => table.get('r'),
      () => table.delete('r'),
      () => table.deleteRow(),
      () => table.select({ row: Number.NaN }),
      () => table.project(/c/),
      () => table.joinOn({ prefix: 'c' }, table),
    ],
    INVALID_VALUE: [
      () => table.set('r', 'c'),
      () => table.delta('r', 'c', 'text'),
      () => table.write([...filling(1), ['set', 'r', 'c', () => {}]]),
    ],
    TOO_LARGE: [() => table.set('r'.repeat(3073), 'c', 1), () => table.set('r', [...Array(400).keys()], 1)],
    INVALID_OPTION: [
      () => table.write(),
      () => table.write(['set', 'r', 'c', 1]),
      () => table.write([['put', 'r', 'c', 1]]),
      () => table.deleteRows(),
      () => table.deleteRows('r'),
      () => table.deleteRows({ lt: undefined }),
      () => table.select({ rows: 'r' }),
      () => table.select({ row: { from: 'r' } }),
      () => table.select({ column: { prefix: 1 } }),
      ...[undefined, {}, { a: 1 }, /a/, { eq: 1, gt: 0 }, { gt: 1, lt: 'z' }, { gt: null }, { prefix: 1 }].map(
        (value) => () => table.select({ value }),
      ),
      () => table.join([]),
      () => table.union(Promise.resolve(table)),
    ],
  };
  for (const [code, list] of Object.entries(calls)) {
    for (const call of list) expect(thrownBy(call).code, String(call)).toBe(`RUNFOLD_${code}`);
  }
  const overlapping = { a: [{ prefix: 'a' }], b: ['ab'] };
  const badTablets = [[], { a: 'a' }, { a: [] }, { '': ['a'] }, { a: [{ gt: 1 }] }, { a: [() => true] }, overlapping];
  const badOptions = [{ indexed: true }, { index: 1 }, { signal: 1 }, ...badTablets.map((tablets) => ({ tablets }))];
  for (const args of [[{}, 'u'], [db.snapshot(), 'u'], [db, ''], ...badOptions.map((options) => [db, 'u', options])]) {
    expect(await codeOf(() => Table.open(...args))).toBe('RUNFOLD_INVALID_OPTION');
  }
  expect([...db.range()]).toEqual(before);
});

test('the example', () => {
  const output = execFileSync(process.execPath, ['examples/tables.js'], { cwd: ROOT, encoding: 'utf8' });
  expect(output).toBe(`Pages that link to /docs
  /: title=Home
  /blog: title=News
Pages with over 6000 visits from one country
  /docs: de=10000, fr=10000, title=Manual
Who looks after the manual
  /docs: team=core, team.floor=3
  /docs/api: team=core, team.floor=3
The backlinks, and the page titled API
  /: title=Home
  /blog: title=News
  /docs/api: title=API
`);
});

describe('an index and ingests of stores', () => {
  const storeWith = (options, changes) => makeStore(async (db) => (await Table.open(db, 't', options)).write(changes));

  test('the same store twice', async () => {
    const [db, shard] = [await openStore(), await storeWith({ index: true }, [['delta', 'r', 'views', 1]])];
    for (const total of [1, 2, 3]) {
      await db.ingest(shard, { as: 'delta' });
      expect(rowsOf((await Table.open(db, 't')).select({ value: total }))).toEqual(['r']);
    }
  });

  test('as deletes', async () => {
    const db = await openStore(
      {},
      await storeWith({ index: true }, [
        ['set', 'r', 'a', 1],
        ['set', 'r', 'b', 1],
      ]),
    );
    await db.ingest(await storeWith({}, [['set', 'r', 'a', 1]]), { as: 'delete' });
    expect(rowsOf((await Table.open(db, 't')).select({ column: 'a' }))).toEqual([]);
  });
});

test('a chain of joins on values opens a few iterators for each', async () => {
  const db = await openStore();
  const table = await Table.open(db, 't');
  const columns = Array.from({ length: 10 }, (_, column) => column);
  await table.write([['set', 'target', 'name', 'x'], ...columns.map((column) => ['set', 'r', column, 'target'])]);
  const query = columns.reduce((joined, column) => joined.joinOn(column, table).project(() => true), table);
  const open = Array.from(query, () => db.stats().openIterators);
  expect([open.length, Math.max(...open) < 100]).toEqual([20, true]);
});
