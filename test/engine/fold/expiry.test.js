// What a row that expires looks like to each call, wherever its records lie.

import { rmSync } from 'node:fs';
import { repair, verify } from 'runfold';
import { describe, expect, test } from 'vitest';
import { copyOf } from '../../support/damage.js';
import { numberedRows, putAll, TINY, UNMERGED } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { codeOf, failureOf, filesIn, freshPath, makeStore, openStore, stopClock } from '../../support/stores.js';

const LARGE = 'x'.repeat(5000);
const timedRows = (reader) => Array.from(reader.range(), ([key, value]) => [key, value, reader.expiresAt(key)]);

test('a row is gone for every read from the very millisecond at which it expires', async () => {
  const [clock, db] = [stopClock(), await openStore({ ttlMs: 100 })];
  const start = clock.now;
  await db.batch().put('a', 1).insert('b', 2, { ttlMs: 200 }).delta('c', 3, { ttlMs: Infinity }).commit();
  expect(db.getMany(['a', 'b', 'c', 'd'])).toEqual([1, 2, 3, undefined]);
  expect(['a', 'b', 'c', 'd'].map((key) => db.expiresAt(key))).toEqual([start + 100, start + 200, Infinity, undefined]);
  clock.now += 99;
  expect(db.count()).toBe(3);
  clock.now += 1;
  for (const settle of [() => {}, () => db.flush(), () => db.optimize()]) {
    await settle();
    expect([db.get('a'), db.has('a'), db.expiresAt('a'), db.count()]).toEqual([undefined, false, undefined, 2]);
    expect([...db.keys(), ...db.keys({ reverse: true }), ...db.keys({ offset: 1 })].join('')).toBe('bccbc');
    expect(db.top(5).flat()).toEqual(['c', 3, 'b', 2]);
  }
});

/** Every history of three writes, each before or after the expiry of the one before, against the writes one by one. */
describe.each([
  ['numbers', 'add', (step) => 10 ** step],
  ['text', 'concat', (step) => `${step}`],
  ['large values', 'concat', (step) => LARGE + step],
])('all short histories of %s', (_, operator, valueAt) => {
  const WRITES = ['put', 'insert', 'delta'].flatMap((method) => [5, 15, 100].map((ttlMs) => [method, ttlMs]));
  const histories = WRITES.flatMap((a) => WRITES.flatMap((b) => WRITES.map((c) => [a, b, c]))).filter(
    (_, index) => index % scaled(valueAt(0).length > 1 ? 11 : 4, 1) === 0,
  );
  const STEPS = {
    sync: (db) => db.sync(),
    read: (db) => db.has(0),
    flush: (db) => db.flush(),
    merge: (db) => db.optimize(),
  };
  const names = Object.keys(STEPS);
  const everyPair = names.flatMap((first) => names.map((second) => [first, second]));
  const somePairs = [
    ['sync', 'sync'],
    ['read', 'read'],
    ['flush', 'sync'],
    ['flush', 'flush'],
    ['merge', 'merge'],
  ];

  test.each(scaled(somePairs, everyPair))('with a %s and a %s between the writes', async (...between) => {
    const [clock, db] = [stopClock(), await openStore({ ttlMs: 1, operator, ...UNMERGED })];
    const rows = histories.map((_, key) => [key, undefined, 0]);
    for (const step of [0, 1, 2]) {
      clock.now += 10;
      for (const [key, history] of histories.entries()) {
        const [[method, ttlMs], [, older, until], value] = [history[step], rows[key], valueAt(step)];
        db[method](key, value, { ttlMs });
        const isFresh = method === 'put' || until <= clock.now;
        rows[key] = [key, isFresh ? value : method === 'insert' ? older : older + value, clock.now + ttlMs];
      }
      const pending = STEPS[between[step]]?.(db);
      if (between[step] !== 'read') await pending;
    }
    for (const settle of [() => {}, () => db.flush(), () => db.optimize()]) {
      await settle();
      const live = rows.filter(([, , until]) => until > clock.now);
      expect(timedRows(db)).toEqual(live);
      expect(live.map(([key]) => db.get(key))).toEqual(live.map(([, value]) => value));
      expect(db.count()).toBe(live.length);
      clock.now += 10;
    }
  });
});

test.each(['the memtable', 'a newer run'])('an expired tree stays while a delta in %s needs it', async (place) => {
  const [clock, db] = [stopClock(), await openStore({ ttlMs: 100, ...UNMERGED })];
  await putAll(
    db,
    numberedRows(8000, () => 3),
  );
  await db.optimize();
  clock.now += 99;
  for (const [key] of numberedRows(10)) db.delta(key, 10, { ttlMs: 1e6 });
  await (place === 'the memtable' ? db.sync() : db.flush());
  clock.now += 5000;
  // The store has seen that the rest is dead, and has got rid of it.
  await expect.poll(() => db.stats().diskBytes).toBeLessThan(1000);
  expect([...db.range()]).toEqual(numberedRows(10, () => 13));
});

