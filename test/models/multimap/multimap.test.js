import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { mergeStores } from 'runfold';
import { Multimap } from 'runfold/multimap';
import { expect, test } from 'vitest';
import { killWriter, multimapStep } from '../../fixtures/models-writer.js';
import { bytesReadBy } from '../../support/disk-reads.js';
import { anyKey } from '../../support/keys.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { pagesTouched, TINY, thrownBy } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { freshPath, makeStore, openStore, ROOT } from '../../support/stores.js';

/** A sorted set of values for each key. */
class ModelMultimap {
  #sets = new Model();

  add(key, value) {
    this.#sets.insert(key, new Model());
    this.#sets.get(key).put(value, true);
  }

  remove(key, value) {
    this.#sets.get(key)?.delete(value);
    if (this.values(key).length === 0) this.removeKey(key);
  }

  removeKey(key) {
    this.#sets.delete(key);
  }

  removeKeys(bounds) {
    this.#sets.deleteRange(bounds);
  }

  values(key, range) {
    return (this.#sets.get(key)?.range(range) ?? []).map(([value]) => value);
  }

  keys(range) {
    return this.#sets.range(range).map(([key]) => key);
  }

  range({ offset = 0, limit = Infinity, ...rest } = {}) {
    const pairsOf = (key) => this.values(key, { reverse: rest.reverse }).map((value) => [key, value]);
    return this.keys(rest).flatMap(pairsOf).slice(offset).slice(0, limit);
  }
}

test.each(seeds(scaled(1, 4)))(
  'multimaps agree with a model, beside each other and plain keys (seed %i)',
  async (seed) => {
    const random = new Random(seed);
    const keys = random.list(25, () => anyKey(random));
    const values = random.list(60, () => anyKey(random));
    const boundsIn = (choices) => {
      const names = ['gt', 'gte', 'lt', 'lte'].filter(() => random.chance(0.3));
      const prefix = random.pick(choices);
      const bounds = Object.fromEntries(names.map((name) => [name, random.pick(choices)]));
      return prefix.slice && !prefix.isWellFormed && random.chance(0.5) ? { prefix: prefix.slice(0, 1) } : bounds;
    };
    const rangeIn = (choices) => ({
      ...(random.chance(0.1) ? { prefix: 'a' } : boundsIn(choices)),
      reverse: random.chance(0.5),
      offset: random.pick([0, 0, 1, 5]),
      limit: random.pick([Infinity, Infinity, 0, 3]),
    });
    const path = await makeStore((db) => db.put(['multimap', 'a'], 'mine'));
    const models = { a: new ModelMultimap(), ab: new ModelMultimap() };
    for (let opening = 0; opening < scaled(3, 5); opening++) {
      const db = await openStore({ ...TINY, mergeFactor: 2 }, path);
      for (let step = 0; step < 300; step++) {
        const batch = random.chance(0.3) ? db.batch() : undefined;
        for (const [name, model] of Object.entries(models)) {
          const method = random.weighted({ add: 300, remove: 80, removeKey: 3, removeKeys: 0.5 });
          const key = keys[Math.min(random.below(25), random.below(25))];
          const args = method === 'removeKeys' ? [boundsIn(keys)] : [key, random.pick(values)];
          const multimap = new Multimap(db, name);
          (batch ? multimap.in(batch) : multimap)[method](...args);
          model[method](...args);
        }
        await batch?.commit();
        if (step % 5 !== 0) continue;

        const name = random.pick(['a', 'ab']);
        const [multimap, model] = [new Multimap(db, name), models[name]];
        const [key, value, range, ofValues] = [random.pick(keys), random.pick(values), rangeIn(keys), rangeIn(values)];
        deepStrictEqual([...multimap.range(range)], model.range(range));
        deepStrictEqual([...multimap.keys(range)], model.keys(range));
        deepStrictEqual([...multimap.values(key, ofValues)], model.values(key, ofValues));
        expect(multimap.count(range)).toBe(model.range(range).length);
        expect(multimap.countValues(key, ofValues)).toBe(model.values(key, ofValues).length);
        expect(multimap.hasKey(key)).toBe(model.values(key).length > 0);
        expect(multimap.has(key, value)).toBe(model.values(key, { gte: value, lte: value }).length > 0);
      }
      expect(db.get(['multimap', 'a'])).toBe('mine');
      expect(db.stats()).toMatchObject({ openIterators: 0, openSnapshots: 0 });
      await db.close();
    }
  },
);

function storeOfManyValues() {
  const pairs = Array.from({ length: 60_000 }, (_, at) => [['multimap', 'm', at % 3, at], 0]);
  return makeStore((db) => db.ingest(pairs));
}

test('no write reads, and listing or counting keys does not read all their values', async () => {
  const db = await openStore({}, await storeOfManyValues());
  const multimap = new Multimap(db, 'm');
  const all = bytesReadBy(() => expect([...multimap.range()]).toHaveLength(60_000));
  expect(bytesReadBy(() => expect([...multimap.keys()]).toEqual([0, 1, 2]))).toBeLessThan(all / 4);
  expect(bytesReadBy(() => expect(multimap.countValues(1)).toBe(20_000))).toBeLessThan(all / 4);
  const write = () => [
    multimap.add(0, 3),
    multimap.remove(0, 6),
    multimap.removeKey(1),
    multimap.removeKeys({ gt: 1 }),
  ];
  expect(bytesReadBy(() => expect(pagesTouched(db, write)).toBe(0))).toBe(0);
  expect(multimap.count()).toBe(19_999);
});

test('results see the state at the call, work with for await, and are freed when left', async () => {
  const db = await openStore({}, await storeOfManyValues());
  const multimap = new Multimap(db, 'm');
  const [keys, left, unstarted] = [multimap.keys(), multimap.range(), multimap.keys()];
  const snapshot = db.snapshot();
  await multimap.removeKeys({});
  const found = [];
  for await (const key of keys) found.push(key);
  for await (const pair of left) if (found.push(pair) === 5) break;
  unstarted.return();
  expect(found).toEqual([0, 1, 2, [0, 0], [0, 3]]);
  expect(db.stats()).toMatchObject({ openIterators: 0, openSnapshots: 1 });
  expect([[...new Multimap(snapshot, 'm').keys()], multimap.count()]).toEqual([[0, 1, 2], 0]);
  expect(thrownBy(() => new Multimap(snapshot, 'm').add(1, 1)).code).toBe('RUNFOLD_READ_ONLY');
});

test("writes in a caller's batch wait for its commit, and a reader sees them after refresh", async () => {
  const path = freshPath();
  const db = await openStore({}, path);
  const reader = await openStore({ readOnly: true }, path);
  const tags = new Multimap(db, 'tags');
  const batch = db.batch().put('post', 'text');
  tags.in(batch).add('red', 'post').add('red', 'post').add('new', 'post');
  expect(tags.count()).toBe(0);
  await batch.commit();
  await reader.refresh();
  expect([...new Multimap(reader, 'tags').keys()]).toEqual(['new', 'red']);
  expect(thrownBy(() => new Multimap(reader, 'tags').add(1, 1)).code).toBe('RUNFOLD_READ_ONLY');
});

test.each(['put', 'insert', 'delta'])('merging stores as %s gives the union of their pairs', async (as) => {
  const storeOf = (values) => makeStore((db) => values.map((value) => new Multimap(db, 'm').add('key', value)));
  const output = freshPath();
  await mergeStores([await storeOf([1, 2]), await storeOf([2, 3])], output, { as, workers: 0 });
  expect([...new Multimap(await openStore({}, output), 'm').values('key')]).toEqual([1, 2, 3]);
});

test('bad input throws at the call, and changes nothing', async () => {
  const db = await openStore();
  const multimap = new Multimap(db, 'm');
  await multimap.add('key', 1);
  const calls = {
    INVALID_KEY: [
      () => multimap.add('key', {}),
      () => multimap.add(Number.NaN, 1),
      () => multimap.remove('key'),
      () => multimap.has('key'),
      () => multimap.removeKey(),
      () => multimap.values(null),
    ],
    TOO_LARGE: [() => multimap.add('k'.repeat(9000), 'v'.repeat(9000))],
    INVALID_OPTION: [
      () => new Multimap(Promise.resolve(db), 'm'),
      () => new Multimap(db, ''),
      () => multimap.in(db),
      () => multimap.removeKeys(),
      () => multimap.removeKeys({ gte: undefined }),
      () => multimap.removeKeys({ limit: 1 }),
      () => multimap.range({ under: [] }),
      () => multimap.count('key'),
      () => multimap.keys({ limit: -1 }),
    ],
  };
  for (const [code, list] of Object.entries(calls)) {
    for (const call of list) expect(thrownBy(call).code, String(call)).toBe(`RUNFOLD_${code}`);
  }
  expect([...db.range()]).toEqual([[['multimap', 'm', 'key', 1], 0]]);
  expect(db.stats()).toMatchObject({ openIterators: 0, openSnapshots: 0 });
});

test('after kill -9, a multimap holds a prefix of the batches that it joined', async () => {
  const path = await makeStore(() => {});
  const model = new ModelMultimap();
  let steps = 0;
  for (const lifeMs of scaled([0, 120], [0, 40, 120, 15])) {
    const resolved = await killWriter('multimap', path, steps + 1, lifeMs);
    const db = await openStore({ readOnly: true }, path);
    expect(db.get('steps')).toBeGreaterThanOrEqual(resolved);
    while (steps < db.get('steps')) for (const [method, ...args] of multimapStep(++steps)) model[method](...args);
    deepStrictEqual([...new Multimap(db, 'm').range()], model.range());
    await db.close();
  }
  expect(model.range().length).toBeGreaterThan(0);
});

test('the example', () => {
  const output = execFileSync(process.execPath, ['examples/multimap.js'], { cwd: ROOT, encoding: 'utf8' });
  expect(output.trimEnd().split('\n')).toEqual([
    'Named Ada: 1 (London), 4 (Turin)',
    'Ada: 2',
    'Alan: 1',
    'After the renaming: Ada 4, Alan 2, Augusta 1',
  ]);
});
