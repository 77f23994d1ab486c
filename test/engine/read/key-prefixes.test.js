// What layers on the engine need to keep their keys apart and in order.

import { compareKeys } from 'runfold';
import { expect, test } from 'vitest';
import { anyKey } from '../../support/keys.js';
import { Model, compareKeys as plainOrder } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import { codeOf, openStore } from '../../support/stores.js';

test.each(seeds(scaled(1, 3)))('under applies the bounds to the next element (seed %i)', async (seed) => {
  const [db, model, random] = [await openStore(), new Model(), new Random(seed)];
  const parts = random.list(12, () => anyKey(random, 1));
  const partsOf = (count) => random.list(count, () => random.pick(parts));
  for (let step = 0; step < 1000; step++) {
    for (const key of [partsOf(random.below(4)), [...partsOf(1), anyKey(random, 1)], anyKey(random)]) {
      for (const target of [db, model]) target.put(key, step);
    }
    const bounds = { under: partsOf(random.below(3)) };
    for (const name of ['gt', 'gte', 'lt', 'lte', 'prefix']) {
      const bound = random.chance(0.5) ? random.pick(parts) : anyKey(random, 1);
      if (random.chance(0.25) && (name !== 'prefix' || bound.length !== undefined)) bounds[name] = bound;
    }
    const range = { ...bounds, reverse: random.chance(0.5), limit: 20 };
    expect([range, [...db.range(range)]]).toEqual([range, model.range(range)]);
    if (random.chance(0.02)) for (const target of [db, model]) target.deleteRange(bounds);
  }
  expect([...db.range()]).toEqual(model.range());
});

test('compareKeys orders keys as a store does, and refuses what is no key', async () => {
  const random = new Random(1);
  const keys = random.list(2000, () => anyKey(random));
  const pairs = keys.map((key) => [key, random.pick(keys)]);
  const signs = (compare) => pairs.map(([a, b]) => Math.sign(compare(a, b)) || 0);
  expect(signs(compareKeys)).toEqual(signs(plainOrder));
  expect(await codeOf(() => compareKeys(1, null))).toBe('RUNFOLD_INVALID_KEY');
});
