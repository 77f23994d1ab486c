// Long calls that nobody waits for, overlapping each other and the writes, against a plain model.

import { deepStrictEqual } from 'node:assert';
import { expect, test } from 'vitest';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import { filesIn, freshPath, openStore, rowsAt } from '../../support/stores.js';

const KEYS = 3000;
const STEPS = { burst: 10, deleteRange: 3, optimize: 2, abort: 1, flush: 2, checkpoint: 0.3, read: 4, turn: 10 };

test.each(seeds(Number(process.env.MODEL_SEEDS ?? 3)))('no call disturbs another (seed %i)', async (seed) => {
  const [random, path, model] = [new Random(seed), freshPath(), new Model()];
  const options = {
    memtableBytes: 4096,
    operator: 'concat',
    mergeFactor: random.pick([2, 4]),
    fanIn: random.pick([2, 8]),
  };
  const db = await openStore({ ...options, workers: seed % 3 }, path);
  const [calls, controllers] = [[], []];
  const someRange = (width) => {
    const gte = random.below(KEYS);
    return { gte, lt: gte + random.below(width) };
  };
  const steps = {
    burst() {
      const { gte, lt } = someRange(random.pick([50, KEYS]));
      for (let count = random.pick([5, 100, 600]); count > 0; count--) {
        const [method, key] = [random.pick(['put', 'insert', 'delta', 'delta', 'delete']), random.between(gte, lt)];
        for (const target of [db, model]) target[method](key, `${count},`);
      }
    },
    deleteRange() {
      const range = someRange(400);
      for (const target of [db, model]) target.deleteRange(range);
    },
    optimize() {
      const controller = new AbortController();
      const optimizing = db.optimize(random.chance(0.3) ? {} : someRange(KEYS), { signal: controller.signal });
      const expectAborted = (error) =>
        expect([error.code, controller.signal.aborted]).toEqual(['RUNFOLD_ABORTED', true]);
      calls.push(optimizing.catch(expectAborted));
      controllers.push(controller);
    },
    abort: () => controllers.pop()?.abort(),
    flush: () => void calls.push(db.flush()),
    checkpoint() {
      const [copy, expected] = [freshPath(), model.range()];
      calls.push(db.checkpoint(copy).then(async () => deepStrictEqual(await rowsAt(copy), expected)));
    },
    read() {
      const range = { ...someRange(KEYS), reverse: random.chance(0.5), offset: random.below(200) };
      deepStrictEqual([[...db.range(range)], db.count(range)], [model.range(range), model.range(range).length]);
    },
    turn: () => new Promise((resolve) => setTimeout(resolve, random.below(8))),
  };
  for (let step = 0; step < scaled(100, 200); step++) await steps[random.weighted(STEPS)]();
  expect(db.stats().backgroundError).toBeUndefined();
  await Promise.all([db.close(), ...calls]);

  const reopened = await openStore({ readOnly: true }, path);
  deepStrictEqual([...reopened.range()], model.range());
  expect(filesIn(path, '.tree')).toHaveLength(reopened.stats().trees);
});
