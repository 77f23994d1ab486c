// A thread has only so many kernels, for any number of scans and flushes.

import { expect, onTestFinished, test } from 'vitest';
import { whenCombining } from '../../fixtures/nosy.js';
import { numbered } from '../../support/keys.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { expectRows } from '../../support/readings.js';
import { scaled } from '../../support/scale.js';
import { fixture, openStore } from '../../support/stores.js';

const KEYS = scaled(200, 600);

/** Three runs and a memtable, with deletes, deltas and a few values that the kernel leaves to its caller. */
async function layered(random, operator) {
  const [db, model] = [await openStore({ operator, mergeFactor: 50 }), new Model()];
  function write(count) {
    for (; count > 0; count--) {
      const [method, key] = [random.pick(['put', 'insert', 'delta', 'delta', 'delete']), numbered(random.below(KEYS))];
      const text = random.pick(['a', 'é', 'text ']).repeat(random.chance(0.002) ? 70_000 : random.below(30));
      for (const target of [db, model]) target[method](key, method === 'delete' ? undefined : text);
    }
  }
  for (let run = 0; run < 4; run++) {
    await db.flush();
    write(KEYS);
  }
  return { db, model, write };
}

/** Returns a function that takes some rows, checks them, and says whether there are more. */
function beginScan({ db, model }, random) {
  const range = { reverse: random.chance(0.5), gte: numbered(random.below(KEYS / 2)), offset: random.pick([0, 0, 40]) };
  const hasValues = random.chance(0.7);
  const rows = hasValues ? db.range(range) : db.keys(range);
  const expected = model.range(range).map((row) => (hasValues ? row : [row[0]]));
  return (count) => {
    const found = random.list(count, () => rows.next().value).filter((row) => row !== undefined);
    expectRows(hasValues ? found : found.map((key) => [key]), expected.splice(0, count));
    return found.length === count;
  };
}

test.each(seeds(scaled(1, 20)))('dozens of iterators take turns, among writes and merges (seed %i)', async (seed) => {
  const random = new Random(seed);
  const stores = [await layered(random, 'concat'), await layered(random, 'concat')];
  const scans = random.list(40, () => beginScan(random.pick(stores), random));
  for (let step = 0; scans.length > 0; step++) {
    const index = random.below(scans.length);
    if (!scans[index](random.pick([1, 1, 4, 60]))) scans.splice(index, 1);
    const store = random.pick(stores);
    store.write(1);
    if (step % 150 === 149) await store.db.optimize();
  }
  expect(stores.map(({ db }) => db.stats().openIterators)).toEqual([0, 0]);
});

test("an operator that scans another store many times over does not disturb its own store's scans", async () => {
  const random = new Random(1);
  const [own, other] = [
    await layered(random, { name: 'nosy', module: fixture('nosy.js') }),
    await layered(random, 'concat'),
  ];
  let calls = 0;
  onTestFinished(() => whenCombining(undefined));
  whenCombining(() => {
    if (calls++ % 20 === 0) for (let count = 0; count < 10; count++) other.db.keys().next();
  });
  let scans = random.list(3, () => beginScan(own, random));
  while (scans.length > 0) scans = scans.filter((take) => take(7));
  expect(calls).toBeGreaterThan(100);
});

test.each(scaled([0], [0, 1]))('many stores flush and merge at once, with %i workers each', async (workers) => {
  const options = { workers, memoryBytes: 1 << 20, memtableBytes: 4096, mergeFactor: 2 };
  const stores = await Promise.all(seeds(scaled(12, 30)).map(() => openStore(options)));
  for (let round = 0; round < 2; round++) {
    // Each has sealed memtables waiting, and from the second round on also flushes while the others' are under way.
    for (const [index, db] of stores.entries()) {
      for (let key = 0; key < 400 * (round + 1); key++) db.delta(numbered(key), index);
      await new Promise(setImmediate);
    }
  }
  await Promise.all(stores.map((db) => db.optimize()));
  for (const [index, db] of stores.entries()) {
    const expected = Array.from({ length: 800 }, (_, key) => [numbered(key), key < 400 ? 2 * index : index]);
    expectRows([...db.range()], expected);
  }
});
