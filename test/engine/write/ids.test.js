// Batches and ingests with an id apply exactly once. The simulator and the real kills show it across crashes.

import { mergeStores, repair, verify } from 'runfold';
import { expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { SimulatedHost } from '../../faults/host.js';
import { copyOf, flipBit } from '../../support/damage.js';
import { Random } from '../../support/random.js';
import { numberedRows, putAll, TINY } from '../../support/rows.js';
import { codeOf, filesIn, freshPath, makeStore, openStore, openView, stopClock } from '../../support/stores.js';

const count = (db, options) => db.batch().delta('count', 1).commit(options);
const ingest = (db, options) => db.ingest([['count', 1]], { as: 'delta', ...options });

async function simulated(options) {
  const host = new SimulatedHost(new Random(1));
  const db = await openOn(host, '/store', { workers: 0, memoryBytes: 1 << 20, ...options });
  db.on('backgroundError', () => {});
  return { host, db };
}

test('of racing batches and ingests exactly one applies, and its receipt is kept', async () => {
  const db = await openStore();
  const races = [
    [count, count, ingest],
    [ingest, ingest, count],
    [ingest, ingest, ingest],
  ];
  for (const [id, calls] of races.entries()) {
    const outcomes = await Promise.all(calls.map((call, receipt) => call(db, { id, receipt })));
    expect(outcomes.toSorted()).toEqual([false, false, true]);
    expect([db.get('count'), db.receipt(id)]).toEqual([id + 1, { value: outcomes.indexOf(true) }]);
  }
  expect([await count(db), await ingest(db), await db.batch().commit({ id: 'empty' })]).toEqual([
    undefined,
    undefined,
    true,
  ]);
  expect([db.receipt('empty'), db.receipt('0'), db.receipt([0])]).toStrictEqual([
    { value: undefined },
    undefined,
    undefined,
  ]);
  expect([await db.ingest([], { id: 'none' }), await db.ingest([], { id: 'none' })]).toEqual([true, false]);
});

test('a caller who never awaits applies each id once, through flushes and merges', async () => {
  const db = await openStore({ ...TINY, mergeFactor: 2 });
  const outcomes = Array.from({ length: 3000 }, (_, index) => count(db, { id: `message ${index % 1000}` }));
  expect(db.get('count')).toBe(1000);
  expect(await Promise.all(outcomes)).toEqual(outcomes.map((_, index) => index < 1000));
});

test('false comes only once the first write is on the disk', async () => {
  const { host, db } = await simulated({ durability: 'disk' });
  const events = [];
  host.onCall = (kind, path) => void (kind === 'sync' && path.endsWith('.wal') && events.push('sync'));
  await Promise.all([count, count, ingest].map(async (call) => events.push(await call(db, { id: 1 }))));
  expect([events[0], events.filter((event) => event === false).length]).toEqual(['sync', 2]);
  await db.close();
});

test.each([undefined, 1e6])('a full disk takes the id back, and rejects those who waited (ttlMs %s)', async (ttlMs) => {
  const { host, db } = await simulated({ ttlMs });
  for (const [calls, ending] of [
    [[count, count, ingest], '.wal'],
    [[ingest], '.tree'],
    [[ingest], '.tmp'],
  ]) {
    const before = db.get('count');
    host.onCall = (kind, path) => (kind === 'write' && path.endsWith(ending) ? 'ENOSPC' : undefined);
    const outcomes = await Promise.allSettled(calls.map((call) => call(db, { id: ending })));
    expect(outcomes.map(({ reason }) => reason?.code)).toEqual(calls.map(() => 'RUNFOLD_IO'));
    expect([db.get('count'), db.receipt(ending)]).toEqual([before, undefined]);
    host.onCall = () => undefined;
    await host.pass(60_000);
    expect([await count(db, { id: ending }), await count(db, { id: ending })]).toEqual([true, false]);
  }
  await db.close();
});

test.each([undefined, 10])('an id lasts for good, or for its own time to live (ttlMs %s)', async (ttlMs) => {
  const clock = stopClock();
  let path = freshPath();
  let db = await openStore({ ttlMs }, path);
  const tryAll = async () => [
    await count(db, { id: 'batch', idTtlMs: 100 }),
    await ingest(db, { id: 'ingest', idTtlMs: 100 }),
    await count(db, { id: 'batch for good' }),
    await ingest(db, { id: 'ingest for good' }),
  ];
  expect(await tryAll()).toEqual([true, true, true, true]);
  for (const settle of [() => {}, () => db.optimize()]) {
    clock.now += 99;
    await settle();
    path = copyOf(path);
    db = await openStore({}, path);
    expect(await tryAll()).toEqual([false, false, false, false]);
    clock.now += 1;
    expect(await tryAll()).toEqual([true, true, false, false]);
  }
  expect([db.ttlMs, db.expiresAt('count')]).toEqual([ttlMs, clock.now + (ttlMs ?? Infinity)]);
});

test('no read of rows meets an id, and no range delete removes one', async () => {
  const path = freshPath();
  const [db, rows] = [await openStore({}, path), [[false, 1], ...numberedRows(300)]];
  await Promise.all(rows.map(([id, value]) => db.batch().put(id, value).commit({ id, receipt: 1e9 })));
  for (const settle of [() => {}, () => db.flush(), () => db.optimize()]) {
    await settle();
    for (const reader of [db, await openView([path])]) {
      expect([[...reader.range()], [...reader.range({ reverse: true })].reverse()]).toEqual([rows, rows]);
      expect([reader.count(), reader.count({ lt: true }), reader.top(1)]).toEqual([301, 1, [rows[300]]]);
      expect([...reader.keys({ offset: 300 }), ...reader.keys({ offset: 300, reverse: true })]).toEqual([
        rows[300][0],
        false,
      ]);
    }
    expect(() => db.stats()).not.toThrow();
  }
  await db.deleteRange({});
  for (const settle of [() => {}, () => db.flush(), () => db.optimize()]) {
    await settle();
    expect([db.count(), rows.filter(([id]) => db.receipt(id) === undefined)]).toEqual([0, []]);
  }
  expect(await verify(path)).toEqual({ ok: true, damage: [] });
});

test('checkpoints and repairs keep ids, a merge unites them, and an ingest of a store leaves them behind', async () => {
  const receipt = { text: 'x'.repeat(5000) };
  const fill = (own) => (db) =>
    Promise.all([count(db, { id: 'both', receipt }), ingest(db, { id: own, idTtlMs: 1e9 })]);
  const [a, b] = [await makeStore(fill('a')), await makeStore(fill('b'))];
  const idsAt = async (path) => {
    const db = await openStore({ readOnly: true }, path);
    expect([db.receipt('both'), db.ttlMs]).toEqual([{ value: receipt }, undefined]);
    return [db.get('count'), ...['a', 'b'].filter((id) => db.receipt(id))];
  };
  const [copy, saved] = [freshPath(), freshPath()];
  await (await openStore({ readOnly: true }, a)).checkpoint(copy);
  expect(await repair(a, saved, { workers: 0 })).toEqual({ damage: [], rows: 1, suspect: [] });
  expect([await idsAt(copy), await idsAt(saved)]).toEqual([
    [2, 'a'],
    [2, 'a'],
  ]);
  for (const as of ['put', 'insert', 'delta']) {
    const merged = freshPath();
    await mergeStores([a, b], merged, { as, workers: 0 });
    expect(await idsAt(merged)).toEqual([as === 'delta' ? 4 : 2, 'a', 'b']);
    const db = await openStore();
    await db.ingest(merged, { as });
    expect([db.count(), db.receipt('both'), db.receipt('a')]).toEqual([1, undefined, undefined]);
  }
});

test.each([1, 5000])(
  'a merge keeps an id for as long as any input would, with a receipt of %i bytes',
  async (bytes) => {
    const receipt = Buffer.alloc(bytes);
    const clock = stopClock();
    const inputs = [];
    for (const lives of [
      [10, 100, undefined],
      [100, 10, 10],
    ])
      inputs.push(
        await makeStore((db) => Promise.all(lives.map((idTtlMs, id) => count(db, { id, idTtlMs, receipt })))),
      );
    const outputs = [freshPath(), freshPath()];
    await mergeStores(inputs, outputs[0], { workers: 0 });
    await mergeStores(inputs.toReversed(), outputs[1], { workers: 0 });
    clock.now += 50;
    for (const output of outputs) {
      const db = await openStore({ readOnly: true }, output);
      expect([0, 1, 2].map((id) => db.receipt(id)?.value.length)).toEqual([bytes, bytes, bytes]);
    }
  },
);

test('damage among the ids is reported in terms of rows', async () => {
  const path = await makeStore(async (db) => {
    await Promise.all(numberedRows(100).map(([id]) => db.batch().commit({ id })));
    await putAll(db, numberedRows(3000));
    await db.optimize();
  });
  flipBit(filesIn(path, '.tree')[0], 100);
  expect((await verify(path)).ok).toBe(false);
  const { rows, suspect } = await repair(path, freshPath(), { workers: 0 });
  expect(suspect).toEqual([{ lt: numberedRows(3000)[3000 - rows][0] }]);
  const db = await openStore({}, path);
  expect(await codeOf(() => count(db, { id: numberedRows(1)[0][0] }))).toBe('RUNFOLD_CORRUPTION');
});

test('a bad id changes nothing, and leaves the batch open', async () => {
  const db = await openStore();
  const batch = db.batch().delta('count', 1);
  for (const [options, code] of [
    ...[undefined, null, NaN, {}].map((id) => [{ id }, 'RUNFOLD_INVALID_OPTION']),
    ...[0, -1, '5', null].map((idTtlMs) => [{ id: 1, idTtlMs }, 'RUNFOLD_INVALID_OPTION']),
    [{ idTtlMs: 5 }, 'RUNFOLD_INVALID_OPTION'],
    [{ receipt: 5 }, 'RUNFOLD_INVALID_OPTION'],
    [{ ID: 1 }, 'RUNFOLD_INVALID_OPTION'],
    [{ id: 1, other: 1 }, 'RUNFOLD_INVALID_OPTION'],
    [{ id: 1, receipt: () => {} }, 'RUNFOLD_INVALID_VALUE'],
    [{ id: 'x'.repeat(1025) }, 'RUNFOLD_TOO_LARGE'],
    [{ id: 1, receipt: 'x'.repeat(17_000) }, 'RUNFOLD_TOO_LARGE'],
  ]) {
    expect(
      [await codeOf(() => batch.commit(options)), await codeOf(() => ingest(db, options))],
      `${Object.keys(options)}`,
    ).toEqual([code, code]);
  }
  expect([db.count(), db.receipt(1), await batch.commit({ id: 'x'.repeat(1024) })]).toEqual([0, undefined, true]);
});
