// Copies of a store, taken while it is in use.

import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { numbered } from '../../support/keys.js';
import { bulkyRows, byKey, namesBeside, numberedRows, putAll, TINY, userOperator } from '../../support/rows.js';
import {
  codeOf,
  failureOf,
  filesIn,
  fingerprint,
  freshPath,
  makeStore,
  openStore,
  rowsAt,
} from '../../support/stores.js';

describe('the copy', () => {
  test('holds what was written before the call, though the store is emptied and merged meanwhile', async () => {
    const [db, copy, rows] = [await openStore(TINY), freshPath(), bulkyRows(1000)];
    for (const row of rows) db.put(...row);
    db.deleteRange({ gte: numbered(900) });
    const copying = db.checkpoint(copy);
    db.deleteRange({});
    await Promise.all([db.optimize(), copying]);
    expect(await rowsAt(copy)).toEqual(byKey(rows).slice(0, 900));
    expect([db.stats().trees, namesBeside(copy)]).toEqual([0, ['store']]);
  });

  test('never holds half of a transfer', async () => {
    const db = await openStore({ ...TINY, workers: 1, mergeFactor: 2 });
    const copies = [];
    for (let count = 1; count <= 2000; count++) {
      await db
        .batch()
        .delta(['from', count % 50], -1)
        .delta(['to', count % 70], 1)
        .commit();
      if (count % 400 > 0) continue;
      const path = freshPath();
      copies.push(db.checkpoint(path).then(() => rowsAt(path)));
    }
    const sideOf = (rows, side) => rows.reduce((sum, [key, value]) => sum + (key[0] === side ? value : 0), 0);
    const totals = (await Promise.all(copies)).map((rows) => [sideOf(rows, 'from'), sideOf(rows, 'to')]);
    expect(totals).toEqual([400, 800, 1200, 1600, 2000].map((count) => [-count, count]));
  });

  test('is a store of its own, with the same operator', async () => {
    const [copy, operator] = [freshPath(), userOperator('union')];
    const original = await makeStore(
      async (db) => {
        db.delta('k', new Set([1]));
        await db.flush();
        db.delta('k', new Set([2]));
        await db.checkpoint(copy);
      },
      { operator },
    );
    rmSync(original, { recursive: true });
    expect(await codeOf(() => rowsAt(copy))).toBe('RUNFOLD_OPERATOR_MISMATCH');
    await makeStore((db) => db.delta('k', new Set([3])), { operator }, copy);
    expect(await rowsAt(copy, { operator })).toEqual([['k', new Set([1, 2, 3])]]);
  });

  test('of an emptied store has no trees', async () => {
    const [db, copy] = [await openStore(), freshPath()];
    await db.ingest(numberedRows(100));
    db.deleteRange({});
    await db.checkpoint(copy);
    expect([await rowsAt(copy), filesIn(copy, '.tree')]).toEqual([[], []]);
  });

  test('can be taken through readOnly, without a change to the original', async () => {
    const [path, copy] = [freshPath(), freshPath()];
    await putAll(await openStore({}, path), numberedRows(100));
    const before = fingerprint(path);
    await (await openStore({ readOnly: true }, path)).checkpoint(copy);
    expect([await rowsAt(copy), fingerprint(path)]).toEqual([numberedRows(100), before]);
  });
});

test('a target that exists, is the store or lies inside it is refused', async () => {
  const [path, other, folder] = [freshPath(), await makeStore((db) => db.put('b', 2)), freshPath()];
  const db = await openStore({}, path);
  await db.put('a', 1);
  mkdirSync(folder);
  const before = [path, other, folder].map(fingerprint);
  for (const target of [path, other, folder]) {
    const error = await failureOf(() => db.checkpoint(target));
    expect(error).toMatchObject({ code: 'RUNFOLD_EXISTS', message: expect.stringContaining(target) });
  }
  for (const target of [join(path, 'backup'), undefined]) {
    expect(await codeOf(() => db.checkpoint(target))).toBe('RUNFOLD_INVALID_OPTION');
  }
  expect([path, other, folder].map(fingerprint)).toEqual(before);
});

test('an abort leaves nothing behind, and the next attempt reports its way to the end', async () => {
  const [db, copy, rows] = [await openStore({ memtableBytes: 1 << 15 }), freshPath(), bulkyRows(1000)];
  await db.ingest(rows);
  for (const share of [0, 0.5, 1]) {
    const controller = new AbortController();
    const onProgress = ({ bytes, totalBytes }) => bytes >= share * totalBytes && controller.abort();
    expect(await codeOf(() => db.checkpoint(copy, { onProgress, signal: controller.signal }))).toBe('RUNFOLD_ABORTED');
    expect(namesBeside(copy)).toEqual([]);
  }
  const shares = [];
  await db.checkpoint(copy, { onProgress: ({ bytes, totalBytes }) => shares.push(bytes / totalBytes) });
  expect([shares[0] < 1, shares.at(-1)]).toEqual([true, 1]);
  expect(await rowsAt(copy)).toEqual(byKey(rows));

  db.deleteRange({});
  await db.optimize();
  expect(db.stats().trees).toBe(0);
});
