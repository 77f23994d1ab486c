// The operators first, last and distinct, operators by field, and sums of decimals.

import { Distinct, mergeStores } from 'runfold';
import { describe, expect, test } from 'vitest';
import { MISMATCH } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { valueIn } from '../../support/readings.js';
import { TINY, UNMERGED, userOperator } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { codeOf, freshPath, makeStore, openStore, openView, rowsAt } from '../../support/stores.js';

const FIELDS = { fields: { seen: 'max', entry: 'first', exit: 'last', users: 'distinct', path: 'concat' } };
/** So large that it is encoded only once in a value that has it twice. */
const LARGE_PART = { text: 'x'.repeat(5000) };
const SETTLINGS = [() => {}, (db) => db.sync(), (db) => db.flush(), (db) => db.optimize()];
const members = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
/** Any two of them are deeply equal, because their members are private. */
const hexOf = (distinct) => Buffer.from(distinct.toBytes()).toString('hex');

test.each(['first', 'last'])('%s takes a value whole, whatever it is', async (operator) => {
  const values = [{ a: 1 }, { b: 2 }, null, false, 0, '', NaN, [1], 'x'.repeat(5000), new Date(1), 2n ** 70n];
  const pairs = values.flatMap((older) => values.map((newer) => [older, newer]));
  for (const between of SETTLINGS) {
    const db = await openStore({ operator });
    for (const [key, [older]] of pairs.entries()) db[['put', 'insert', 'delta'][key % 3]](key, older);
    await between(db);
    for (const [key, [, newer]] of pairs.entries()) db.delta(key, newer);
    const expected = pairs.map((pair, key) => [key, pair[operator === 'first' ? 0 : 1]]);
    expect([...db.range()]).toEqual(expected);
    await db.optimize();
    expect([...db.range()]).toEqual(expected);
  }
});

describe('operators by field', () => {
  test('each field has its own, the others add, and the store remembers them', async () => {
    const visit = (at) => ({
      views: 1,
      by: { seen: 1 },
      seen: new Date(at % 7),
      entry: { at },
      exit: at,
      users: at % 5,
      path: [at],
    });
    const visits = (from, to) => (db) => Promise.all(members(from, to).map((at) => db.delta('page', visit(at))));
    const path = await makeStore(visits(0, 20), { operator: FIELDS });
    await makeStore((db) => visits(20, 40)(db).then(() => db.optimize()), { workers: 1 }, path);
    const reordered = { fields: { views: 'add', ...Object.fromEntries(Object.entries(FIELDS.fields).reverse()) } };
    const [[, { users, ...others }]] = await rowsAt(path, { operator: reordered });
    expect(others).toEqual({
      views: 40,
      by: { seen: 40 },
      seen: new Date(6),
      entry: { at: 0 },
      exit: 39,
      path: members(0, 40),
    });
    expect(hexOf(users)).toBe(hexOf(new Distinct(members(0, 5))));

    const plain = await makeStore(() => {});
    for (const call of [
      ...['add', 'max', { fields: { seen: 'max' } }, userOperator('union')].map(
        (operator) => () => openStore({ operator }, path),
      ),
      () => mergeStores([path, plain], freshPath(), { workers: 0 }),
      () => openView([plain, path]),
      async () => (await openStore()).ingest(path),
    ])
      expect(await codeOf(call)).toBe('RUNFOLD_OPERATOR_MISMATCH');
  });

  test('a field may have the name of something that every object has', async () => {
    const db = await openStore({ operator: { fields: JSON.parse('{"__proto__":"max","toString":"last"}') } });
    const row = (a, b, c) => JSON.parse(`{"__proto__":${a},"toString":${b},"valueOf":${c}}`);
    await db
      .batch()
      .delta(1, row(5, 5, 5))
      .delta(1, row(3, 3, 3))
      .commit();
    expect(Object.entries(db.get(1))).toEqual(Object.entries(row(5, 3, 8)));
  });

  test('bad options are refused', async () => {
    for (const fields of [
      null,
      undefined,
      'max',
      ['max'],
      new Map(),
      { a: 'sum' },
      { a: undefined },
      { a: { b: 'max' } },
    ])
      expect(await codeOf(() => openStore({ operator: { fields } })), `${fields}`).toBe('RUNFOLD_INVALID_OPTION');
    expect(await codeOf(() => openStore({ operator: { ...FIELDS, name: 'mine' } }))).toBe('RUNFOLD_INVALID_OPTION');
  });

  test.each([
    [
      FIELDS,
      [
        { users: {} },
        { users: null },
        { users: NaN },
        { seen: [] },
        { path: 1 },
        { views: 'a' },
        { exit: undefined },
        'a',
        new Distinct(),
        { views: new Distinct() },
        { entry: LARGE_PART, views: LARGE_PART },
        { entry: new Proxy(new Distinct(), {}) },
      ],
    ],
    ['distinct', [{}, null, undefined, NaN, new Date(), new Set([1]), [{}], Object.create(Distinct.prototype)]],
    ['first', [undefined, () => {}]],
    ['add', [new Distinct()]],
  ])('a bad operand of %j changes nothing', async (operator, operands) => {
    const db = await openStore({ operator });
    const batch = db.batch();
    for (const operand of operands) {
      for (const call of [
        () => db.delta(1, operand),
        () => batch.delta(1, operand),
        () => db.ingest([[1, operand]], { as: 'delta' }),
      ])
        expect(await codeOf(call)).toBe('RUNFOLD_INVALID_VALUE');
    }
    await batch.commit();
    expect(db.count()).toBe(0);
  });
});

