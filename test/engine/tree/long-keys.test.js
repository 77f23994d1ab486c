// Long keys, in the trees and in the manifest.

import { statSync } from 'node:fs';
import { verify } from 'runfold';
import { expect, test } from 'vitest';
import { numbered } from '../../support/keys.js';
import { noiseOf } from '../../support/large-values.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { expectRows } from '../../support/readings.js';
import { putAll } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { filesIn, freshPath, makeStore, openStore, rowsAt } from '../../support/stores.js';

const textOf = (length, seed) => noiseOf(length, seed).toString('base64').slice(0, length);
const bytesOf = (path, ending) => filesIn(path, ending).reduce((sum, file) => sum + statSync(file).size, 0);

test.each([3900, 4200, 16_000])('keys that share %i bytes take far less than that on disk', async (length) => {
  const shared = textOf(length, 1);
  const rows = seeds(500).map((index) => [shared + numbered(index), index]);
  const path = await makeStore((db) => putAll(db, rows).then(() => db.optimize()));
  expect(bytesOf(path, '.tree') / rows.length).toBeLessThan(length / 4);
  expectRows(await rowsAt(path), rows);
});

test.each([
  ['differ at once', (index) => numbered(index) + textOf(16_000, index)],
  ['differ only at their ends', (index) => textOf(16_000, 0) + numbered(index)],
])('on a small budget, long keys that %s swell neither the trees nor the manifest', async (_, keyOf) => {
  const rows = seeds(scaled(150, 500)).map((index) => [keyOf(index), index]);
  const keyBytes = rows.length * 16_000;
  const path = await makeStore(
    async (db) => {
      for (const row of new Random(1).shuffled(rows)) await db.put(...row);
      await db.optimize();
    },
    { memoryBytes: 1 << 20 },
  );
  expect(bytesOf(path, '.manifest')).toBeLessThan(keyBytes / 20);
  expect(bytesOf(path, '.tree')).toBeLessThan(1.5 * keyBytes);
  expectRows(await rowsAt(path), rows);
});

test.each(seeds(scaled(2, 40)))('bounds that are shorter than their keys hide no row (seed %i)', async (seed) => {
  const [random, path, model] = [new Random(seed), freshPath(), new Model([], (...both) => Buffer.concat(both))];
  // Few parts, so that keys part at many lengths, and some of them all 255, which has no next prefix.
  const parts = [Buffer.alloc(150, 255), Buffer.alloc(150, 0), Buffer.of(255), noiseOf(140, 1), noiseOf(700, 2)];
  const anyKey = () => Buffer.concat(random.list(random.between(1, 5), () => random.pick(parts)));
  const options = { memtableBytes: 4096, mergeFactor: 3, operator: 'concat' };
  let db = await openStore(options, path);
  for (let round = 0; round < 12; round++) {
    for (let count = random.pick([2, 40]); count > 0; count--) {
      const [method, key, value] = [random.pick(['put', 'delta']), anyKey(), random.bytes(20)];
      for (const target of [db, model]) target[method](key, value);
    }
    const prefix = Buffer.concat([anyKey(), random.pick(parts)]);
    for (const target of [db, model]) target.deleteRange({ prefix });
    await (random.chance(0.5) ? db.flush() : db.optimize({ gte: anyKey(), lt: anyKey() }));
    if (round % 3 === 2) db = await db.close().then(() => openStore(options, path));
    for (const range of [{}, { gt: anyKey(), reverse: true }, { lte: anyKey(), offset: 5 }]) {
      expectRows([...db.range(range)], model.range(range));
      expect(db.count(range)).toBe(model.range(range).length);
    }
    expectRows(
      model.range().map(([key]) => [key, db.get(key)]),
      model.range(),
    );
  }
  await db.close();
  expect(await verify(path)).toEqual({ ok: true, damage: [] });
});
