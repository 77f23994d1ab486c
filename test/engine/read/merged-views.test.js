// `openMerged`, `mergeStores` and the ingest of a store judge each input alone, and then combine what is live.

import { existsSync } from 'node:fs';
import { mergeStores, openMerged, verify } from 'runfold';
import { expect, test } from 'vitest';
import { MISMATCH } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { allRowsIn, expectRows, valueIn } from '../../support/readings.js';
import { UNMERGED } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { codeOf, freshPath, makeStore, openStore, openView, stopClock } from '../../support/stores.js';

const TAGS = ['put', 'insert', 'delta'];
const KEYS = 60;
const timedRows = (reader) => allRowsIn(reader).map(([key, value]) => [key, [value, reader.expiresAt(key)]]);

function combined(inputs, as) {
  const rows = new Map();
  for (const [key, [value, until]] of inputs.flatMap(timedRows)) {
    const older = rows.get(key);
    if (older === undefined || as === 'put') rows.set(key, [value, until]);
    else if (as === 'delta') {
      const goTogether = typeof value === typeof older[0] && value !== MISMATCH && !Array.isArray(value);
      rows.set(key, [goTogether ? older[0] + value : MISMATCH, Math.max(older[1], until)]);
    }
  }
  return [...rows].sort(([a], [b]) => a - b);
}

test.each(seeds(scaled(2, 40)))('a view and a merge give the rows of live writers, combined, seed %i', async (seed) => {
  const [clock, random, operator] = [stopClock(), new Random(seed), seed % 2 ? 'add' : 'concat'];
  const operand = () =>
    operator === 'add' ? random.below(100) : `${random.below(100)},`.repeat(random.chance(0.05) ? 1500 : 1);
  const paths = random.list(4, freshPath);
  const writers = [];
  for (const [index, path] of paths.entries())
    writers.push(await openStore({ operator, ttlMs: index === seed % 4 ? undefined : 100, ...UNMERGED }, path));
  const views = [];
  for (const as of TAGS) views.push(await openView(paths, { as }));

  for (let round = 0; round < 4; round++) {
    for (const db of writers) {
      const options = () => (db.ttlMs === undefined ? {} : { ttlMs: random.pick([20, 60, 200, Infinity]) });
      if (random.chance(0.3))
        await db.ingest(
          random.list(20, () => [random.below(KEYS), operand()]),
          { as: random.pick(TAGS), ...options() },
        );
      await random.pick([() => {}, () => db.flush(), () => db.flush(), () => db.optimize()])();
      for (let step = 0; step < 60; step++) {
        const key = random.chance(0.4) ? 7 : random.below(KEYS);
        const method = key === 7 ? 'delta' : random.pick([...TAGS, 'delete']);
        if (method === 'delete') db.delete(key);
        else if (random.chance(0.02)) db.put(key, ['no operand'], options());
        else db[method](key, operand(), options());
      }
      const from = random.below(KEYS);
      await db
        .batch()
        .deleteRange({ gte: from, lt: from + 3 })
        .commit({ id: round, idTtlMs: 50 });
    }
    clock.now += 30;
    for (const [index, as] of TAGS.entries()) {
      const [view, expected] = [views[index], combined(writers, as)];
      await view.refresh();
      expectRows(timedRows(view), expected);
      const rows = expected.map(([key, [value]]) => [key, value]);
      expectRows(
        rows.map(([key]) => [key, valueIn(view, key)]),
        rows,
      );
      expectRows(allRowsIn(view, true).reverse(), rows);
      const keys = rows.map(([key]) => key);
      expect([view.count(), view.count({ offset: 5, limit: 9 })]).toEqual([keys.length, 9]);
      expect([...view.keys({ offset: 5, limit: 9, reverse: true })]).toEqual(keys.toReversed().slice(5, 14));
      if (round < scaled(3, 0)) continue;
      const output = freshPath();
      await mergeStores(paths, output, { as, workers: 0, fanIn: random.pick([2, 64]) });
      const merged = await openStore({ readOnly: true }, output);
      expectRows(timedRows(merged), expected);
      expect([merged.ttlMs, merged.top(5), (await verify(output)).ok]).toEqual([100, view.top(5), true]);
    }
  }
});

test('a view and its iterators show the moment of the last refresh', async () => {
  const [clock, paths] = [stopClock(), [freshPath(), freshPath()]];
  const writers = [await openStore({ ttlMs: 100 }, paths[0]), await openStore({}, paths[1])];
  const countAll = () => Promise.all(writers.flatMap((db) => [db.delta('a', 1), db.delta('b', 1)]));
  await countAll();
  const view = await openView(paths, { as: 'delta' });
  const [early, unfinished] = [view.range(), view.range()];
  await countAll();
  clock.now += 100;
  expect(view.get('a')).toBe(2);
  await writers[1].delta('a', 5);
  await view.refresh();
  expect([view.get('a'), ...early]).toEqual([7, ['a', 2], ['b', 2]]);
  await view.close();
  for (const call of [() => view.get('a'), () => view.top(1), () => view.refresh(), () => unfinished.next()])
    expect(await codeOf(call)).toBe('RUNFOLD_CLOSED');
});

test('bad inputs and options are refused, and no store is made', async () => {
  const [path, missing] = [await makeStore(() => {}), freshPath()];
  for (const args of [[[]], [path], [[1]], [[path], { as: 'delete' }], [[path], { ttlMs: 1 }], [[path], null]])
    expect(await codeOf(() => openMerged(...args))).toBe('RUNFOLD_INVALID_OPTION');
  expect([await codeOf(() => openMerged([path, missing])), existsSync(missing)]).toEqual(['RUNFOLD_NOT_FOUND', false]);
});

test("an ingest keeps its source's times unless it has its own, and a store without expiry refuses it", async () => {
  const clock = stopClock();
  const start = clock.now;
  const fill = (db) => db.batch().put(1, 1, { ttlMs: 5 }).put(2, 1).put(3, 1, { ttlMs: Infinity }).commit();
  const [timed, plain] = [await makeStore(fill, { ttlMs: 100 }), await makeStore((db) => db.put(4, 1))];
  clock.now += 10;
  for (const as of TAGS) {
    for (const ttlMs of [undefined, 7]) {
      const db = await openStore({ ttlMs: 50 });
      await db.batch().put(1, 10).put(2, 10).commit();
      for (const source of [timed, plain]) await db.ingest(source, { as, ttlMs });
      const untils = ttlMs === undefined ? [start + 100, Infinity, start + 60] : [17, 17, 17].map((ms) => start + ms);
      const values = [{ put: 1, insert: 10, delta: 11 }[as], 1, 1];
      const expected = [[1, [10, start + 60]], ...values.map((value, at) => [2 + at, [value, untils[at]]])];
      expectRows(timedRows(db), expected);
      await db.optimize();
      expectRows(timedRows(db), expected);
    }
  }
  const db = await openStore();
  await db.batch().put(1, 10).put(2, 10).commit();
  expect(await codeOf(() => db.ingest(timed))).toBe('RUNFOLD_INVALID_OPTION');
  await db.ingest(timed, { as: 'delete' });
  expect([db.ttlMs, ...db.range()]).toEqual([undefined, [1, 10]]);
});
