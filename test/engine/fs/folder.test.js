// A writer touches only the folder that it locked, and holds the lock until its last call has ended.

import fs, { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open, verify } from 'runfold';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { nodeHost } from '../../../dist/engine/fs/node-host.js';
import { bulkyRows, numberedRows, PATIENTLY, putAll, TINY } from '../../support/rows.js';
import { codeOf, failureOf, fingerprint, freshPath, makeStore, openStore, rowsAt } from '../../support/stores.js';

const LOST = { code: 'RUNFOLD_IO', action: 'hold' };

/** What `fingerprint` will say of a folder once it has been moved to `path`. */
const fingerprintAt = (folder, path) => fingerprint(folder).map(([file, sum]) => [file.replace(folder, path), sum]);

async function busyStore(options) {
  const path = freshPath();
  const db = await openStore({ ...TINY, ...options }, path);
  const errors = [];
  db.on('backgroundError', (event) => errors.push(event));
  for (const row of bulkyRows(300)) await db.put(...row);
  return { path, db, errors };
}

describe.each([0, 1])('with %i workers, a writer whose folder is replaced', (workers) => {
  test.each([
    ['close', (db) => db.close()],
    ['sync', (db) => db.put('late', 1).then(() => db.sync())],
    ['flush', (db) => db.flush()],
    ['optimize', (db) => db.optimize()],
    ['ingest', (db) => db.ingest(bulkyRows(200))],
    ['a long run of writes', (db) => Promise.all(bulkyRows(2000).map((row) => db.put(...row)))],
  ])('stops at %s, and both stores stay whole', async (_, call) => {
    const other = await makeStore((db) => putAll(db, numberedRows(1000)), TINY);
    const { path, db } = await busyStore({ workers });
    const before = fingerprintAt(other, path);
    renameSync(path, `${path}.old`);
    renameSync(other, path);
    expect(await failureOf(() => call(db))).toMatchObject(LOST);
    await db.close().catch(() => {});
    expect(fingerprint(path)).toEqual(before);
    expect(await rowsAt(path)).toEqual(numberedRows(1000));
    expect((await rowsAt(`${path}.old`)).length).toBeGreaterThanOrEqual(300);
  });
});

test.each([
  ['folder', (path) => rmSync(path, { recursive: true })],
  ['lock file', (path) => rmSync(join(path, 'LOCK'))],
])('a writer whose %s is removed stops unasked, and leaves a new writer alone', async (_, remove) => {
  const { path, db, errors } = await busyStore();
  await db.optimize();
  remove(path);
  const next = await openStore({}, path);
  await next.put('new', 1);
  await expect
    .poll(
      () =>
        db.put('late', 1).then(
          () => 'taken',
          (error) => error,
        ),
      PATIENTLY,
    )
    .toMatchObject(LOST);
  expect(errors).toMatchObject([{ error: LOST, fatal: true }]);
  expect(await failureOf(() => db.close())).toMatchObject(LOST);
  await next.close();
  expect([new Map(await rowsAt(path)).get('new'), (await verify(path)).ok]).toEqual([1, true]);
});

test("reads do not take the new store's files for their own", async () => {
  const filled = (value) =>
    makeStore((db) =>
      putAll(
        db,
        numberedRows(100, () => value),
      ),
    );
  const [path, other] = [await filled('old'), await filled('new')];
  const db = await openStore({}, path);
  db.on('backgroundError', () => {});
  renameSync(path, `${path}.old`);
  renameSync(other, path);
  expect(await failureOf(() => [...db.range()])).toMatchObject(LOST);
});

test.each(['000002.wal', '000001-0.tree', '000002.tmp', '000002.manifest'])(
  'a file %s that the writer did not make is never overwritten',
  async (name) => {
    const path = freshPath();
    const db = await openStore({}, path);
    db.on('backgroundError', () => {});
    await db.put('k', 1);
    writeFileSync(join(path, name), 'not yours');
    await db.flush().catch((error) => expect(error.cause.code).toBe('EEXIST'));
    expect(readFileSync(join(path, name), 'utf8')).toBe('not yours');
    rmSync(join(path, name));
    await db.close();
    expect(await rowsAt(path)).toEqual([['k', 1]]);
  },
);

test.each(['process', 'disk'])('the folder is not looked at for each write (durability: %s)', async (durability) => {
  const db = await openStore({ durability });
  await db.put('first', 1);
  const spies = ['statSync', 'fstatSync', 'statfsSync'].map((name) => vi.spyOn(fs, name));
  onTestFinished(() => vi.restoreAllMocks());
  const looks = () => spies.reduce((sum, spy) => sum + spy.mock.calls.length, 0);
  let looked = 0;
  for (let count = 0; count < 100; count++) {
    const before = looks();
    await db.put(count, count);
    if (looks() > before) looked++;
  }
  expect(looked).toBeLessThan(20);
  await db.sync();
  expect(looks()).toBeGreaterThan(0);
});

test.each([
  ['an ingest', (db, onProgress) => db.ingest(bulkyRows(3000), { onProgress })],
  [
    "an ingest's source",
    (db, close) =>
      db.ingest(
        (function* () {
          close();
          yield* bulkyRows(3000);
        })(),
      ),
  ],
  [
    'an ingest of a store',
    async (db, onProgress) => db.ingest(await makeStore((other) => putAll(other, bulkyRows(3000))), { onProgress }),
  ],
])('close from the first callback of %s waits for it', async (_, start) => {
  const path = freshPath();
  const db = await openStore(TINY, path);
  const { promise: closed, resolve } = withResolvers();
  const loading = start(db, () => resolve(db.close()));
  let hasEnded = false;
  loading.then(() => {
    hasEnded = true;
  });
  expect(await codeOf(() => open(path))).toBe('RUNFOLD_LOCKED');
  await closed;
  expect([hasEnded, (await rowsAt(path)).length]).toEqual([true, 3000]);
});

function withResolvers() {
  let resolve;
  const promise = new Promise((given) => {
    resolve = given;
  });
  return { promise, resolve };
}

test('a file that is created just as the folder is replaced does not stay in the new one', async () => {
  const other = await makeStore((db) => putAll(db, numberedRows(10)));
  const path = freshPath();
  const before = fingerprintAt(other, path);
  const replacing = {
    ...nodeHost,
    open(file, mode) {
      if (file.endsWith('2-0.tree') && mode === 'create') {
        renameSync(path, `${path}.old`);
        renameSync(other, path);
      }
      return nodeHost.open(file, mode);
    },
  };
  const db = await openOn(replacing, path, { workers: 0 });
  db.on('backgroundError', () => {});
  await db.put('early', 1);
  await db.flush();
  await db.put('late', 1);
  expect(await failureOf(() => db.close())).toMatchObject(LOST);
  expect(fingerprint(path)).toEqual(before);
});
