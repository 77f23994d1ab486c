// What the user sees when the disk fails. That nothing is lost is shown in db/failing-calls.test.js.

import { expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { repairOn } from '../../../dist/engine/offline/repair.js';
import { SimulatedHost } from '../../faults/host.js';
import { Random } from '../../support/random.js';
import { failureOf, freshPath, rowsAt, runScript } from '../../support/stores.js';

const OPTIONS = { workers: 0, memoryBytes: 1 << 20, memtableBytes: 4096, mergeFactor: 2 };

async function simulated() {
  const host = new SimulatedHost(new Random(1));
  const db = await openOn(host, '/store', OPTIONS);
  const events = [];
  db.on('backgroundError', (event) => events.push(event));
  await db.delta('count', 1);
  await db.flush();
  await db.delta('count', 1);
  await host.pass(1);
  return { host, db, events };
}

test.each([
  ['the log', '.wal', (db) => db.sync()],
  ['a tree', '.tree', (db) => db.flush()],
  ['a manifest', '.tmp', (db) => db.flush()],
  ['the folder', '/store', (db) => db.flush()],
  ['an ingested tree', '.tree', (db) => db.ingest([['more', 1]])],
])('after a failed sync of %s, the store refuses writes and removes nothing until reopened', async (_, name, call) => {
  const { host, db, events } = await simulated();
  const later = [];
  host.onCall = (kind, path) => {
    if (kind !== 'sync' || !path.endsWith(name)) return undefined;
    host.onCall = (laterKind, other) => {
      // A merge under way may still sync a tree of its own.
      if (laterKind !== 'sync' || other === path || !other.endsWith('.tree')) later.push(laterKind);
    };
    return 'EIO';
  };
  const error = { code: 'RUNFOLD_IO', action: 'sync', cause: { code: 'EIO' } };
  expect(await failureOf(() => call(db))).toMatchObject(error);
  await host.pass(60_000);
  for (const again of [
    () => db.put(1, 1),
    () => db.sync(),
    () => db.flush(),
    () => db.optimize(),
    () => db.ingest([]),
  ]) {
    expect(await failureOf(again)).toMatchObject(error);
  }
  expect(db.get('count')).toBe(2);
  expect(events).toMatchObject([{ error, fatal: true }]);
  expect(await failureOf(() => db.close())).toMatchObject(error);
  expect(later.filter((kind) => ['sync', 'remove', 'rename', 'write'].includes(kind))).toEqual([]);

  const reopened = await openOn(host, '/store', OPTIONS);
  await reopened.delta('count', 1);
  expect([...reopened.range()]).toEqual([['count', 3]]);
  await reopened.close();
});

test.each([
  ['a log write', '.wal'],
  ['a flush', '.tree'],
  ['a manifest write', '.tmp'],
])('a disk that fills during %s rejects writes, keeps reads, and goes on once there is room', async (_, name) => {
  const { host, db } = await simulated();
  host.onCall = (kind, path) => (kind === 'write' && path.endsWith(name) ? 'ENOSPC' : undefined);
  let count = 2;
  const error = await failureOf(async () => {
    for (; count < 10_000; count++) await db.batch().delta('count', 1).put(count, 'x'.repeat(100)).commit();
  });
  expect(error).toMatchObject({ code: 'RUNFOLD_IO', cause: { code: 'ENOSPC' } });
  expect([db.get('count'), db.has(count), db.count()]).toEqual([count, false, count - 1]);

  host.onCall = () => undefined;
  await host.pass(60_000);
  await db.delta('count', 1);
  await db.close();
  const reopened = await openOn(host, '/store', OPTIONS);
  expect([reopened.get('count'), reopened.count()]).toEqual([count + 1, count - 1]);
  await reopened.close();
});

test('writers are not left waiting for a flush that failed while later ones succeeded', async () => {
  const { host, db } = await simulated();
  host.onCall = (kind, path) => {
    if (kind !== 'write' || !path.endsWith('.tree')) return undefined;
    host.onCall = () => undefined;
    return 'ENOSPC';
  };
  // No simulated time passes, so no retry comes to the rescue.
  await Promise.all([1, 2, 3].map((key) => db.put(key, 'x'.repeat(4096))));
  for (let turn = 0; turn < 100; turn++) await new Promise(setImmediate);
  await db.delta('count', 1);
  expect(db.get('count')).toBe(3);
  await db.close();
});

test.each(['EPERM', 'EBUSY'])('a rename or unlink that gives %s three times is retried', async (code) => {
  const { host, db, events } = await simulated();
  const tries = new Map();
  host.onCall = (kind, path) => {
    if (kind !== 'rename' && kind !== 'remove') return undefined;
    return tries.set(path, (tries.get(path) ?? 0) + 1).get(path) <= 3 ? code : undefined;
  };
  await db.optimize();
  await db.close();
  expect(events).toEqual([]);
  expect(new Set(tries.values())).toEqual(new Set([4]));
  expect(host.list('/store')).toHaveLength(4);
  const reopened = await openOn(host, '/store', OPTIONS);
  expect(reopened.get('count')).toBe(2);
  await reopened.close();
});

test('repair reads around a bad sector', async () => {
  const host = new SimulatedHost(new Random(1));
  const db = await openOn(host, '/store', { workers: 0 });
  for (let index = 0; index < 20_000; index++) db.put(index, index * 7919);
  await db.close();
  host.onCall = (kind, path, position, length) =>
    kind === 'read' && path.startsWith('/store') && position <= 50_000 && 50_000 < position + length
      ? 'EIO'
      : undefined;
  const { rows, suspect } = await repairOn(host, '/store', '/saved', { workers: 0 });
  expect(suspect).toHaveLength(1);
  expect(rows).toBe(20_000 - (suspect[0].lt - suspect[0].gt - 1));
  expect(rows).toBeGreaterThan(18_000);
});

test('a real limit on file size rejects writes, and loses none that resolved', async () => {
  const path = freshPath();
  const script = `
    process.on('SIGXFSZ', () => {});
    const db = await open(args[0]);
    let count = 0;
    try {
      for (; ; count++) await db.batch().delta('count', 1).put(count, 'x'.repeat(1000)).commit();
    } catch (error) {
      console.log(JSON.stringify({ count, seen: db.get('count'), code: error.code, cause: error.cause.code }));
    }`;
  const { count, ...rest } = JSON.parse(
    (await runScript(script, { args: [path], shellSetup: 'ulimit -f 200' })).stdout,
  );
  expect(rest).toEqual({ seen: count, code: 'RUNFOLD_IO', cause: 'EFBIG' });
  expect((await rowsAt(path)).slice(-2)).toEqual([
    [count - 1, 'x'.repeat(1000)],
    ['count', count],
  ]);
});

test('with no listener, a background failure is a process warning', async () => {
  const host = new SimulatedHost(new Random(1));
  const db = await openOn(host, '/store', OPTIONS);
  const warning = new Promise((resolve) => process.once('warning', resolve));
  host.onCall = (kind, path) => (kind === 'write' && path.endsWith('.tree') ? 'EIO' : undefined);
  await db.put(1, 'x'.repeat(5000));
  expect(await warning).toMatchObject({ code: 'RUNFOLD_IO' });
  expect(db.stats().backgroundError).toBe(await warning);
  host.onCall = () => undefined;
  await db.close();
});
