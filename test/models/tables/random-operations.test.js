// Seeded lists of writes, reopenings and queries, against a plain model.

import { deepStrictEqual } from 'node:assert';
import { Table } from 'runfold/tables';
import { expect, test } from 'vitest';
import { Random, seeds } from '../../support/random.js';
import { TINY } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { freshPath, openStore } from '../../support/stores.js';
import { checkIndex, indexKeysOf, ModelQuery, ModelTable } from './model.js';

const ROUNDS = scaled(8, 12);
const LONG = 'x'.repeat(63);
const TEXTS = ['', 'a', 'a\0', 'ab', 'b', '\uffff', '😀'];
const ROWS = [
  false,
  true,
  -1,
  0,
  1,
  2,
  3,
  4,
  5,
  6,
  7,
  2n,
  ...TEXTS,
  Buffer.of(0),
  Buffer.of(0, 1),
  [],
  ['a'],
  ['a', 1],
];
const COLUMNS = [false, 0, 1, 2, 'id', 'n.', 'n.a', 'n.b', 'n/', 'o', Buffer.of(1), ['id', 'id'], ['t', 1], ['t', 2]];
const PREFIXES = ['', 'a', 'n', 'n.', 'n.a', Buffer.of(0), [], ['a'], ['t'], ['id']];
const ORDERED = [
  [-Infinity, -1, 0, 0.5, 1, 2, 2n, 3, 5, 2 ** 60, 2n ** 60n, 2n ** 60n + 1n, 10n ** 400n],
  [...TEXTS, LONG, `${LONG}😀`, `${LONG}😀a`, `${LONG}\uffffb`, 'y'.repeat(20_000)],
  [new Date(-5), new Date(0), new Date(1)],
];
const STRUCTURED = [null, Number.NaN, {}, { a: 1 }, [null], new Set([1]), new Map([[1, 2]]), Buffer.alloc(100, 1)];
const VALUES = [...ORDERED.flat(), ...STRUCTURED, ...ROWS];
const TABLETS = [
  {},
  { numbers: [{ prefix: 'n.' }, 1] },
  { a: ['id', { prefix: ['t'] }], b: [{ prefix: 'n' }], c: [false, { prefix: Buffer.of() }] },
];

function bounds(random, choices) {
  const names = random.shuffled(['gt', 'gte', 'lt', 'lte']).slice(0, random.pick([1, 1, 2, 3]));
  return Object.fromEntries(names.map((name) => [name, random.pick(choices)]));
}

function keyBounds(random, keys) {
  if (random.chance(0.6)) return bounds(random, keys);
  return { prefix: random.pick(PREFIXES), ...(random.chance(0.2) && bounds(random, keys)) };
}

function keyCondition(random, keys) {
  if (random.chance(0.1)) return (key) => String(key).length % 2 === 1;
  return random.chance(0.5) ? random.pick(keys) : keyBounds(random, keys);
}

function valueCondition(random) {
  return random.pick([
    () => random.pick(ORDERED.flat()),
    () => ({ eq: random.pick(VALUES) }),
    () => bounds(random, random.pick(ORDERED)),
    () => ({ prefix: random.pick(ORDERED[1]) }),
    () => (value) => typeof value === 'object',
  ])();
}

function selection(random) {
  return {
    ...(random.chance(0.3) && { row: keyCondition(random, ROWS) }),
    ...(random.chance(0.6) && { column: keyCondition(random, COLUMNS) }),
    ...(random.chance(0.6) && { value: valueCondition(random) }),
  };
}

/** A query, and what it should give. */
function anyQuery(random, tables, depth) {
  if (depth === 0) {
    const { objects, model } = random.pick(tables);
    return [random.pick(objects), new ModelQuery(model.cells)];
  }
  const pair = anyQuery(random, tables, depth - 1);
  const method = random.weighted({ select: 4, project: 2, join: 1, joinOn: 1, union: 2 });
  const column = random.pick(COLUMNS);
  const other = anyQuery(random, tables, random.below(depth));
  const chosen = selection(random);
  const columns = random.list(random.between(1, 4), () => keyCondition(random, COLUMNS));
  const argumentsFor = (side) => ({ select: [chosen], project: columns, joinOn: [column, other[side]] })[method];
  return pair.map((query, side) => query[method](...(argumentsFor(side) ?? [other[side]])));
}

