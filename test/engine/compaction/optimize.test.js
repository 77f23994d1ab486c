// Merging on request, and the space that it gives back.

import { deepStrictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { numbered } from '../../support/keys.js';
import { Random } from '../../support/random.js';
import { bulkyRows, byKey, numberedRows, putAll, UNMERGED } from '../../support/rows.js';
import { bytesIn, codeOf, filesIn, freshPath, openStore, rowsAt } from '../../support/stores.js';

const ROWS = 4000;

/** A base under one thin run, which changes every tenth row. */
async function twoDeep(options) {
  const path = freshPath();
  const db = await openStore({ ...UNMERGED, memtableBytes: 1 << 16, ...options }, path);
  const rows = byKey(bulkyRows(ROWS));
  await db.ingest(rows);
  await db.optimize();
  for (const row of rows.filter((_, index) => index % 10 === 0)) {
    row[1] = 'newer';
    db.put(...row);
  }
  await db.flush();
  return { path, db, rows };
}

describe('space', () => {
  test.each([
    ['one by one', (db) => Array.from(db.keys(), (key) => db.delete(key))],
    ['as a range', (db) => db.deleteRange({})],
    ['by an ingest', (db) => db.ingest(db.range(), { as: 'delete' })],
  ])('after everything is deleted %s, one optimize leaves almost nothing', async (_, deleteAll) => {
    const { path, db } = await twoDeep();
    await deleteAll(db);
    await db.optimize();
    expect([db.count(), filesIn(path, '.tree')]).toEqual([0, []]);
    expect(bytesIn(path)).toBeLessThan(1024);
  });

  test('a row that a range delete removed is in no file afterwards', async () => {
    const path = freshPath();
    const db = await openStore({ compression: 'none' }, path);
    const holders = () => filesIn(path, '.tree').filter((file) => readFileSync(file).includes('secret'));
    await db.ingest(numberedRows(ROWS, (index) => (index === 0 || index === 2000 ? 'secret' : 'public')));
    expect(holders()).toHaveLength(1);
    db.deleteRange({ lte: numbered(0) });
    db.deleteRange({ prefix: numbered(2000) });
    await db.optimize();
    expect([holders(), db.count()]).toEqual([[], ROWS - 2]);
  });

  test('a merged store is not written again', async () => {
    const { db } = await twoDeep();
    await db.optimize();
    const { writtenBytes } = db.stats();
    await db.optimize();
    expect(db.stats()).toMatchObject({ writtenBytes, depth: 1, runs: 1 });
  });
});

test('a range is merged alone, and ranges that cover everything merge it all', async () => {
  const { db, rows } = await twoDeep();
  const before = db.stats();
  await db.optimize({ gte: numbered(1000), lt: numbered(1400) });
  expect(db.stats().writtenBytes - before.writtenBytes).toBeLessThan(before.diskBytes / 4);
  expect(db.stats().depth).toBe(2);
  await Promise.all([db.optimize({ lt: numbered(1000) }), db.optimize({ gte: numbered(1400) })]);
  await db.optimize({ gt: 'z', lt: 'a' });
  expect(db.stats().depth).toBe(1);
  deepStrictEqual([...db.range()], rows);
});

test('writes and range deletes made meanwhile are kept', async () => {
  const { db, rows } = await twoDeep();
  let meanwhile;
  const onProgress = () => {
    meanwhile ??= Promise.all([db.deleteRange({ gte: numbered(100) }), putAll(db, [['z', 1]]), db.flush()]);
  };
  await db.optimize({}, { onProgress });
  await meanwhile;
  expect([...db.range()]).toEqual([...rows.slice(0, 100), ['z', 1]]);
});

test.each([0, 2])('an abort keeps every row and leaves no stray file (%i workers)', async (workers) => {
  const { path, db, rows } = await twoDeep({ workers });
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  expect(await codeOf(() => db.optimize({}, options))).toBe('RUNFOLD_ABORTED');
  expect(db.stats()).toMatchObject({ depth: 2, trees: filesIn(path, '.tree').length, backgroundError: undefined });
  deepStrictEqual([...db.range()], rows);

  const shares = [];
  await db.optimize({}, { onProgress: ({ bytes, totalBytes }) => shares.push(bytes / totalBytes) });
  expect([shares[0] < 1, shares.at(-1), db.stats().depth]).toEqual([true, 1, 1]);
});

test('scans after a merge that had nothing to do remove no file', async () => {
  const path = freshPath();
  const db = await openStore({}, path);
  await db.ingest(numberedRows(100));
  await db.optimize();
  for (let round = 0; round < 4; round++) {
    await db.optimize({ prefix: 'unused' });
    for (let scan = 0; scan < 3; scan++) expect([...db.keys()]).toHaveLength(100);
  }
  await db.close();
  expect(await rowsAt(path)).toEqual(numberedRows(100));
});

test('options in the place of the range are refused', async () => {
  const db = await openStore();
  expect(await codeOf(() => db.optimize({ signal: AbortSignal.abort() }))).toBe('RUNFOLD_INVALID_OPTION');
});

test('a deep merge in many narrow slices moves no more than balanced merging would', async () => {
  const random = new Random(1);
  const db = await openStore({ memtableBytes: 1 << 15, mergeFactor: 1000, fanIn: 4, compression: 'none' });
  for (let count = 0; count < 60 * 280; count++) db.put(random.fraction(), 'x'.repeat(100));
  await db.optimize();
  const { flushes, flushedBytes, writtenBytes } = db.stats();
  expect(Math.ceil(Math.log(flushes) / Math.log(4))).toBe(3);
  // Three passes, and a tenth more for the footers and indexes of so many tiny trees.
  expect(writtenBytes - flushedBytes).toBeLessThan(3.3 * flushedBytes);
});
