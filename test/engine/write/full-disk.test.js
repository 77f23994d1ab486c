// A full disk can be emptied, with no help from outside.

import { deepStrictEqual } from 'node:assert';
import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { RunfoldError } from 'runfold';
import { describe, expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { SimulatedHost } from '../../faults/host.js';
import { DELETES, fillAndEmpty } from '../../fixtures/full-disk.js';
import { Random } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import { failureOf, freshPath, runScript } from '../../support/stores.js';

const EMPTIED = { refusal: 'ENOSPC', isRight: true, gaveSpaceBack: true };

function simulatedDisk(capacity, options = {}) {
  const host = new SimulatedHost(new Random(1));
  host.root.capacity = capacity;
  return {
    host,
    open: async () => (await openOn(host, '/store', { workers: 0, ...options })).on('backgroundError', () => {}),
    freeBytes: () => host.space().freeBytes,
  };
}

/** As another program would. */
function fill(host) {
  const [file, bytes] = [host.open('/other', 'create'), Buffer.alloc(host.space().freeBytes)];
  host.write(file, bytes, 0, bytes.length, 0);
  host.close(file);
}

describe.each([
  ['the default options', {}],
  ['the least memory', { memoryBytes: 1 << 20 }],
])('on a simulated disk, with %s', (_, options) => {
  test.each(Object.keys(DELETES).map((how, index) => [how, index % 2 === 0]))(
    'deleting %s gives the space back (reopened first: %s)',
    async (how, reopens) => {
      expect(await fillAndEmpty(simulatedDisk(2 << 20, options), how, { reopens })).toEqual(EMPTIED);
    },
  );

  test.each([false, true])(
    'a store empties after another program filled the disk (reopened first: %s)',
    async (reopens) => {
      const disk = simulatedDisk(2 ** 28, options);
      const crowded = { ...disk, fill: () => (disk.host.root.capacity -= disk.freeBytes()) };
      expect(await fillAndEmpty(crowded, 'everything, by range', { reopens })).toEqual(EMPTIED);
    },
  );
});

test('a range delete is taken, and frees trees, when the memtables are full and there is no room to flush any', async () => {
  const disk = simulatedDisk(8 << 20, { memtableBytes: 1 << 17 });
  const [db, random] = [await disk.open(), new Random(1)];
  await db.ingest(random.list(1000, (index) => [['old', index], random.bytes(1000)]));
  disk.host.onCall = (kind, path) => (kind === 'write' && path.endsWith('.tree') ? 'ENOSPC' : undefined);
  let count = 0;
  await failureOf(async () => {
    for (; ; count++) await db.put(['new', count], random.bytes(1000));
  });
  fill(disk.host);
  disk.host.onCall = () => undefined;
  await db.deleteRange({ prefix: ['old'] });
  await db.flush();
  expect([db.count(), db.stats().memtableBytes, disk.freeBytes() > 0]).toEqual([count, 0, true]);
  expect(db.stats().diskBytes).toBeLessThan(1100 * count);
  await db.close();
});

test('with no room for a flush, a store still closes, opens and is read, again and again', async () => {
  const disk = simulatedDisk(8 << 20);
  let db = await disk.open();
  const rows = new Random(1).list(500, (index) => [index, new Random(index).bytes(1000)]);
  for (const row of rows) await db.put(...row);
  fill(disk.host);
  for (let round = 0; round < 3; round++) {
    await db.delete(rows.pop()[0]);
    expect((await failureOf(() => db.flush())).cause.code).toBe('ENOSPC');
    await db.close();
    db = await disk.open();
    deepStrictEqual([...db.range()], rows);
  }
  disk.host.remove('/other');
  await db.put('afterwards', 1);
  await db.flush();
  expect([db.count(), db.stats().memtableBytes]).toEqual([rows.length + 1, 0]);
  await db.close();
});

test('a store that closed with no room for a flush does not try again', async () => {
  const disk = simulatedDisk(8 << 20);
  const [db, random] = [await disk.open(), new Random(1)];
  for (let key = 0; key < 500; key++) await db.put(key, random.bytes(1000));
  disk.host.onCall = (kind, path) => (kind === 'write' && path.endsWith('.tree') ? 'ENOSPC' : undefined);
  await failureOf(() => db.flush());
  await db.sync();
  await db.close();
  expect(await disk.host.laterCalls()).toEqual([]);
});

test.each([1, 5, 40])(
  'with no room for a new log, %i range deletes get their trees rewritten only once',
  async (count) => {
    const disk = simulatedDisk(8 << 20);
    const [db, random] = [await disk.open(), new Random(1)];
    for (let row = 0; row < 100; row++) db.put(2 * row, random.bytes(200));
    await db.optimize();
    for (let index = 0; index < count; index++) {
      const gte = ((37 * index) % 190) + 3;
      await db.deleteRange({ gte, lt: gte + 1 + (index % 4) });
    }
    const rows = [...db.range()];
    let trees = 0;
    disk.host.onCall = (kind, path) => {
      if (kind === 'create' && path.endsWith('.tree')) trees++;
      return kind === 'create' && path.endsWith('.wal') && trees < 100 ? 'ENOSPC' : undefined;
    };
    await db.close();
    expect(trees).toBeLessThan(10);
    disk.host.onCall = () => undefined;
    const reopened = await disk.open();
    deepStrictEqual([...reopened.range()], rows);
    await reopened.close();
  },
);

test('a few deletes give their space back unasked', async () => {
  const disk = simulatedDisk(2 << 20);
  const [db, random] = [await disk.open(), new Random(1)];
  let count = 0;
  await failureOf(async () => {
    for (; ; count++) await db.put(count, random.bytes(20_000));
  });
  for (let step = 0; step < 250; step++) await disk.host.pass(200);
  for (let key = 0; key < count; key++) await db.delete(key);
  // About five seconds, in enough turns for the simulated syncs.
  for (let step = 0; step < 250; step++) await disk.host.pass(20);
  expect(disk.freeBytes()).toBeGreaterThan(1.9e6);
  await db.close();
});

test('an ingest cannot take the room that deletes need', async () => {
  const disk = simulatedDisk(1 << 20);
  const [db, random] = [await disk.open(), new Random(1)];
  const rows = random.list(1010, (index) => [index, random.bytes(1000)]);
  expect((await failureOf(() => db.ingest(rows))).cause.code).toBe('ENOSPC');
  await db.ingest(rows.slice(0, 600));
  fill(disk.host);
  await db.deleteRange({});
  await db.optimize();
  expect(disk.freeBytes()).toBeGreaterThan(600_000);
  await db.close();
});

test("an error of the user's code is passed on, even if it speaks of a full disk or a lost folder", async () => {
  const db = await simulatedDisk(8 << 20).open();
  const cause = { code: 'ENOSPC' };
  for (const error of [
    new RunfoldError('RUNFOLD_IO', 'another store', { file: '/store2', action: 'hold' }),
    new RunfoldError('RUNFOLD_IO', 'another store', { file: '/store2/000001.wal', action: 'write', cause }),
    Object.assign(new Error('my own'), { file: new URL('file:///store'), ...cause }),
  ]) {
    const onProgress = () => {
      throw error;
    };
    expect(await failureOf(() => db.ingest([[1, 1]], { onProgress }))).toBe(error);
    expect(await failureOf(() => db.optimize({}, { onProgress }))).toBe(error);
    await db.put(1, 1);
  }
  await db.close();
});

const mayMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/mnt']).status === 0;

// Where the system lets a process mount a disk of its own.
test.runIf(mayMount)('on a real disk of 4 MiB, with threads, deletes give the space back', async () => {
  const path = freshPath();
  mkdirSync(path);
  const kinds = scaled(['half, by range', 'a fifth, without awaiting'], Object.keys(DELETES));
  const script = `
    import { statfsSync } from 'node:fs';
    import { destroy } from 'runfold';
    import { fillAndEmpty } from './test/fixtures/full-disk.js';
    const disk = {
      open: async () => (await open(args[0] + '/store')).on('backgroundError', () => {}),
      freeBytes: () => statfsSync(args[0]).bavail * statfsSync(args[0]).bsize,
    };
    for (const [index, how] of args.slice(1).entries()) {
      console.log(JSON.stringify(await fillAndEmpty(disk, how, { reopens: index % 2 === 1 })));
      await destroy(args[0] + '/store');
    }`;
  const shellSetup = `set -- unshare -rm sh -c 'mount -t tmpfs -o size=4m none "$0" && exec "$@"' '${path}' "$@"`;
  const { stdout } = await runScript(script, { args: [path, ...kinds], shellSetup });
  expect(stdout.trim().split('\n').map(JSON.parse)).toEqual(kinds.map(() => EMPTIED));
});
