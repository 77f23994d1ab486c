// Work that nobody asks for: flushes, merges, backpressure, and the threads that do it.

import { describe, expect, test } from 'vitest';
import { bytesReadBy } from './support/disk-reads.js';
import { numbered } from './support/keys.js';
import { Random } from './support/random.js';
import {
  bulkyRows,
  byKey,
  numberedRows,
  PATIENTLY,
  pagesTouched,
  putAll,
  TINY,
  UNMERGED,
  userOperator,
} from './support/rows.js';
import { bytesIn, fixture, freshPath, makeStore, openStore, rowsAt, runScript } from './support/stores.js';

function record(db, name) {
  const events = [];
  db.on(name, (event) => events.push(event));
  return events;
}

const sumOf = (events, field) => events.reduce((sum, event) => sum + event[field], 0);

/** A base so much larger than what tests put over it that nothing merges into it for its size. */
async function storeWithBase(options) {
  const db = await openStore(options);
  await db.ingest(byKey(bulkyRows(10_000)));
  await db.optimize();
  return db;
}

function flushThinRun(db, value) {
  for (let index = 0; index < 10_000; index += 50) db.put(numbered(index), value);
  return db.flush();
}

describe('merges', () => {
  test.each([2, 3, 5])('%i runs of one size become one, and fewer are left alone', async (mergeFactor) => {
    const db = await storeWithBase({ mergeFactor });
    const merges = record(db, 'merge');
    for (let count = 1; count < mergeFactor; count++) await flushThinRun(db, count);
    expect(db.stats()).toMatchObject({ runs: mergeFactor, depth: mergeFactor });
    await flushThinRun(db, 0);
    await expect.poll(() => merges.map(({ runs }) => runs), PATIENTLY).toEqual([mergeFactor]);
    expect([db.stats().depth, db.get(numbered(50))]).toEqual([2, 0]);
  });

  test('keys that arrive in order are moved, not written again', async () => {
    const db = await openStore({ memtableBytes: 1 << 16, mergeFactor: 4 });
    for (const row of byKey(bulkyRows(10_000))) await db.put(...row);
    await db.optimize();
    const { writtenBytes, diskBytes, skippedBytes, depth } = db.stats();
    expect(writtenBytes).toBeLessThan(1.3 * diskBytes);
    expect(skippedBytes).toBeGreaterThan(diskBytes / 2);
    expect(depth).toBe(1);
  });

  test('a range that readers find deep is merged, and the rest is left alone', async () => {
    const db = await storeWithBase({ ...UNMERGED, memtableBytes: 1 << 16 });
    for (let count = 0; count < 6; count++) await flushThinRun(db, count);
    const before = db.stats();
    // A scan opens a cursor on every interval over its first key, and each looks at a page or more.
    const read = () => expect([...db.range({ prefix: numbered(7000) })]).toEqual([[numbered(7000), 5]]);
    const deep = pagesTouched(db, read);
    const readOften = () => Array.from({ length: 40 }, () => pagesTouched(db, read)).at(-1);
    await expect.poll(readOften, PATIENTLY).toBeLessThan(deep / 3);
    expect(db.stats().depth).toBe(7);
    expect(db.stats().writtenBytes - before.writtenBytes).toBeLessThan(before.diskBytes / 4);
  });

  test('events add up to the stats, and off ends them', async () => {
    const db = await openStore({ ...TINY, mergeFactor: 3 });
    const [flushes, merges] = [record(db, 'flush'), record(db, 'merge')];
    const unheard = [];
    const listener = (event) => unheard.push(event);
    db.on('flush', listener).off('flush', listener);
    for (const row of bulkyRows(1000)) await db.put(...row);
    await db.optimize();
    expect([sumOf(flushes, 'records'), unheard]).toEqual([1000, []]);
    expect(db.stats()).toMatchObject({ flushes: flushes.length, flushedBytes: sumOf(flushes, 'bytes') });
    expect(db.stats().merges).toBe(merges.length);
    expect(sumOf(merges, 'mergedBytes')).toBeGreaterThan(0);
  });
});

describe('space comes back unasked', () => {
  test.each([
    ['deletes', (db, index) => db.delete(numbered(index))],
    ['range deletes', (db, index) => index % 100 === 0 && db.deleteRange({ lte: numbered(index) })],
  ])('under a sliding window of puts and %s', async (_, remove) => {
    const [path, random, window] = [freshPath(), new Random(1), 3000];
    const db = await openStore({ memtableBytes: 1 << 15 }, path);
    let mostBytes = 0;
    for (let index = 0; index < 20 * window; index++) {
      if (index >= window) remove(db, index - window);
      const written = db.put(numbered(index), random.bytes(100));
      if (index % 100 > 0) continue;
      await written;
      mostBytes = Math.max(mostBytes, bytesIn(path));
    }
    const liveBytes = window * (numbered(0).length + 100);
    expect(mostBytes / liveBytes).toBeLessThan(8);
  });

  test('after 100,000 puts and deletes, the first row is quick to find again', async () => {
    const db = await openStore();
    const rows = numberedRows(100_000);
    await putAll(db, [...rows, ['last', 1]]);
    await db.flush();
    for (const [key] of rows) db.delete(key);
    await expect.poll(() => db.stats().diskBytes, PATIENTLY).toBeLessThan(4096);
    expect(bytesReadBy(() => expect([...db.range({ limit: 1 })]).toEqual([['last', 1]]))).toBeLessThan(4096);
  });
});

