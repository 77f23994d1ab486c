// An idle store gives back the space of what was deleted or overwritten. The clock is simulated, so that idling is free.

import { expect, onTestFinished, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { SimulatedHost } from '../../faults/host.js';
import { numbered } from '../../support/keys.js';
import { noiseOf } from '../../support/large-values.js';
import { Random } from '../../support/random.js';
import { numberedRows, putAll } from '../../support/rows.js';

const OPTIONS = { workers: 0, memoryBytes: 4 << 20, memtableBytes: 256 << 10 };
const LARGE = 20_000;

async function simulated(host = new SimulatedHost(new Random(1))) {
  const db = await openOn(host, '/data/store', OPTIONS);
  onTestFinished(() => db.close());
  /** Returns once nothing has been written for a long while. */
  async function idle() {
    for (let quiet = 0, rounds = 0; quiet < 40; rounds++) {
      expect(rounds).toBeLessThan(2000);
      const { writtenBytes } = db.stats();
      await host.pass(600);
      quiet = db.stats().writtenBytes === writtenBytes ? quiet + 1 : 0;
    }
  }
  return { db, host, idle };
}

/** Every 50th of 5,000 rows is large, and those are nearly all of the bytes. */
async function fill(db) {
  await putAll(
    db,
    numberedRows(5000, (index) => (index % 50 === 0 ? noiseOf(LARGE, index) : index)),
  );
  await db.optimize();
}

function eachLarge(change, count = 100) {
  return async (db) => {
    for (let index = 0; index < count; index++) await change(db, numbered(50 * index), index);
  };
}

/** What is less than a memtable may stay, which shows where next to nothing is live. */
function expectSettled(db) {
  const liveBytes = [...db.range()].reduce((sum, [key, value]) => sum + key.length + (value.length ?? 8), 0);
  expect(db.stats().diskBytes).toBeLessThan(Math.max(2 * liveBytes, liveBytes + OPTIONS.memtableBytes));
}

const CHANGES = {
  deletes: eachLarge((db, key) => db.delete(key)),
  'deletes of most': eachLarge((db, key) => db.delete(key), 65),
  overwrites: eachLarge((db, key) => db.put(key, 0)),
  'overwrites of the same size': eachLarge((db, key, index) => db.put(key, noiseOf(LARGE, index + 1))),
  'inserts that come too late': eachLarge((db, key, index) => db.insert(key, noiseOf(2 * LARGE, index))),
  'some deletes, and some inserts that come too late': eachLarge(async (db, key, index) => {
    if (index < 32) await db.delete(key);
    else if (index < 79) await db.insert(key, noiseOf(LARGE, index + 1));
  }),
  'many range deletes': eachLarge((db, key) => db.deleteRange({ gte: key, lte: key })),
  'a few range deletes in each flush': eachLarge(async (db, key, index) => {
    await db.deleteRange({ gte: key, lte: key });
    if (index % 10 === 0) await db.flush();
  }),
  'one range delete': (db) => db.deleteRange({ gt: numbered(1500) }),
  'an ingest of deletes': (db) =>
    db.ingest(
      Array.from({ length: 100 }, (_, index) => [numbered(50 * index)]),
      { as: 'delete' },
    ),
};

test.each(Object.keys(CHANGES))('it settles within twice its live size after %s, and then rests', async (name) => {
  const { db, idle } = await simulated();
  await fill(db);
  await CHANGES[name](db);
  await idle();
  expectSettled(db);
  const { merges } = db.stats();
  for (let spell = 0; spell < 3; spell++) await db.put(numbered(1), spell).then(idle);
  expect(db.stats().merges).toBe(merges);
});

test('it settles after the next opening, if it was closed at once', async () => {
  const first = await simulated();
  await fill(first.db);
  await CHANGES.deletes(first.db);
  await first.db.close();
  const { db, idle } = await simulated(first.host);
  await idle();
  expectSettled(db);
});

test('it settles once a snapshot lets go, and does not merge again and again until then', async () => {
  const { db, idle } = await simulated();
  await fill(db);
  const snapshot = db.snapshot();
  await CHANGES.overwrites(db);
  await idle();
  expect(snapshot.get(numbered(50))).toEqual(noiseOf(LARGE, 50));
  snapshot.close();
  await idle();
  expectSettled(db);
});

test('a long log of writes that fold into one row is flushed', async () => {
  const { db, idle } = await simulated();
  for (let index = 0; index < 900; index++) await db.put('key', noiseOf(1000, index));
  expect(db.stats()).toMatchObject({ flushes: 0 });
  await idle();
  expectSettled(db);
});

test('large values that were deleted before any flush are given back', async () => {
  const { db, idle } = await simulated();
  await eachLarge((db, key, index) => db.put(key, noiseOf(LARGE, index)))(db);
  await CHANGES.deletes(db);
  await idle();
  expectSettled(db);
});

test.each([
  ['tiny rows', () => numberedRows(100_000, () => null)],
  ['long keys', () => numberedRows(100).map(([key], index) => [key + noiseOf(5000, index).toString('hex'), 0])],
  ['large values', () => numberedRows(100, (index) => noiseOf(LARGE, index))],
])('a store of %s with little dead data is left alone', async (_, rowsOf) => {
  const [{ db, idle }, rows] = [await simulated(), rowsOf()];
  await putAll(db, rows);
  await db.optimize();
  const { merges } = db.stats();
  for (const [key] of [rows[0], rows[50], rows.at(-1)]) {
    await db.put(key, 1);
    await db.flush();
    await idle();
  }
  expect(db.stats().merges).toBe(merges);
});

test('overwriting the small neighbours of large values starts no merge', async () => {
  const { db, idle } = await simulated();
  await fill(db);
  const { merges } = db.stats();
  for (let index = 0; index < 100; index++) db.put(numbered(50 * index + 1), 0);
  await db.flush();
  await idle();
  expect(db.stats().merges).toBe(merges);
});
