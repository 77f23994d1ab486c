// `refresh` goes on from where it left the logs.

import { appendFileSync, cpSync, readFileSync, rmSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { copyOf, sameFileIn } from '../../support/damage.js';
import { bytesReadBy } from '../../support/disk-reads.js';
import { bulkyRows, putAll } from '../../support/rows.js';
import { filesIn, freshPath, openStore, openView } from '../../support/stores.js';

const READERS = {
  'a read-only store': (path) => openStore({ readOnly: true }, path),
  'a merged view': (path) => openView([path]),
};

function replace(path, other) {
  rmSync(path, { recursive: true });
  cpSync(other, path, { recursive: true });
}

test.each(Object.keys(READERS))('%s reads only what is new, across syncs, flushes and reopenings', async (name) => {
  const path = freshPath();
  let db = await openStore({}, path);
  const reader = await READERS[name](path);
  const reopen = async () => {
    await db.close();
    db = await openStore({}, path);
  };
  for (const [round, settle] of [() => db.sync(), () => db.flush(), reopen, () => db.optimize()].entries()) {
    await putAll(db, bulkyRows(500, round));
    expect(bytesReadBy(() => reader.refresh())).toBeGreaterThan(50_000);
    for (const step of [() => {}, () => db.deleteRange({ gte: 'count' }), settle]) {
      await step();
      await db.delta('count', 1);
      expect(bytesReadBy(() => reader.refresh())).toBeLessThan(5000);
      expect([reader.get('count'), reader.count()]).toEqual([db.get('count'), db.count()]);
    }
  }
});

test('a snapshot does not see what a refresh adds to its memtable', async () => {
  const path = freshPath();
  const [db, snapshots] = [await openStore({}, path), []];
  const reader = await openStore({ readOnly: true }, path);
  for (let round = 0; round < 20; round++) {
    await db.batch().delta('count', 1).deleteRange({ lt: round }).put(round, round).commit();
    await reader.refresh();
    snapshots.push(reader.snapshot());
  }
  expect(snapshots.map((snapshot) => [...snapshot.range()].flat())).toEqual(
    snapshots.map((_, at) => [at, at, 'count', at + 1]),
  );
});

test('a log that arrives byte by byte gives each write once, and only whole', async () => {
  const path = freshPath();
  const db = await openStore({}, path);
  for (let round = 0; round < 3; round++)
    await db
      .batch()
      .delta('a', 1)
      .delta('b', 1)
      .commit()
      .then(() => db.sync());
  const [copy, [log]] = [copyOf(path), filesIn(path, '.wal')];
  truncateSync(sameFileIn(copy, log));
  const [reader, seen] = [await openStore({ readOnly: true }, copy), new Set()];
  for (const byte of readFileSync(log)) {
    appendFileSync(sameFileIn(copy, log), Buffer.of(byte));
    await reader.refresh();
    seen.add(reader.getMany(['a', 'b']).join());
  }
  expect([...seen]).toEqual([',', '1,1', '2,2', '3,3']);
});

test('it follows a writer that recovers from a torn tail', async () => {
  const path = freshPath();
  await (await openStore({}, path)).delta('count', 1);
  const copy = copyOf(path);
  appendFileSync(filesIn(copy, '.wal')[0], Buffer.of(0, 9, 0, 200, 0));
  const reader = await openStore({ readOnly: true }, copy);
  await (await openStore({}, copy)).delta('count', 1);
  await reader.refresh();
  expect(reader.get('count')).toBe(2);
});

test("it keeps nothing of a log that another store's has replaced", async () => {
  const paths = [freshPath(), freshPath()];
  for (const [key, path] of paths.entries()) await (await openStore({}, path)).put(key, 1);
  const copy = copyOf(paths[0]);
  const reader = await openStore({ readOnly: true }, copy);
  replace(copy, paths[1]);
  await reader.refresh();
  expect([...reader.keys()]).toEqual([1]);
});

test.each([0, 1, 5])(
  'it keeps nothing of a log that was put back from a copy, and then had %i writes',
  async (writes) => {
    const path = freshPath();
    const db = await openStore({}, path);
    await db.put('kept', 1);
    const backup = copyOf(path);
    await db.put('lost', 1);
    const copy = copyOf(path);
    const reader = await openStore({ readOnly: true }, copy);
    const restored = writes === 0 ? undefined : await openStore({}, backup);
    for (let write = 0; write < writes; write++) await restored.delta('next', 1);
    replace(copy, backup);
    await reader.refresh();
    expect(reader.getMany(['kept', 'lost', 'next'])).toEqual([1, undefined, writes || undefined]);
  },
);