describe('backpressure', () => {
  test('a writer who awaits is held up before memtables or runs pile up', async () => {
    const db = await openStore({ ...TINY, workers: 1 });
    const stalls = record(db, 'stall');
    const most = { memtableBytes: 0, runs: 0 };
    for (const [index, row] of bulkyRows(6000).entries()) {
      await db.put(...row);
      if (index % 20 > 0) continue;
      const stats = db.stats();
      for (const name of Object.keys(most)) most[name] = Math.max(most[name], stats[name]);
    }
    expect(most.memtableBytes).toBeLessThan(5 * TINY.memtableBytes);
    expect(most.runs).toBeLessThan(80);
    expect(stalls.length).toBeGreaterThan(0);
    expect(db.stats().stalls).toBe(stalls.length);
  });

  test.each([0, 2])('a loop that never awaits loses nothing and keeps to its budget (%i workers)', async (workers) => {
    const [path, memoryBytes] = [freshPath(), 1 << 20];
    const db = await openStore({ memoryBytes, workers }, path);
    for (let count = 0; count < 600_000; count++) {
      db.delta(numbered((count * 7) % 1000), 1);
      if (count % 5000 > 0) continue;
      expect(db.stats().memtableBytes).toBeLessThan(memoryBytes);
      expect(db.stats().depth).toBeLessThan(100);
    }
    await db.close();
    expect(await rowsAt(path)).toEqual(numberedRows(1000, () => 600));
  });

  test('a loop that never awaits reuses its arenas', async () => {
    const script = `
      const db = await open(args[0], { memtableBytes: 1 << 20, mergeFactor: 100 });
      const [value, sizes] = ['x'.repeat(1000), []];
      for (let count = 0; count <= 60_000; count++) {
        db.put(count % 10, value);
        if (count % 20_000 === 0) sizes.push((gc(), process.memoryUsage().arrayBuffers));
      }
      console.log((sizes[3] - sizes[1]) / 2 ** 20);
      await db.close();`;
    const { stdout } = await runScript(script, { args: [freshPath()], flags: ['--expose-gc'] });
    expect(Number.parseFloat(stdout)).toBeLessThan(16);
  });
});

describe('worker threads', () => {
  test.each(['dies-in-worker', 'fails-in-worker'])('with an operator that %s, every call settles', async (name) => {
    const [path, operator] = [freshPath(), userOperator(name)];
    const db = await openStore({ ...TINY, workers: 2, operator }, path);
    const failures = record(db, 'backgroundError');
    for (let count = 0; count < 6000; count++) await db.delta(numbered(count % 20), 1);
    await db.flush();
    await db.optimize();
    await db.close();
    expect(failures[0]).toMatchObject({ error: { code: 'RUNFOLD_IO' }, fatal: false });
    expect(await rowsAt(path, { operator })).toEqual(numberedRows(20, () => 300));
  });

  const WITNESSED = `
    const db = await open(args[0], { workers: 1, memtableBytes: 4096, operator: { name: 'witness', module: args[1] } });
    for (let count = 0; count < 1000; count++) await db.delta('k', { total: 1, inWorker: false });
    await db.optimize();
    console.log(JSON.stringify(db.get('k')));
    await db.close();`;
  const witness = (options) => runScript(WITNESSED, { args: [freshPath(), fixture('witness.js')], ...options });

  test('start whatever flags the process has', async () => {
    const flags = ['--expose-gc', '--max-old-space-size=512', '--import', './test/fixtures/fails-in-worker.js'];
    const { stdout, stderr } = await witness({ flags });
    expect([JSON.parse(stdout), stderr]).toEqual([{ total: 1000, inWorker: true }, '']);
  });

  test('when none can start, the work is done without them and the user is warned', async () => {
    const shellSetup = 'export NODE_OPTIONS="--require ./test/fixtures/no-worker-starts.cjs"';
    const { stdout, stderr } = await witness({ shellSetup });
    expect(JSON.parse(stdout)).toEqual({ total: 1000, inWorker: false });
    expect(stderr).toContain('RUNFOLD_IO');
  });
});

test('2,000 tree files can be read and merged with 256 descriptors', async () => {
  // Values so large that three of them fill a tree.
  const value = Buffer.alloc(17_000);
  const fill = (db) =>
    putAll(
      db,
      numberedRows(6000, () => value),
    );
  const path = await makeStore(fill, { ...TINY, compression: 'none' });
  const script = `
    const db = await open(args[0], { workers: 2 });
    const { trees } = db.stats();
    const keys = [...db.keys()];
    const found = keys.filter((key) => db.get(key).length === 17000).length;
    const scanned = [...db.keys({ reverse: true })].length;
    for (const key of keys) db.put(key, 1);
    await db.optimize();
    console.log(JSON.stringify({ trees, found, scanned, left: db.count(), depth: db.stats().depth }));
    await db.close();`;
  const { stdout, stderr } = await runScript(script, { args: [path], shellSetup: 'ulimit -n 256' });
  expect([JSON.parse(stdout), stderr]).toEqual([{ trees: 2000, found: 6000, scanned: 6000, left: 6000, depth: 1 }, '']);
});

test('several stores in one process share its 256 descriptors', async () => {
  const fill = (db) =>
    putAll(
      db,
      numberedRows(300, () => Buffer.alloc(17_000)),
    );
  const script = `
    const stores = await Promise.all(Array.from({ length: 6 }, () => open(args[0], { readOnly: true })));
    console.log(JSON.stringify(stores.map((db) => [...db.keys()].length)));`;
  const path = await makeStore(fill, { ...TINY, compression: 'none' });
  const { stdout } = await runScript(script, { args: [path], shellSetup: 'ulimit -n 256' });
  expect(JSON.parse(stdout)).toEqual(new Array(6).fill(300));
});
