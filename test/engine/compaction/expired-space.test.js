// The space of expired rows comes back unasked. The simulated disk lets the store's timers run without waiting.

import { expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { SimulatedHost } from '../../faults/host.js';
import { Random } from '../../support/random.js';
import { bulkyRows } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { failureOf, stopClock } from '../../support/stores.js';

const OPTIONS = { workers: 0, memoryBytes: 4 << 20, memtableBytes: 1 << 18, ttlMs: 60_000 };
const ROWS = bulkyRows(2000);

async function simulated(options) {
  const [clock, host] = [stopClock(), new SimulatedHost(new Random(1))];
  const db = await openOn(host, '/store', { ...OPTIONS, ...options });
  async function pass(seconds, eachSecond) {
    for (let second = 0; second < seconds; second++) {
      for (let part = 0; part < 4; part++) {
        clock.now += 250;
        eachSecond?.();
        await host.pass(250);
      }
    }
  }
  const files = () => [...host.root.now.get('store').now].filter(([name]) => /\.(tree|wal)$/.test(name));
  return { clock, host, db, pass, bytes: () => files().reduce((sum, [, node]) => sum + node.now.length, 0) };
}

const FILLS = {
  'the log': (db) => ROWS.slice(0, 1000).map(([key, value]) => db.put(key, value)),
  trees: (db) => [...ROWS.map(([key, value]) => db.put(key, value)), db.optimize()],
  'an ingest': (db) => [db.ingest(ROWS)],
  'trees with rows that stay': (db) => [
    ...ROWS.map(([key, value], index) => db.put(key, value, index % 100 === 0 ? { ttlMs: Infinity } : {})),
    db.optimize(),
  ],
  'large values': (db) => [...bulkyRows(40, 1, 5000).map(([key, value]) => db.put(key, value)), db.flush()],
  'ids of writes': (db) => ROWS.map(([id, receipt]) => db.batch().commit({ id, receipt, idTtlMs: 60_000 })),
};

test.each(
  Object.keys(FILLS).flatMap((name) => [
    [name, 'idle'],
    [name, 'being written'],
  ]),
)('what has expired in %s goes from a store that is %s', async (name, state) => {
  const { clock, db, pass, bytes } = await simulated();
  const write = state === 'idle' ? undefined : () => db.delta('count', 1, { ttlMs: Infinity });
  await Promise.all(FILLS[name](db));
  await pass(3, write);
  expect(bytes()).toBeGreaterThan(100_000);
  clock.now += 60_000;
  await pass(20, write);
  expect(bytes()).toBeLessThan(25_000);
  expect(db.get('count')).toBe(write && 4 * 23);
  await db.close();
});

test('a tree in which all has expired goes without being read, also after reopening', async () => {
  const { clock, host, db, pass, bytes } = await simulated();
  await db.ingest(ROWS);
  await db.close();
  clock.now += 60_000;
  const reads = [];
  host.onCall = (kind, path) => void (kind === 'read' && path.endsWith('.tree') && reads.push(path));
  const reopened = await openOn(host, '/store', OPTIONS);
  await pass(3);
  expect([reads, reopened.stats().mergedBytes]).toEqual([[], 0]);
  expect(bytes()).toBeLessThan(1000);
  await reopened.close();
});

test('rows that expire one by one are rewritten only a few times, and then the store is at rest', async () => {
  const { host, db, pass, bytes } = await simulated();
  for (const [index, [key, value]] of ROWS.entries())
    db.put(key, value, { ttlMs: index % 4 ? 1 + 30 * index : Infinity });
  await db.optimize();
  const [before, { mergedBytes }] = [bytes(), db.stats()];
  await pass(120);
  expect(db.count()).toBe(500);
  expect(bytes()).toBeLessThan(before / 2);
  expect(db.stats().mergedBytes - mergedBytes).toBeLessThan(4 * before);
  const writes = [];
  host.onCall = (kind, path) => void (kind === 'write' && writes.push(path));
  await pass(30);
  expect(writes).toEqual([]);
  await db.close();
});

test.each([
  ['half', (key) => key % 2 === 0],
  ...scaled(
    [],
    [
      ['all', () => false],
      ['most', (key) => key % 100 === 0],
    ],
  ),
])('a disk that has filled takes writes again once %s of its rows have expired', async (_, stays) => {
  const { clock, host, db, pass, bytes } = await simulated();
  db.on('backgroundError', () => {});
  host.shrink(scaled(3, 8) << 20);
  let count = 0;
  const error = await failureOf(async () => {
    for (; ; count++) await db.put(count, ROWS[count % ROWS.length][1], stays(count) ? { ttlMs: Infinity } : {});
  });
  expect(error.cause.code).toBe('ENOSPC');
  await pass(3);
  const before = bytes();
  clock.now += 60_000;
  // In steps so small that a manifest is written before the retry is due, as on a real disk.
  for (let step = 0; step < 300; step++) await host.pass(10);
  expect(bytes()).toBeLessThan(0.7 * before);
  await db.put(-1, 1);
  expect(db.count({ gte: 0 })).toBe([...Array(count).keys()].filter(stays).length);
  await db.close();
});
