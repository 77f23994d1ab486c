// Sorts, merges and searches go by a few bytes of each key, and fall back on the rest. These keys make those bytes tie.

import { mergeStores } from 'runfold';
import { describe, expect, test } from 'vitest';
import { Model } from '../../support/model.js';
import { Random } from '../../support/random.js';
import { filesIn, freshPath, makeStore, openStore, rowsAt } from '../../support/stores.js';

const SHAPES = {
  'one long prefix': (random) => `${'p'.repeat(300)}${random.below(3000)}`,
  'a prefix for each tenant': (random) => `tenant-${random.below(12)}/a/long/way/down/${random.below(300)}`,
  'prefixes within prefixes': (random) => random.list(6, () => `${random.below(3)}------`).join(''),
  'each a prefix of the next': (random) => 'a'.repeat(random.below(400)),
  'the lowest and highest bytes': (random) => Buffer.from(random.list(random.below(12), () => random.pick([0, 255]))),
  'zeros at the end': (random) => Buffer.from([random.below(40), ...Array(random.below(20)).fill(0)]),
  'numbers that differ late': (random) => random.pick([-1, 1]) * (2 ** 52 + random.below(1000)),
  'arrays of small numbers': (random) => random.list(random.below(5), () => random.below(5)),
  'a few hot keys among others': (random) => `k${random.below(random.chance(0.8) ? 3 : 2000)}`,
};

/** Joined texts show the order in which a key's records were folded. */
const OPTIONS = { operator: 'concat', mergeFactor: 64, fanIn: 64 };

function write(targets, random, keyOf, count) {
  for (let index = 0; index < count; index++) {
    const call = random.weighted({ delta: 20, put: 1, insert: 2, delete: 1 });
    const [key, value] = [keyOf(random), random.below(36).toString(36)];
    for (const target of targets) target[call](key, value);
  }
}

const asText = (rows) => [...rows].map((row) => JSON.stringify(row)).join('\n');

function expectSame(db, model, random, keyOf) {
  for (const range of [{}, { gte: keyOf(random) }, { lt: keyOf(random) }]) {
    for (const reverse of [false, true]) {
      expect(asText(db.range({ ...range, reverse }))).toBe(asText(model.range({ ...range, reverse })));
    }
  }
  const keys = random.list(300, () => keyOf(random));
  expect(db.getMany(keys)).toEqual(keys.map((key) => model.get(key)));
}

describe.each(Object.entries(SHAPES))('keys with %s', (_, keyOf) => {
  test('come out of one large memtable in order, each folded oldest first', async () => {
    const [db, model, random] = [await openStore(OPTIONS), new Model(), new Random(1)];
    write([db, model], random, keyOf, 8000);
    expectSame(db, model, random, keyOf);
    await db.flush();
    expectSame(db, model, random, keyOf);
  });

  test('are read from many runs, and merged', async () => {
    const [db, model, random] = [await openStore(OPTIONS), new Model(), new Random(2)];
    for (let run = 0; run < 20; run++) {
      write([db, model], random, keyOf, random.pick([5, 100, 600]));
      await db.flush();
    }
    expect(db.stats().depth).toBeGreaterThan(8);
    expectSame(db, model, random, keyOf);
    await db.optimize();
    expectSame(db, model, random, keyOf);
  });

  test('are merged from many stores', async () => {
    const [model, random, inputs, output] = [new Model(), new Random(3), [], freshPath()];
    for (let store = 0; store < 10; store++) {
      const own = new Model();
      inputs.push(await makeStore((db) => write([db, own], random, keyOf, 400), OPTIONS));
      for (const [key, value] of own.range()) model.delta(key, value);
    }
    await mergeStores(inputs, output, { as: 'delta', workers: 0 });
    expect(asText(await rowsAt(output))).toBe(asText(model.range()));
  });
});

test('more tiny records than one tree takes are all found, counted and ranked', async () => {
  const count = 1_200_000;
  const path = freshPath();
  const db = await openStore({}, path);
  await db.ingest(
    (function* () {
      for (let index = 0; index < count; index++) yield [(index * 7919) % count, null];
    })(),
  );
  await db.optimize();
  expect(filesIn(path, '.tree').length).toBeGreaterThan(1);
  let next = 0;
  for (const key of db.keys()) next = key === next ? next + 1 : NaN;
  expect([next, db.count()]).toEqual([count, count]);
  for (let key = 0; key < count; key += 9973) {
    expect([db.get(key), ...db.keys({ offset: key, limit: 1 })]).toEqual([null, key]);
  }
});