test('a merge that makes room for a delta keeps the row, though it expires meanwhile', async () => {
  const [clock, db] = [stopClock(), await openStore({ ttlMs: Infinity, ...TINY })];
  let step = 0;
  Date.now = () => {
    clock.now += step;
    return clock.now;
  };
  const filled = () => db.batch().put('filler', LARGE);
  for (let key = 0; key < 60; key++) {
    filled().put(key, 1, { ttlMs: 2 }).commit();
    for (let memtables = 0; memtables < 4 + (key % 2); memtables++) filled().commit();
    // The delta is stamped a millisecond before the row expires, and each later look at the clock is too late.
    step = 1;
    filled().delta(key, 1).commit();
    step = 0;
  }
  expect(db.stats().merges).toBeGreaterThan(0);
  expect(Array.from(db.range({ lt: 60 }), ([, count]) => count)).toEqual(Array(60).fill(2));
});

test('a row that has expired in an upper run does not bring back the one beneath', async () => {
  const [clock, db] = [stopClock(), await openStore({ ttlMs: Infinity, mergeFactor: 2 })];
  await putAll(db, numberedRows(5000));
  await db.optimize();
  const { merges } = db.stats();
  for (const method of ['put', 'insert', 'delta', 'put']) {
    await db[method](`${method}`, 1);
    for (const [key] of numberedRows(30).filter((_, index) => index % 3 === method.length % 3 || method === 'insert'))
      db[method](key, 1, { ttlMs: 10 });
    clock.now += 10;
    await db.flush();
  }
  await expect.poll(() => db.stats().merges).toBeGreaterThan(merges);
  expect(db.count({ lte: numberedRows(30)[29][0], gte: numberedRows(1)[0][0] })).toBe(0);
  expect(db.count()).toBe(4973);
});

test('a caller who never awaits loses no delta to the merges that make room for it', async () => {
  const [clock, db] = [stopClock(), await openStore({ ttlMs: 50, ...TINY, mergeFactor: 2 })];
  const rounds = scaled(160, 1000);
  for (let round = 0; round < rounds; round++, clock.now += 49) {
    for (let key = 0; key < 130; key++) db.delta(key, 1);
    db.put(['once', round], round);
  }
  expect(db.stats().merges).toBeGreaterThan(0);
  expect(new Set(Array.from(db.range({ lt: 130 }), ([, count]) => count))).toEqual(new Set([rounds]));
  expect(db.count()).toBe(131);
});

test('the store remembers its default, and rows from before never expire until they are written again', async () => {
  const clock = stopClock();
  const path = await makeStore((db) => db.batch().put('kept', 1).delta('counted', 1).put('found', 1).commit());
  await makeStore((db) => expect(db.ttlMs).toBe(100), { ttlMs: 100 }, path);
  clock.now += 1e9;
  const db = await openStore({}, path);
  await db.batch().delta('counted', 1).insert('found', 5).commit();
  const until = clock.now + 100;
  expect(timedRows(db)).toEqual([
    ['counted', 2, until],
    ['found', 1, until],
    ['kept', 1, Infinity],
  ]);
  clock.now = until;
  await db.optimize();
  expect([...db.keys()]).toEqual(['kept']);
  await db.close();
  await makeStore(() => {}, { ttlMs: Infinity }, path);
  expect((await openStore({ readOnly: true }, path)).ttlMs).toBe(Infinity);
});

test('time never goes back within an opening, and reopening takes the clock anew', async () => {
  const [clock, path] = [stopClock(), freshPath()];
  const start = clock.now;
  const db = await openStore({ ttlMs: 100 }, path);
  await db.put('early', 1);
  clock.now += 1000;
  expect(db.has('early')).toBe(false);
  clock.now = start;
  await db.put('late', 1);
  expect(timedRows(db)).toEqual([['late', 1, start + 1100]]);
  const reopened = await openStore({}, copyOf(path));
  await reopened.delta('late', 1);
  expect(timedRows(reopened)).toEqual([
    ['early', 1, start + 100],
    ['late', 2, start + 100],
  ]);
});

test('snapshots, iterators and read-only stores judge by their own moment', async () => {
  const [clock, path] = [stopClock(), freshPath()];
  const [db, rows] = [await openStore({ ttlMs: 100 }, path), numberedRows(300)];
  await putAll(db, rows);
  await db.flush();
  const [snapshot, iterator, reader] = [db.snapshot(), db.range(), await openStore({ readOnly: true }, path)];
  clock.now += 100;
  // This scan notes the range as empty, which must not reach the others.
  expect([...db.range()]).toEqual([]);
  await db.optimize();
  expect([[...iterator], [...snapshot.range()], [...reader.range()]]).toEqual([rows, rows, rows]);
  expect([snapshot.count(), snapshot.expiresAt(rows[0][0]), reader.count()]).toEqual([300, clock.now, 300]);
  await reader.refresh();
  expect(reader.count()).toBe(0);
  await db.delta(rows[7][0], 1);
  expect([...db.range()]).toEqual([[rows[7][0], 1]]);
});

