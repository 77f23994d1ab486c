// Seeded lists of operations, run against a store and against a plain model.

import { deepStrictEqual } from 'node:assert';
import { describe, expect, test } from 'vitest';
import { anyKey, numbered } from './support/keys.js';
import { Model } from './support/model.js';
import { Random, seeds } from './support/random.js';
import { filesIn, freshPath, openStore, rowsAt } from './support/stores.js';

const SETUPS = [
  { memtableBytes: 4096, mergeFactor: 2, fanIn: 2, workers: 0 },
  { memtableBytes: 4096, mergeFactor: 3, workers: 1, operator: 'concat' },
  { memtableBytes: 8192, mergeFactor: 4, fanIn: 3, workers: 2, compression: 'none' },
  { memtableBytes: 4096, mergeFactor: 50, fanIn: 4, workers: 0, operator: 'concat', memoryBytes: 1 << 20 },
  { memtableBytes: 65536, mergeFactor: 2, workers: 3, durability: 'disk' },
  { workers: 0, operator: 'concat' },
];

const KEY_MAKERS = {
  'keys of every type': (random) => {
    const keys = random.list(600, () => anyKey(random));
    return () => random.pick(keys);
  },
  'a few hot keys': (random) => () => numbered(Math.floor(random.fraction() ** 4 * 3000)),
  'rising keys': (random) => {
    let next = 0;
    return () => (random.chance(0.9) ? next++ : Math.max(next - random.below(60), 0));
  },
};

const STEPS = {
  write: 60,
  burst: 3,
  batch: 6,
  deleteRange: 1,
  ingest: 0.7,
  read: 14,
  scan: 8,
  snapshot: 1,
  yield: 5,
  flush: 1,
  optimize: 0.4,
  checkpoint: 0.1,
  reopen: 0.3,
};

class Trial {
  model = new Model();
  snapshots = [];

  constructor(seed, options, makeKeys) {
    this.random = new Random(seed);
    this.options = options;
    this.key = makeKeys(this.random);
    this.path = freshPath();
  }

  value() {
    const { random } = this;
    if (this.options.operator !== 'concat') return random.between(-5, 5) * random.pick([1, 100, 1e9]);
    return random.pick(['x', 'y', 'é', '']).repeat(random.chance(0.005) ? 3000 : random.below(40)) + random.below(10);
  }

  bounds() {
    const names = this.random.pick([
      [],
      ['gt'],
      ['lte'],
      ['gte', 'lt'],
      ['gt', 'lte'],
      ['gt', 'gte', 'lt', 'lte'],
      ['prefix'],
    ]);
    const bounds = Object.fromEntries(names.map((name) => [name, this.key()]));
    if (!('prefix' in bounds)) return bounds;
    const { prefix } = bounds;
    if (typeof prefix === 'string') return { prefix: [...prefix].slice(0, -1).join('') };
    return typeof prefix === 'object' ? { prefix: prefix.slice(0, -1) } : { gte: prefix };
  }

  writeTo(target) {
    const method = this.random.weighted({ put: 3, insert: 2, delta: 4, delete: 2 });
    const args = method === 'delete' ? [this.key()] : [this.key(), this.value()];
    target[method](...args);
    this.model[method](...args);
  }

  deleteRangeIn(target) {
    const range = this.random.chance(0.1) ? this.bounds() : { gte: this.key(), lt: this.key() };
    // Mostly narrow ones, or little would ever reach the base.
    if (this.model.range(range).length > 100 && this.random.chance(0.9)) return;
    target.deleteRange(range);
    this.model.deleteRange(range);
  }

  /** The store itself, or an earlier moment of it. */
  anyReader() {
    return this.random.pick([[this.db, this.model], [this.db, this.model], ...this.snapshots]);
  }

  write() {
    this.writeTo(this.db);
  }

  burst() {
    for (let count = this.random.pick([50, 300, 1500]); count > 0; count--) this.write();
  }

  batch() {
    const batch = this.db.batch();
    for (let count = this.random.below(60); count > 0; count--) {
      if (this.random.chance(0.005)) this.deleteRangeIn(batch);
      else this.writeTo(batch);
    }
    batch.commit();
  }

  deleteRange() {
    this.deleteRangeIn(this.db);
  }

  async ingest() {
    const as = this.random.pick(['put', 'insert', 'delta', 'delete']);
    const rows = this.random.list(this.random.below(700), () => [this.key(), this.value()]);
    await this.db.ingest(rows, { as });
    for (const row of rows) this.model[as](...row);
  }

  read() {
    const [reader, model] = this.anyReader();
    const keys = this.random.list(3, this.key);
    deepStrictEqual(
      reader.getMany(keys),
      keys.map((key) => model.get(key)),
    );
    deepStrictEqual(reader.has(keys[0]), model.has(keys[0]));
  }

  scan() {
    const { random } = this;
    const [reader, model] = this.anyReader();
    const range = { ...this.bounds(), reverse: random.chance(0.5) };
    if (random.chance(0.7)) range.limit = random.pick([0, 1, 10, 200]);
    if (random.chance(0.4)) range.offset = random.pick([1, 30, 300, 2000]);
    const expected = model.range(range);
    const [rows, keys] = [reader.range(range), reader.keys(range)];
    deepStrictEqual(reader.count(range), expected.length);
    // An iterator sees the store as it was at the call.
    this.write();
    deepStrictEqual([...rows], expected);
    deepStrictEqual(
      [...keys],
      expected.map(([key]) => key),
    );
  }

  snapshot() {
    this.snapshots.push([this.db.snapshot(), this.model.snapshot()]);
    if (this.snapshots.length > 2) this.snapshots.shift()[0].close();
  }

  yield() {
    return new Promise(setImmediate);
  }

  flush() {
    return this.db.flush();
  }

  async optimize() {
    const bounds = this.bounds();
    await this.db.optimize(bounds);
    if (Object.keys(bounds).length === 0) expect(this.db.stats().depth).toBeLessThanOrEqual(1);
  }

  async checkpoint() {
    const [copy, expected] = [freshPath(), this.model.range()];
    const copying = this.db.checkpoint(copy);
    this.burst();
    await copying;
    deepStrictEqual(await rowsAt(copy), expected);
  }

  async reopen() {
    await this.db?.close();
    this.snapshots = [];
    this.db = await openStore(this.options, this.path);
  }
}

describe.each(Object.keys(KEY_MAKERS))('with %s', (keys) => {
  const cases = SETUPS.flatMap((options, index) =>
    seeds(Number(process.env.MODEL_SEEDS ?? 1)).map((seed) => [options, 100 * seed + index]),
  );

  test.each(cases)('a store with %j agrees with the model (seed %i)', async (options, seed) => {
    const trial = new Trial(seed, options, KEY_MAKERS[keys]);
    await trial.reopen();
    for (let step = 0; step < 900; step++) {
      const waiting = trial[trial.random.weighted(STEPS)]();
      if (waiting !== undefined) await waiting;
    }
    deepStrictEqual([...trial.db.range()], trial.model.range());
    expect(trial.db.stats()).toMatchObject({ backgroundError: undefined, openIterators: 0 });
    await trial.db.close();

    const left = filesIn(trial.path, '.tree').length;
    const reopened = await openStore({ readOnly: true }, trial.path);
    deepStrictEqual([...reopened.range({ reverse: true })], trial.model.range({ reverse: true }));
    expect(reopened.stats()).toMatchObject({ trees: left, memtableBytes: 0 });
    expect(filesIn(trial.path)).toHaveLength(left + 3);
  });
});