test.each(['first', 'distinct', 'fields'])("a user's operator named %s is not the built-in one", async (name) => {
  const operator = { ...userOperator('union'), name };
  const fill = (db) => db.batch().delta(1, new Set('a')).delta(1, new Set('b')).commit();
  const own = await makeStore((db) => fill(db).then(() => db.optimize()), { operator, workers: 1 });
  expect(await rowsAt(own, { operator })).toEqual([[1, new Set('ab')]]);
  const builtIn = name === 'fields' ? FIELDS : name;
  const other = await makeStore(() => {}, { operator: builtIn });
  for (const [path, options] of [
    [own, {}],
    [own, { operator: builtIn }],
    [other, { operator }],
  ])
    expect(await codeOf(() => openStore(options, path))).toBe('RUNFOLD_OPERATOR_MISMATCH');
});

describe('distinct', () => {
  test('its size is exact up to 512, and close beyond', () => {
    for (const size of [0, 1, 128, 512])
      expect(new Distinct([...members(0, size), ...members(0, size)]).size).toBe(size);
    expect(new Distinct([1, 1n, '1', [1], Buffer.from('1'), true, 0, -0]).size).toBe(7);
    for (const size of [513, 3000, scaled(50_000, 2_000_000)]) {
      const distinct = new Distinct(members(0, size).map((member) => `user ${member}`));
      expect(Math.abs(distinct.size / size - 1)).toBeLessThan(0.03);
      expect(distinct.toBytes().length).toBeLessThan(16 * 1024);
      expect(hexOf(Distinct.fromBytes(distinct.toBytes()))).toBe(hexOf(distinct));
    }
  });

  test('bytes that it cannot have given are refused', async () => {
    const [two, many] = [2, 600].map((size) => new Distinct(members(0, size)).toBytes());
    const swapped = Buffer.concat([two.slice(0, 1), two.slice(7), two.slice(1, 7)]);
    for (const bytes of [
      [0],
      null,
      Buffer.of(),
      Buffer.of(2),
      two.slice(0, -1),
      swapped,
      many.slice(0, -1),
      many.with(1, 255),
    ])
      expect(await codeOf(() => Distinct.fromBytes(bytes))).toBe('RUNFOLD_INVALID_VALUE');
  });

  test.each(seeds(scaled(3, 30)))('it does not depend on order or grouping, seed %i', async (seed) => {
    const random = new Random(seed);
    const all = members(0, [512, 513, 1500][seed % 3]).map((member) => (member % 2 ? member : `user ${member}`));
    const left = random.shuffled([...all, ...all.slice(0, 200)]);
    const shards = [];
    for (const end of [0.6 * left.length, 0.3 * left.length, 0]) {
      const fill = async (db) => {
        while (left.length > end) {
          const some = left.splice(-random.pick([1, 10, 100]));
          const how = random.below(3);
          if (how === 0) db.delta('key', new Distinct(some));
          if (how === 1) some.reduce((batch, member) => batch.delta('key', member), db.batch()).commit();
          if (how === 2)
            await db.ingest(
              some.map((member) => ['key', member]),
              { as: 'delta' },
            );
          await random.pick(SETTLINGS)(db);
        }
      };
      shards.push(await makeStore(fill, { operator: 'distinct', ...TINY }));
    }
    const merged = freshPath();
    await mergeStores(shards, merged, { as: 'delta', workers: 0 });
    const found = [(await rowsAt(merged))[0][1], (await openView(shards, { as: 'delta' })).get('key')];
    expect(found.map(hexOf)).toEqual(found.map(() => hexOf(new Distinct(all))));
  });

  test.each(['distinct', FIELDS])(
    'the members of an insert that finds a value are not counted, with %j',
    async (operator) => {
      const wrap = (users) => (operator === FIELDS ? { users } : users);
      const db = await openStore({ operator, ...UNMERGED });
      const sizes = [1, 5, 600].flatMap((inserted) => [1, 5, 600].map((added) => [inserted, added]));
      for (const key of sizes) db.put(key, wrap(new Distinct(['old'])));
      await db.flush();
      for (const key of sizes) {
        db.insert(key, wrap(new Distinct(members(-key[0], 0))));
        for (const from of [0, 1]) db.delta(key, wrap(new Distinct(members(from, from + key[1]))));
      }
      for (const settle of SETTLINGS) {
        await settle(db);
        const found = sizes.map((key) => hexOf(db.get(key).users ?? db.get(key)));
        expect(
          found.map((hex, at) => hex === hexOf(new Distinct(['old', ...members(0, sizes[at][1] + 1)]))),
        ).not.toContain(false);
      }
    },
  );

  test('an operand is left as it was, and a plain value beneath one is a mismatch', async () => {
    const [db, operand] = [await openStore({ operator: 'distinct' }), new Distinct([1, 2])];
    await db
      .batch()
      .delta('set', operand)
      .delta('set', 3)
      .put('plain', 1)
      .delta('plain', 2)
      .put('deep', [{ operand }])
      .commit();
    for (const settle of SETTLINGS) {
      await settle(db);
      expect([operand.size, db.get('set').size, db.get('deep')[0].operand.size, valueIn(db, 'plain')]).toEqual([
        2,
        3,
        2,
        MISMATCH,
      ]);
    }
  });
});

