// Scans remember where they found only deletes. That must save work, and never hide a row.

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { Layer } from '../../../dist/engine/memtable/layer.js';
import { SimulatedHost } from '../../faults/host.js';
import { bytesReadBy } from '../../support/disk-reads.js';
import { noiseOf } from '../../support/large-values.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { expectRows } from '../../support/readings.js';
import { PATIENTLY, putAll, UNMERGED } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { codeOf, freshPath, makeStore, openStore } from '../../support/stores.js';

const jobs = (count) => Array.from({ length: count }, (_, index) => [index, noiseOf(50, index)]);
const headOf = (reader, reverse = false) => [...reader.keys({ reverse, limit: 1 })][0];

describe.each([
  ['a queue', false],
  ['a stack', true],
])('%s', (_, reverse) => {
  const [head, gone] = reverse ? [49, 80] : [50, 20];

  /** Half of 100 jobs are taken, and `gone` is one of those. */
  async function halfDrained(db) {
    await putAll(db, jobs(100));
    await db.flush();
    for (let count = 0; count < 50; count++) db.delete(headOf(db, reverse));
    await db.sync();
    expect(headOf(db, reverse)).toBe(head);
    return db;
  }

  const WRITES = {
    put: (db) => db.put(gone, 1),
    insert: (db) => db.insert(gone, 1),
    delta: (db) => db.delta(gone, 1),
    'a put of an object': (db) => db.put(gone, { again: true }),
    'a batch': (db) => db.batch().delete(gone).put(gone, 1).commit(),
    'a batch of several parts': (db) =>
      putAll(db, [...seeds(24).map((index) => [49.5, Buffer.alloc(1 << 20, index)]), [gone, 1]]),
    'an ingest': (db) => db.ingest([[gone, 1]]),
    'an ingest of a store': async (db) => db.ingest(await makeStore((other) => other.put(gone, 1))),
  };

  test.each(Object.keys(WRITES))('gets a job back by %s, which older readers do not see', async (name) => {
    const db = await halfDrained(await openStore());
    const [snapshot, iterator] = [db.snapshot(), db.keys({ reverse })];
    await WRITES[name](db);
    // They pass the same deletes, and must not tell the store that nothing is there.
    expect([headOf(snapshot, reverse), iterator.next().value]).toEqual([head, head]);
    expect([headOf(db, reverse), db.has(gone), db.count({ gte: gone, lte: gone })]).toEqual([gone, true, 1]);
    await db.flush();
    expect([headOf(db, reverse), headOf(snapshot, reverse)]).toEqual([gone, head]);
  });

  test('keeps its jobs in a snapshot, while the store is drained', async () => {
    const db = await halfDrained(await openStore());
    const snapshot = db.snapshot();
    for (let count = 0; count < 50; count++) db.delete(headOf(db, reverse));
    expect([headOf(db, reverse), headOf(snapshot, reverse), snapshot.count()]).toEqual([undefined, head, 50]);
  });

  test('has its jobs again when the log refuses their deletes', async () => {
    const host = new SimulatedHost(new Random(1));
    const db = await openOn(host, '/data/store', { workers: 0, memoryBytes: 1 << 20 });
    onTestFinished(() => db.close());
    await halfDrained(db);
    host.onCall = (kind) => (kind === 'write' ? 'ENOSPC' : undefined);
    const deletes = seeds(30).map(() => db.delete(headOf(db, reverse)));
    const snapshot = db.snapshot();
    expect(await codeOf(() => Promise.all(deletes))).toBe('RUNFOLD_IO');
    host.onCall = () => undefined;
    headOf(snapshot, reverse);
    expect([headOf(db, reverse), db.count()]).toEqual([head, 50]);
  });

  test('gets a job back in a read-only store, when that is refreshed', async () => {
    const path = freshPath();
    const db = await halfDrained(await openStore({}, path));
    const reader = await openStore({ readOnly: true }, path);
    const snapshot = reader.snapshot();
    expect(headOf(reader, reverse)).toBe(head);
    await db.put(gone, 1);
    await reader.refresh();
    expect([headOf(snapshot, reverse), headOf(reader, reverse)]).toEqual([head, gone]);
  });

  /** The bytes read for 50 jobs, once so many have been taken. */
  async function costAfter(taken, take) {
    const db = await openStore(UNMERGED);
    await putAll(db, jobs(taken + 100));
    await db.optimize();
    for (let count = 0; count < taken; count++) db.delete(reverse ? taken + 99 - count : count);
    take(db);
    return bytesReadBy(() => seeds(50).map(() => take(db)));
  }

  const TAKES = {
    'its first key': (db) => db.delete(headOf(db, reverse)),
    'a count and its first key': (db) => db.count({ limit: 1 }) > 0 && db.delete(headOf(db, reverse)),
  };

  test.each(Object.keys(TAKES))('that is read by %s costs no more after ten times the jobs', async (name) => {
    expect(await costAfter(5000, TAKES[name])).toBeLessThan(2 * (await costAfter(500, TAKES[name])));
  });
});