test('a batch and an ingest take the time of their commit', async () => {
  const [clock, db] = [stopClock(), await openStore({ ttlMs: 100, ...TINY })];
  await db.batch().put('lapses', 1).put('lasts', 1, { ttlMs: 1e6 }).commit();
  const batch = db.batch().put('default', 1).put('own', 1, { ttlMs: 7 });
  function* slowly() {
    yield* [['lapses', 5], ['lasts', 5], ...numberedRows(1000)];
    clock.now += 500;
    yield ['lasts', 5];
  }
  await db.ingest(slowly(), { as: 'delta', ttlMs: 30 });
  await db.ingest([['plain', LARGE]]);
  await batch.commit();
  const { now } = clock;
  for (const settle of [() => {}, () => db.optimize()]) {
    await settle();
    expect(timedRows(db).filter(([key]) => /^[a-z]+$/.test(key))).toEqual([
      ['default', 1, now + 100],
      ['lapses', 5, now + 30],
      ['lasts', 11, now + 30],
      ['own', 1, now + 7],
      ['plain', LARGE, now + 100],
    ]);
  }
  clock.now += 30;
  expect([...db.keys()]).toEqual(['default', 'plain']);
});

test('checkpoints and repairs keep the times and the default, in logs, trees and ingests', async () => {
  const [clock, path, copy, saved, bare] = [stopClock(), freshPath(), freshPath(), freshPath(), freshPath()];
  const db = await openStore({ ttlMs: 100, ...UNMERGED }, path);
  await db.batch().put('gone', 1, { ttlMs: 5 }).put('large', LARGE).put('sum', 1, { ttlMs: 15 }).commit();
  await db.ingest([['ingested', 1]], { ttlMs: 300 });
  clock.now += 10;
  await db.batch().delta('sum', 1).delta('ingested', 1, { ttlMs: Infinity }).commit();
  await db.ingest([['stamped', LARGE]], { ttlMs: 400 });
  await db.delta('logged', 1);
  clock.now += 10;
  const rows = timedRows(db);
  await db.checkpoint(copy);
  expect(await repair(path, saved, { workers: 0 })).toEqual({ damage: [], rows: 5, suspect: [] });
  for (const each of [copy, saved]) {
    expect(await verify(each)).toEqual({ ok: true, damage: [] });
    const reader = await openStore({ readOnly: true }, each);
    expect([reader.ttlMs, timedRows(reader)]).toEqual([100, rows]);
  }

  for (const manifest of filesIn(saved, '.manifest')) rmSync(manifest);
  await repair(saved, bare, { workers: 0 });
  const reader = await openStore({ readOnly: true }, bare);
  expect([reader.ttlMs, timedRows(reader)]).toEqual([Infinity, rows]);
});

describe('bad options change nothing', () => {
  const callsOn = (db, options) => [
    ...['put', 'insert', 'delta'].flatMap((method) => [
      () => db[method]('key', 1, options),
      () => db.batch()[method]('key', 1, options).commit(),
    ]),
    () => db.ingest([['key', 1]], options),
  ];

  test('a time to live must be a number above 0, and come alone', async () => {
    const db = await openStore({ ttlMs: 100 });
    for (const ttlMs of [0, -1, NaN, -Infinity, '5', 5n, null, new Date(), {}]) {
      for (const call of [...callsOn(db, { ttlMs }), () => openStore({ ttlMs })])
        expect(await codeOf(call), `${ttlMs} ${call}`).toBe('RUNFOLD_INVALID_OPTION');
    }
    for (const call of [
      ...callsOn(db, { ttl: 5 }),
      ...callsOn(db, { ttlMs: 5, other: 1 }),
      () => db.delete('key', { ttlMs: 5 }),
      () => db.batch().put('key', 1).commit({ ttlMs: 5 }),
    ])
      expect(await codeOf(call), `${call}`).toBe('RUNFOLD_INVALID_OPTION');
    expect(db.count()).toBe(0);
  });

  test('a store without expiry says how to turn it on', async () => {
    const db = await openStore();
    for (const call of callsOn(db, { ttlMs: 5 })) {
      const message = expect.stringContaining('open(dir, { ttlMs })');
      expect(await failureOf(call)).toMatchObject({ code: 'RUNFOLD_INVALID_OPTION', message });
    }
    await db.put('other', 1, { ttlMs: undefined });
    expect([db.ttlMs, timedRows(db)]).toEqual([undefined, [['other', 1, Infinity]]]);
  });
});

test.each(['put', 'insert', 'delta'])(
  'a source row that expires during an ingest as %s leaves the row here alone',
  async (as) => {
    const clock = stopClock();
    const source = await makeStore((db) => db.batch().put('a', 1).put('b', 2, { ttlMs: 500 }).commit(), { ttlMs: 10 });
    const db = await openStore({ ttlMs: Infinity });
    await db.put('a', 7);
    const start = clock.now;
    await db.ingest(source, { as, onProgress: () => Object.assign(clock, { now: start + 20 }) });
    const rows = [
      ['a', 7, Infinity],
      ['b', 2, start + 500],
    ];
    for (const settle of [() => {}, () => db.optimize()]) {
      await settle();
      expect([timedRows(db), [...db.keys({ reverse: true })], db.count()]).toEqual([rows, ['b', 'a'], 2]);
    }
  },
);