function anyWrite(random, model) {
  if (random.chance(0.02)) return ['deleteRow', random.pick(ROWS)];
  if (random.chance(0.005)) return ['deleteRows', random.chance(0.2) ? {} : keyBounds(random, ROWS)];
  const changes = [];
  let [row, column] = [random.pick(ROWS), random.pick(COLUMNS)];
  let isCounter = [undefined, 0, 1, 2, 3, 5].includes(model.get(row, column));
  for (let count = random.pick([1, 1, 3, 6]); count > 0; count--) {
    const kind = random.weighted({ set: 5, delete: 1, delta: isCounter ? 5 : 0 });
    const value = kind === 'set' ? random.pick(random.chance(0.3) ? ROWS : VALUES) : random.between(-1, 2);
    changes.push(kind === 'delete' ? [kind, row, column] : [kind, row, column, value]);
    isCounter = kind !== 'set' || [0, 1, 2, 3, 5].includes(value);
    if (random.chance(0.5)) [row, column, isCounter] = [random.pick(ROWS), random.pick(COLUMNS), false];
  }
  return ['write', changes];
}

test.each(seeds(scaled(1, 5)))('tables and their queries agree with the model (seed %i)', async (seed) => {
  const random = new Random(seed);
  const path = freshPath();
  const openDb = () => openStore({ ...TINY, memtableBytes: random.pick([4096, 65536]), mergeFactor: 3 }, path);
  let db = await openDb();
  const tables = TABLETS.map((_, at) => ({ name: `t${at}`, model: new ModelTable(), indexed: random.chance(0.5) }));
  for (const [at, table] of tables.entries()) {
    table.objects = [await Table.open(db, table.name, { tablets: TABLETS[at], index: table.indexed })];
  }
  const write = ({ objects, model }) => {
    const [method, argument] = anyWrite(random, model);
    model[method](argument);
    const table = random.pick(objects);
    if (method !== 'write' || argument.length > 1) return table[method](argument);
    return table[argument[0][0]](...argument[0].slice(1));
  };

  let cellsSeen = 0;
  for (let round = 0; round < ROUNDS; round++) {
    for (let count = 0; count < 90; count++) {
      const written = write(random.pick(tables));
      if (random.chance(0.2)) await written;
    }
    const table = random.pick(tables);
    const upkeep = random.pick(['reopen', 'index', 'index', 'optimize']);
    if (upkeep === 'optimize') await db.optimize();
    else if (upkeep === 'reopen') {
      await db.close();
      db = await openDb();
      for (const each of tables) each.objects = [await Table.open(db, each.name)];
    } else {
      table.indexed = !table.indexed;
      const before = table.objects.length;
      const opening = Table.open(db, table.name, { index: table.indexed }).then((added) => table.objects.push(added));
      for (let count = 0; count < 30 && table.objects.length === before; count++) await write(table);
      await opening;
    }

    for (const { name, objects, model, indexed } of tables) {
      expect(objects[0].indexed).toBe(indexed);
      deepStrictEqual([...objects[0]], model.cells);
      if (indexed) checkIndex(db, name, model.cells);
      else expect(indexKeysOf(db, name)).toEqual([]);
      const [row, column] = [random.pick(ROWS), random.pick(COLUMNS)];
      const value = model.get(row, column);
      deepStrictEqual([objects[0].get(row, column), objects[0].has(row, column)], [value, value !== undefined]);
    }
    for (let count = 0; count < 25; count++) {
      const [query, { cells }] = anyQuery(random, tables, random.between(1, 4));
      const byRow = (rows) => rows.flatMap(([row, entries]) => entries.map((entry) => [row, ...entry]));
      deepStrictEqual(random.chance(0.7) ? [...query] : byRow([...query.rows()]), cells);
      cellsSeen += cells.length;
    }
    expect(db.stats()).toMatchObject({ openIterators: 0, openSnapshots: 0 });
  }
  expect(cellsSeen).toBeGreaterThan(250 * ROUNDS);
});
