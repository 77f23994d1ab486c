// Telling a torn tail from damage, in the logs of a store that was not closed.

import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { open, repair, verify } from 'runfold';
import { expect, test } from 'vitest';
import { copyOf, flipBit, sameFileIn } from '../../support/damage.js';
import { codeOf, failureOf, filesIn, fingerprint, freshPath, openStore, rowsAt } from '../../support/stores.js';

/** Writes batches 1 to 100, each of two rows, and returns the files as a kill would leave them. */
async function hundredBatches(isSynced = () => true) {
  const path = freshPath();
  const db = await openStore({}, path);
  const [log] = filesIn(path, '.wal');
  const ends = [0];
  for (let number = 1; number <= 100; number++) {
    await db.batch().put(number, 'x'.repeat(50)).delta('batches', 1).commit();
    if (isSynced(number)) await db.sync();
    ends.push(statSync(log).size);
  }
  const copy = copyOf(path);
  return { path: copy, log: sameFileIn(copy, log), ends };
}

async function batchesIn(path) {
  const db = await openStore({}, path);
  expect(db.count({ lt: '' })).toBe(db.get('batches'));
  return db.get('batches');
}

test('damage to the 50th of 100 synced batches fails open, at its place, and changes no file', async () => {
  const { path, log, ends } = await hundredBatches();
  flipBit(log, ends[49] + 20);
  const before = fingerprint(path);
  expect(await failureOf(() => open(path))).toMatchObject({ code: 'RUNFOLD_CORRUPTION', file: log, offset: ends[49] });
  expect(await verify(path)).toMatchObject({ ok: false, damage: [{ file: log, offset: ends[49] }] });
  expect(fingerprint(path)).toEqual(before);
});

test('repair saves the batches on both sides of a damaged one, and suspects every key', async () => {
  const { path, log, ends } = await hundredBatches();
  flipBit(log, ends[49] + 20);
  const output = freshPath();
  expect(await repair(path, output)).toMatchObject({ rows: 100, suspect: [{}], damage: [{ file: log }] });
  expect(await batchesIn(output)).toBe(99);
});

test('any flipped bit before the last mark is corruption', async () => {
  const { path, log, ends } = await hundredBatches();
  for (let offset = ends[98]; offset < ends[100] - 23; offset++) {
    flipBit(log, offset, offset % 8);
    expect(await codeOf(() => rowsAt(path))).toBe('RUNFOLD_CORRUPTION');
    flipBit(log, offset, offset % 8);
  }
});

test('a cut inside the 100th batch leaves exactly 99', async () => {
  const { path, log, ends } = await hundredBatches();
  truncateSync(log, ends[99] + 40);
  expect(await verify(path)).toEqual({ ok: true, damage: [] });
  expect(await batchesIn(path)).toBe(99);
});

test('a hole after the last sync is a torn tail, and the sound batches behind it are dropped too', async () => {
  const { path, log, ends } = await hundredBatches((number) => number <= 60);
  writeFileSync(log, readFileSync(log).fill(0, ends[70] + 5, ends[72]));
  const output = freshPath();
  expect(await repair(path, output)).toEqual({ rows: 71, suspect: [], damage: [] });
  expect(await batchesIn(path)).toBe(70);
});

test('a write that follows a torn tail survives the next crash', async () => {
  const { path, log, ends } = await hundredBatches();
  truncateSync(log, ends[99] + 40);
  const db = await openStore({}, path);
  await db.batch().put(1000, 'new').delta('batches', 1).commit();
  const again = await openStore({}, copyOf(path));
  expect(again.getMany([99, 100, 1000, 'batches'])).toEqual(['x'.repeat(50), undefined, 'new', 100]);
});

test('a missing log is corruption, not an empty one', async () => {
  const { path, log } = await hundredBatches();
  rmSync(log);
  expect(await failureOf(() => open(path))).toMatchObject({ code: 'RUNFOLD_CORRUPTION', file: log });
});