test.each(seeds(scaled(2, 30)))('decimals add exactly in any order and grouping, seed %i', async (seed) => {
  const [random, terms] = [new Random(seed), 8];
  const db = await openStore({ mergeFactor: 2 });
  const sums = random.list(400, () => {
    const [places, limit] = [random.between(1, 6), random.pick([30, 1e5, 1e15 / terms])];
    // Some have fewer places than the others.
    const units = random
      .list(terms, () => Math.trunc(((2 * random.fraction() - 1) * limit) / 10))
      .map((tens) => 10 * tens + (random.chance(0.3) || tens === 0 ? 0 : -Math.sign(tens) * random.below(10)));
    const decimal = (count) => Number(`${count}e-${places}`);
    return { terms: units.map(decimal), total: decimal(units.reduce((sum, unit) => sum + unit)) };
  });
  // The kernel adds numbers and flat objects, and JavaScript the nested ones.
  const shapes = [(number) => number, (number) => ({ number }), (number) => ({ in: { number } })];
  for (let term = 0; term < terms; term++) {
    for (const [index, sum] of sums.entries())
      for (const [at, shape] of shapes.entries()) db.delta(3 * index + at, shape(sum.terms[term]));
    await random.pick(SETTLINGS)(db);
  }
  const expected = sums.flatMap(({ total }) => shapes.map((shape) => shape(total)));
  expect(db.getMany([...expected.keys()])).toEqual(expected);
  expect(Array.from(db.range(), ([, value]) => value)).toEqual(expected);
});

test('other fractions add as doubles', async () => {
  const db = await openStore();
  const pairs = [
    [1 / 3, 0.1],
    [1e-7, 2e-7],
    [0.1000001, 0.2],
    [1e15 + 0.125, 0.1],
    [Math.PI, 1],
  ];
  for (const [key, pair] of pairs.entries()) for (const term of pair) db.delta(key, term);
  expect(db.getMany([...pairs.keys()])).toEqual(pairs.map(([a, b]) => a + b));
  await db.flush();
  expect(db.getMany([...pairs.keys()])).toEqual(pairs.map(([a, b]) => a + b));
});

test('a bigint and a fraction add as two numbers do', async () => {
  const db = await openStore();
  expect([db.combine(1n, 0.14), db.combine({ paid: 0.14 }, { paid: 1n })]).toEqual([1.14, { paid: 1.14 }]);
  expect([db.combine(2n ** 60n + 1n, 0.5), db.combine(2 ** 53 - 1, 0.5)]).toEqual([2 ** 60, 2 ** 53]);
  expect(await codeOf(() => db.combine(10n ** 400n, 0.5))).toBe('RUNFOLD_DELTA_MISMATCH');
});
