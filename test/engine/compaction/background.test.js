// Work that nobody asks for: merges, and the space that they give back.

import { describe, expect, test } from 'vitest';
import { bytesReadBy } from '../../support/disk-reads.js';
import { numbered } from '../../support/keys.js';
import { Random } from '../../support/random.js';
import { bulkyRows, byKey, numberedRows, PATIENTLY, pagesTouched, putAll, TINY, UNMERGED } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { bytesIn, eventsOf, freshPath, openStore } from '../../support/stores.js';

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
    const merges = eventsOf(db, 'merge');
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
    const [flushes, merges] = [eventsOf(db, 'flush'), eventsOf(db, 'merge')];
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
    for (let index = 0; index < scaled(12, 20) * window; index++) {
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