test('rows of a memtable that its own range delete hides are not read again by every scan', async () => {
  const db = await openStore();
  await putAll(db, jobs(2000));
  db.deleteRange({ lt: 1999 });
  headOf(db);
  // No count of a store's shows the work on a memtable.
  const recordOf = vi.spyOn(Layer.prototype, 'recordOf');
  onTestFinished(() => recordOf.mockRestore());
  expect(headOf(db)).toBe(1999);
  expect(recordOf.mock.calls.length).toBeLessThan(100);
});

test.each(seeds(scaled(2, 60)))('priority queues agree with the model (seed %i)', async (seed) => {
  const [random, model] = [new Random(seed), new Model()];
  const db = await openStore({ memtableBytes: random.pick([4096, 1 << 20]), mergeFactor: 3 });
  const both = (method, ...args) => [db, model].map((target) => target[method](...args));
  const anyJob = () => [random.below(3), random.below(300)];
  const anyEnd = () => ({ ...(random.chance(0.8) && { prefix: [random.below(3)] }), reverse: random.chance(0.3) });
  let held = [db.snapshot(), model.snapshot()];
  const STEPS = {
    add: () => both(random.pick(['put', 'insert', 'delta']), anyJob(), 1),
    refill: () => seeds(150).map(STEPS.add),
    drain() {
      const range = { ...anyEnd(), limit: random.pick([1, 1, 3]) };
      for (let count = random.below(30); count > 0; count--) {
        const rows = [...db.range(range)];
        expectRows(rows, model.range(range));
        for (const [key] of rows)
          random.chance(0.7) ? both('delete', key) : both('deleteRange', { gte: key, lte: key });
      }
    },
    look() {
      const [reader, expected] = random.pick([[db, model], held]);
      const range = { ...anyEnd(), offset: random.pick([0, 0, 2, 40]) };
      const rows = reader.range(range);
      const wanted = expected.range(range);
      expect(reader.count(range)).toBe(wanted.length);
      if (random.chance(0.5)) STEPS.add();
      expectRows([...rows], wanted);
    },
    snapshot() {
      held[0].close();
      held = [db.snapshot(), model.snapshot()];
    },
    async ingest() {
      const rows = seeds(5).map(() => [anyJob(), 2]);
      await db.ingest(rows);
      for (const row of rows) model.put(...row);
    },
    flush: () => db.flush(),
    optimize: () => db.optimize({ prefix: [random.below(3)] }),
  };
  const weights = { add: 10, refill: 2, drain: 10, look: 10, snapshot: 2, ingest: 0.5, flush: 1, optimize: 0.3 };
  for (let step = 0; step < scaled(100, 300); step++) await STEPS[random.weighted(weights)]();
  expectRows([...db.range()], model.range());
});

describe.each([
  ['count', (db) => db.count()],
  ['offset', (db) => [...db.keys({ offset: 19_990 })].length + 19_990],
])('%s, again and again,', (_, read) => {
  test.each([
    ['a run', 20, true],
    ['a thin run', 200, true],
    ['the memtable', 20, false],
  ])('gets the updates in %s merged', async (_, step, isFlushed) => {
    const db = await openStore(UNMERGED);
    await putAll(db, jobs(20_000));
    await db.optimize();
    for (let index = 0; index < 20_000; index += step) db.put(index, 0);
    await (isFlushed ? db.flush() : db.sync());
    const shape = () => [read(db), db.stats().depth, db.stats().memtableBytes];
    await expect.poll(shape, PATIENTLY).toEqual([20_000, 1, 0]);
  });
});
