// A memtable folds the repeats of a key once they are logged. Nobody who looked before may see that, nor any refused write.

import { equal } from 'node:assert';
import { statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { SimulatedHost } from '../../faults/host.js';
import { rowsOn } from '../../faults/trial.js';
import compose from '../../fixtures/affine.js';
import { whenCombining } from '../../fixtures/nosy.js';
import { copyOf } from '../../support/damage.js';
import { Model } from '../../support/model.js';
import { add, concat, max } from '../../support/operators.js';
import { Random, seeds } from '../../support/random.js';
import { allRowsIn, expectRows } from '../../support/readings.js';
import { scaled } from '../../support/scale.js';
import { codeOf, filesIn, fixture, freshPath, openStore, rowsAt } from '../../support/stores.js';

/** The sums keep changing their length, so some are folded in place and some move. */
const OPERATORS = [
  ['add', add, (random) => random.pick([1, 1, -1, 200, -200, 70_000, -70_000, 0.5])],
  ['max', max, (random) => random.below(random.pick([100, 100_000]))],
  ['concat', concat, (random) => random.below(36).toString(36)],
  [{ name: 'affine', module: fixture('affine.js') }, compose, (random) => [random.between(2, 99), random.below(99)]],
].map(([operator, combine, operandOf]) => [operator.name ?? operator, { operator, combine, operandOf }]);

describe.each(OPERATORS)('under %s', (_, { operator, combine, operandOf }) => {
  function write(targets, random, keyCount) {
    const method = random.weighted({ delta: 40, put: 2, insert: 3, delete: 2, deleteRange: 0.2 });
    const key = random.below(keyCount);
    const args = { delete: [key], deleteRange: [{ gte: key, lt: key + 3 }] }[method] ?? [key, operandOf(random)];
    return targets.map((target) => target[method](...args))[0];
  }

  test.each(seeds(scaled(1, 20)))('snapshots, iterators and checkpoints see no later fold (seed %i)', async (seed) => {
    const [db, model, random] = [await openStore({ operator }), new Model([], combine), new Random(seed)];
    // Each takes hold of the store, and returns the way to read it later.
    const HOLDS = {
      snapshot() {
        const snapshot = db.snapshot();
        return (expected) => {
          expectRows(allRowsIn(snapshot, true).reverse(), expected);
          expect(snapshot.getMany(expected.map(([key]) => key))).toEqual(expected.map(([, value]) => value));
          snapshot.close();
        };
      },
      iterator() {
        const rows = db.range();
        const first = random.list(random.below(3), () => rows.next().value).filter(Boolean);
        return (expected) => expectRows([...first, ...rows], expected);
      },
      checkpoint() {
        const path = freshPath();
        const copying = db.checkpoint(path);
        return async (expected) => expectRows(await copying.then(() => rowsAt(path, { operator })), expected);
      },
    };
    const held = [];
    for (let step = 0; step < scaled(120, 300); step++) {
      for (let count = random.below(20); count > 0; count--) write([db, model], random, 12);
      // The writes are logged, and so folded, before it takes hold or after.
      if (random.chance(0.6)) await null;
      if (random.chance(0.3)) {
        const read = HOLDS[random.weighted({ snapshot: 10, iterator: 10, checkpoint: 1 })]();
        held.push(read.bind(null, model.range()));
      }
      if (held.length > 0 && random.chance(0.35)) await held.splice(random.below(held.length), 1)[0]();
    }
    for (const read of held) await read();
    expectRows(allRowsIn(db), model.range());
    expect(db.stats().flushes).toBe(0);
  });

  test.each([
    ['awaited', 1],
    ['not awaited', 0],
    ['now and then awaited', 0.1],
  ])('a hot key is right after each write that is %s', async (_, share) => {
    const [db, model, random] = [await openStore({ operator }), new Model([], combine), new Random(1)];
    for (let count = 0; count < scaled(250, 10_000); count++) {
      const operand = operandOf(random);
      const written = count % 200 > 190 ? write([db, model], random, 1) : db.delta(0, operand);
      if (count % 200 <= 190) model.delta(0, operand);
      if (random.chance(share)) await written;
      expectRows([[0, db.get(0)]], [[0, model.get(0)]]);
      if (count % 7 === 0) expectRows([...db.range()], model.range());
    }
  });

  test.each(seeds(scaled(1, 20)))('a write that the log refuses leaves no trace (seed %i)', async (seed) => {
    const [host, random] = [new SimulatedHost(new Random(seed)), new Random(seed)];
    const options = { operator, workers: 0, memoryBytes: 1 << 20 };
    const db = await openOn(host, '/store', options);
    let model = new Model([], combine);
    for (let turn = 0; turn < 60; turn++) {
      const [isRefused, tried] = [random.chance(0.3), model.snapshot()];
      host.onCall = (kind, path) => (isRefused && kind === 'write' && path.endsWith('.wal') ? 'ENOSPC' : undefined);
      const writes = random.list(random.between(1, 30), () => write([db, tried], random, 6));
      const snapshot = random.chance(0.3) ? db.snapshot() : undefined;
      const outcomes = await Promise.allSettled(writes);
      equal(outcomes.filter(({ status }) => status === 'rejected').length, isRefused ? writes.length : 0);
      if (!isRefused) model = tried;
      if (random.chance(0.5)) expectRows(allRowsIn(db), model.range());
      if (snapshot) expectRows(allRowsIn(snapshot), tried.range());
      snapshot?.close();
    }
    host.onCall = () => undefined;
    expectRows(await rowsOn(new SimulatedHost(random, host.root.copy()), '/store', options), model.range());
    await db.close();
    expectRows(await rowsOn(host, '/store', options), model.range());
  });
});

test('reading a hot key after each write calls the operator a few times, however many writes there have been', async () => {
  const db = await openStore({ operator: { name: 'nosy', module: fixture('nosy.js') } });
  const writes = 1000;
  let calls = 0;
  whenCombining(() => calls++);
  try {
    for (let count = 1; count <= writes; count++) {
      await db.delta('hot', 'x');
      equal(db.get('hot').length, count);
    }
  } finally {
    whenCombining(undefined);
  }
  expect(calls / writes).toSatisfy((each) => each >= 1 && each < 12);
});

test.each([
  ['awaited in groups', true],
  ['never awaited', false],
])('many deltas on few keys, %s, make few flushes and no long log', async (_, awaits) => {
  const [path, memtableBytes, keys, count] = [freshPath(), 1 << 18, 100, scaled(200_000, 5_000_000)];
  const db = await openStore({ memtableBytes }, path);
  let longest = 0;
  for (let index = 0; index < count; index++) {
    const written = db.delta(`key ${100 + (index % keys)}`, 1);
    if (index % 2000 > 0) continue;
    if (awaits) await written;
    const sizes = filesIn(path, '.wal').map((file) => statSync(file, { throwIfNoEntry: false })?.size ?? 0);
    longest = Math.max(longest, ...sizes);
  }
  await db.flush();
  expect(Array.from(db.range(), ([, sum]) => sum)).toEqual(Array(keys).fill(count / keys));
  // Each write takes 16 bytes, and each frame of the log a few more.
  expect(db.stats().flushes).toBeLessThanOrEqual(Math.ceil((16 * count) / (4 * memtableBytes)));
  expect(longest / memtableBytes).toSatisfy((ratio) => ratio > 3 && ratio < 4.01);
});

test('keys that begin to repeat only after many that did not are still right', async () => {
  const [path, random, sums] = [freshPath(), new Random(1), new Map()];
  const db = await openStore({}, path);
  for (let index = 0; index < 60_000; index++) {
    const key = index < 30_000 ? index : random.below(50);
    sums.set(key, index < 30_000 ? 1 : sums.get(key) + 100);
    const written = index < 30_000 ? db.put(key, 1) : db.delta(key, 100);
    if (index % 997 === 0) await written;
    if (index > 35_000 && index % 4999 === 0) equal(db.get(key), sums.get(key));
  }
  await db.sync();
  expectRows(await rowsAt(copyOf(path)), [...sums]);
  expectRows(allRowsIn(db), [...sums]);
  await db.flush();
  expectRows(allRowsIn(db), [...sums]);
});

test("with durability 'disk', a logged write is not rejected because the next turn's find the disk full", async () => {
  for (const hops of [1, 2, 3, 4, 8]) {
    const host = new SimulatedHost(new Random(hops));
    const db = await openOn(host, '/store', { workers: 0, memoryBytes: 1 << 20, durability: 'disk' });
    const first = db.delta('key', 1);
    for (let hop = 0; hop < hops; hop++) await null;
    host.onCall = (kind) => (kind === 'write' ? 'ENOSPC' : undefined);
    const second = db.delta('key', 10);
    expect(await Promise.all([first, codeOf(() => second)])).toEqual([undefined, 'RUNFOLD_IO']);
    host.onCall = () => undefined;
    expect(db.get('key')).toBe(1);
    await db.close();
  }
});
