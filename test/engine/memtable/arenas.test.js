// A memtable that outgrows its arena: by one giant batch, or by a log that was written with a larger budget.

import { equal } from 'node:assert';
import { expect, test } from 'vitest';
import { MAX_ARENA } from '../../../dist/engine/memtable/arena-pool.js';
import { copyOf } from '../../support/damage.js';
import { Model } from '../../support/model.js';
import { Random } from '../../support/random.js';
import { allRowsIn, expectRows } from '../../support/readings.js';
import { IS_LONG, scaled } from '../../support/scale.js';
import { freshPath, openStore, rowsAt } from '../../support/stores.js';

test.each([
  ['add', (random) => random.below(1000)],
  ['concat', (random) => random.below(36).toString(36)],
])('a long log of %s is read, copied and recovered with a small memtable', async (operator, operandOf) => {
  const [path, model, random] = [freshPath(), new Model(), new Random(1)];
  const db = await openStore({ operator }, path);
  for (let index = 0; index < scaled(4000, 40_000); index++) {
    const method = random.weighted({ delta: 20, put: 2, insert: 3, delete: 2, deleteRange: 0.1 });
    const key = random.below(3000);
    const args = { delete: [key], deleteRange: [{ gte: key, lt: key + 40 }] }[method] ?? [key, operandOf(random)];
    for (const target of [db, model]) target[method](...args);
    if (random.chance(0.02)) await null;
  }
  await db.sync();
  expect(db.stats().flushes).toBe(0);

  for (const readOnly of [true, false]) {
    const small = await openStore({ memtableBytes: 4096, readOnly }, copyOf(path));
    const keys = random.list(500, () => random.below(3000));
    expectRows(allRowsIn(small), model.range());
    expectRows(allRowsIn(small, true), model.range({ reverse: true }));
    expect([small.count(), small.getMany(keys)]).toEqual([model.range().length, keys.map((key) => model.get(key))]);
    const copy = freshPath();
    await small.checkpoint(copy);
    expectRows(await rowsAt(copy), model.range());
  }
});

const KEYS = 1000;

test.runIf(IS_LONG).each([
  ['records', MAX_ARENA.records + 100 * KEYS, 0],
  // So many that a flush cannot sort them all at once.
  ['bytes', 13 * KEYS, (3.2 * MAX_ARENA.bytes) / (13 * KEYS)],
])('a batch of more %s than an arena takes is read, replayed and flushed whole', async (_, least, valueBytes) => {
  const [path, rounds, value] = [freshPath(), Math.ceil(least / KEYS), Buffer.alloc(Math.floor(valueBytes), 'value')];
  const db = await openStore({ workers: 1 }, path);
  await db.put(['sum', -1], 'under the range delete');
  await db.flush();
  const batch = db.batch();
  for (let round = 0; round < rounds; round++) {
    if (round === rounds - 1) batch.deleteRange({ under: ['sum'], lt: 10 });
    for (let key = 0; key < KEYS; key++) {
      batch.delta(['sum', key], 1);
      if (valueBytes > 0) batch.put(['value', round, key], value);
    }
  }
  const committed = batch.commit();
  const sums = Array.from({ length: KEYS }, (_, key) => [['sum', key], key < 10 ? 1 : rounds]);
  function expectWhole(store) {
    expectRows([...store.range({ under: ['sum'] })], sums);
    let count = 0;
    for (const [, found] of store.range({ under: ['value'], reverse: true })) count += Number(found.equals(value));
    equal(count, valueBytes > 0 ? rounds * KEYS : 0);
  }
  expectWhole(db);
  // The log has been written by then, and the flush has not begun.
  await null;
  const copy = copyOf(path);
  await committed;
  await db.flush();
  expectWhole(db);
  for (const readOnly of [true, false]) {
    const replayed = await openStore({ readOnly }, copy);
    expectWhole(replayed);
    await replayed.close();
  }
});
