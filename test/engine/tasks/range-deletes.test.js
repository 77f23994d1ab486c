// Many small range deletes, which a flush turns into deletes of their rows.

import { verify } from 'runfold';
import { expect, test } from 'vitest';
import { copyOf, flipBit } from '../../support/damage.js';
import { bytesReadBy } from '../../support/disk-reads.js';
import { noiseOf } from '../../support/large-values.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { expectRows } from '../../support/readings.js';
import { pagesTouched, putAll, UNMERGED } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { filesIn, freshPath, openStore, rowsAt } from '../../support/stores.js';

const rowsUpTo = (count, valueFor = (index) => `${index};`) =>
  Array.from({ length: count }, (_, index) => [index, valueFor(index)]);

async function mergedStore(rows, options = UNMERGED, path = freshPath()) {
  const db = await openStore(options, path);
  await putAll(db, rows);
  await db.optimize();
  return db;
}

test('thousands read nothing, stall nobody, take one flush and cut no tree', async () => {
  const db = await mergedStore(rowsUpTo(50_000));
  const before = db.stats();
  const deleteAll = () => seeds(3000).map((index) => db.deleteRange({ gte: 16 * index, lt: 16 * index + 3 }));
  expect(bytesReadBy(deleteAll)).toBe(0);
  await db.flush();
  const { flushes, stalls, intervals, trees, merges } = db.stats();
  expect([flushes, stalls, merges, intervals]).toEqual([before.flushes + 1, before.stalls, before.merges, trees]);
  expect(db.count()).toBe(41_000);
});

test('a large one among them still costs no deletes, on either side of the limit', async () => {
  const model = new Model(rowsUpTo(20_000));
  const db = await mergedStore(model.range());
  const small = seeds(40).map((index) => [10 * index, 2]);
  for (const [gte, length] of [...small, [1000, 1023], [3000, 1024], [5000, 1025], [7000, 10_000], [18_000, 1]]) {
    for (const target of [db, model]) target.deleteRange({ gte, lt: gte + length });
  }
  const flushed = new Promise((resolve) => db.on('flush', () => resolve(db.layout())));
  await db.flush();
  expect((await flushed)[0].records).toBeLessThan(4000);
  expectRows([...db.range()], model.range());
});

test('the flush reads none of the large values that they delete', async () => {
  const path = freshPath();
  const db = await mergedStore(
    rowsUpTo(200, (index) => noiseOf(5000, index)),
    UNMERGED,
    path,
  );
  flipBit(filesIn(path, '.tree')[0], 100);
  for (let index = 0; index < 40; index++) db.deleteRange({ gte: 2 * index, lte: 2 * index });
  await db.flush();
  const { intervals, trees, backgroundError } = db.stats();
  expect([intervals, backgroundError, db.count()]).toEqual([trees, undefined, 160]);
});

test('a damaged leaf beneath them does not keep them from being flushed', async () => {
  const path = freshPath();
  await (await mergedStore(rowsUpTo(20_000), UNMERGED, path)).close();
  flipBit(filesIn(path, '.tree')[0], 100);
  const db = await openStore(UNMERGED, path);
  for (let index = 0; index < 40; index++) db.deleteRange({ gte: 400 * index, lt: 400 * index + 2 });
  db.on('backgroundError', () => {});
  // The merge that follows meets the damage, and may be reported first.
  await db.flush().catch(() => {});
  expect(db.stats()).toMatchObject({ flushes: 1, memtableBytes: 0 });
  await db.close().catch(() => {});
  const reader = await openStore({ readOnly: true }, path);
  expect(reader.getMany([0, 4000, 4002])).toEqual([undefined, undefined, '4002;']);
});

test.each([
  ['a count of one row', (db) => db.count({ limit: 1 })],
  ['a small offset', (db) => [...db.keys({ offset: 1, limit: 1 })]],
])('%s costs no more after ten times as many', async (_, read) => {
  async function costAfter(count) {
    const db = await mergedStore(rowsUpTo(5000));
    for (let index = 1; index <= count; index++) db.deleteRange({ gte: 4 * index, lt: 4 * index + 3 });
    return pagesTouched(db, () => read(db));
  }
  expect(await costAfter(1000)).toBeLessThan(2 * (await costAfter(100)));
});

const SETUPS = [
  { memtableBytes: 4096, mergeFactor: 3 },
  { memtableBytes: 16_384, mergeFactor: 2, workers: 2 },
  { memtableBytes: 1 << 20 },
];
const CASES = seeds(scaled(3, 45)).map((seed) => [SETUPS[seed % SETUPS.length], seed]);

test.each(CASES)('of every shape, among other writes, in %j, agree with the model (seed %i)', async (setup, seed) => {
  const KEYS = 2500;
  const [random, path, options] = [new Random(seed), freshPath(), { ...setup, operator: 'concat' }];
  const model = new Model(rowsUpTo(KEYS));
  let db = await mergedStore(model.range(), options, path);
  const both = (method, ...args) => [db, model].map((target) => target[method](...args));
  let last = { gte: 0, lt: 1 };
  const SHAPES = {
    small: (gte) => ({ gte, lt: gte + random.below(4) }),
    adjacent: () => ({ gte: last.lt, lt: last.lt + 2 }),
    around: () => ({ gte: last.gte - 1, lt: last.lt + 1 }),
    inside: () => ({ gte: last.gte + 0.5, lt: last.lt - 0.5 }),
    large: (gte) => ({ gte, lt: gte + 1500 }),
  };

  for (let round = 0; round < scaled(3, 8); round++) {
    const before = [db.snapshot(), model.snapshot()];
    for (let count = random.pick([100, 900]); count > 0; count--) {
      const key = random.chance(0.3) ? last.gte : random.below(KEYS);
      if (random.chance(0.5)) both(random.pick(['put', 'insert', 'delta', 'delta']), key, `${round}.${count};`);
      else {
        last = SHAPES[random.weighted({ small: 300, adjacent: 60, around: 40, inside: 40, large: 1 })](key);
        both('deleteRange', last);
      }
    }
    const expectAgrees = ([reader, expected]) => {
      for (const range of [{}, { reverse: true }, { gt: random.below(KEYS), offset: 20, limit: 50 }]) {
        expectRows([...reader.range(range)], expected.range(range));
        expect(reader.count(range)).toBe(expected.range(range).length);
      }
    };
    expectAgrees([db, model]);
    const step = random.pick(['nothing', 'flush', 'ingest', 'checkpoint', 'kill']);
    if (step === 'flush') await db.flush();
    if (step === 'ingest') {
      const rows = rowsUpTo(KEYS).filter(() => random.chance(0.5));
      await db.ingest(rows, { as: 'delta' });
      for (const row of rows) model.delta(...row);
    }
    if (step === 'checkpoint') {
      const copy = freshPath();
      await db.checkpoint(copy);
      expectRows(await rowsAt(copy), model.range());
    }
    if (step === 'kill' && !options.workers) {
      await db.sync();
      const recovered = await openStore(options, copyOf(path));
      expectAgrees([recovered, model]);
      await recovered.close();
    }
    expectAgrees([db, model]);
    expectAgrees(before);
    before[0].close();
  }
  await db.close();
  db = await openStore(options, path);
  expectRows([...db.range()], model.range());
  expect(await verify(path)).toEqual({ ok: true, damage: [] });
});
