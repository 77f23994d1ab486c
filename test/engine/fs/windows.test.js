// Windows' rules for open, removed and renamed files, one case at a time. The seeded runs mix them with crashes.

import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { verify } from 'runfold';
import { expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { destroyOn } from '../../../dist/engine/offline/destroy.js';
import { mergeStoresOn } from '../../../dist/engine/offline/merge-stores.js';
import { repairOn } from '../../../dist/engine/offline/repair.js';
import { fileWith, runfold } from '../../cli/support.js';
import { rowsOn } from '../../faults/trial.js';
import { WindowsHost } from '../../faults/windows.js';
import { flipBit } from '../../support/damage.js';
import { Random } from '../../support/random.js';
import { failureOf, filesIn, fixture, freshPath, makeStore, runScript } from '../../support/stores.js';

const OPTIONS = { workers: 0, memoryBytes: 1 << 20, memtableBytes: 4096 };
const ROWS = [['count', 1]];
const PARTIAL = '/out.runfold-partial';

async function simulated() {
  const host = new WindowsHost(new Random(1));
  const db = await openOn(host, '/store', OPTIONS);
  await db.delta('count', 1);
  await db.flush();
  return { host, db };
}

const pathsIn = (host, ending) =>
  host
    .list('/store')
    .filter((name) => name.endsWith(ending))
    .map((name) => `/store/${name}`);

/** Runs `act` just before the next call of a kind on a path with that ending. */
function before(host, kind, ending, act) {
  host.onCall = (called, path) => {
    if (called !== kind || !path.endsWith(ending)) return;
    host.onCall = () => undefined;
    act(path);
  };
}

const BUILDERS = [
  ['checkpoint', ({ db }, output) => db.checkpoint(output)],
  ['mergeStores', ({ host }, output) => mergeStoresOn(host, ['/store'], output, OPTIONS)],
  ['repair', ({ host }, output) => repairOn(host, '/store', output, OPTIONS)],
];

test('the simulated disk keeps the rules', async () => {
  const { host } = await simulated();
  const descriptor = host.open('/store/file', 'create');
  expect(() => host.rename('/store/file', '/store/other')).toThrow('EPERM');
  host.remove('/store/file');
  expect(host.list('/store')).toContain('file');
  for (const mode of ['read', 'create']) expect(() => host.open('/store/file', mode)).toThrow('EPERM');
  host.close(descriptor);
  expect(host.list('/store')).not.toContain('file');
  expect(() => host.rename('/store', '/moved')).toThrow('EPERM');
});

test.each(BUILDERS)('%s to a drive that is missing fails', async (_, build) => {
  const store = await simulated();
  let lists = 0;
  store.host.onCall = (_, path) => {
    if (path.startsWith('/store')) return undefined;
    return ++lists < 100 ? 'ENOENT' : 'ELOOP';
  };
  const error = await failureOf(() => build(store, '/backups/out'));
  expect(error).toMatchObject({ code: 'RUNFOLD_IO', action: 'create', cause: { code: 'ENOENT' } });
});

test.each(BUILDERS)('%s waits for a scanner that holds its folder', async (_, build) => {
  const store = await simulated();
  const { host } = store;
  before(host, 'create', 'partial/000001.tmp', () => host.scan(PARTIAL, 5000));
  await build(store, '/out');
  expect([await rowsOn(host, '/out', OPTIONS), host.list('/')]).toEqual([ROWS, ['store', 'out']]);
});

test('a folder that another attempt clears during that wait does not become the output', async () => {
  const { host, db } = await simulated();
  before(host, 'create', 'partial/000001.tmp', () => {
    host.scan(PARTIAL, 5000);
    host.after(2000, false, () => host.remove(`${PARTIAL}/000001.manifest`));
  });
  expect(await failureOf(() => db.checkpoint('/out'))).toMatchObject({ code: 'RUNFOLD_LOCKED' });
  expect(host.list('/')).not.toContain('out');
});

test.each(BUILDERS)('%s keeps a finished store that it cannot rename, and says where', async (_, build) => {
  const store = await simulated();
  before(store.host, 'create', 'partial/000001.tmp', () => store.host.scan(PARTIAL, Infinity));
  const error = await failureOf(() => build(store, '/out'));
  expect(error).toMatchObject({ code: 'RUNFOLD_IO', action: 'rename', cause: { code: 'EPERM' } });
  expect(error.message).toContain(`complete at ${PARTIAL}`);
  const db = await openOn(store.host, PARTIAL, OPTIONS);
  expect([...db.range()]).toEqual(ROWS);
});

test('an ingest waits for a scanner that holds its manifest', async () => {
  const { host, db } = await simulated();
  before(host, 'sync', '.tmp', (path) => host.scan(path, 5000));
  await db.ingest([['count', 5]]);
  expect(await rowsOn(host, '/store', OPTIONS)).toEqual([['count', 5]]);
});

test('a reader and a writer pass over logs and manifests that are pending removal', async () => {
  const { host, db } = await simulated();
  const reader = await openOn(host.neighbour(new Random(2)), '/store', { readOnly: true });
  for (const count of [2, 3]) {
    for (const path of pathsIn(host, '')) host.scan(path, Infinity);
    await db.delta('count', 1);
    await db.flush();
    await reader.refresh();
    expect(reader.get('count')).toBe(count);
  }
  await Promise.all([reader.close(), db.close()]);
  expect(pathsIn(host, '')).toEqual(expect.arrayContaining(['/store/000002.wal', '/store/000002.manifest']));
  expect((await openOn(host, '/store', OPTIONS)).get('count')).toBe(3);
});

test('a reader starts again if the manifest that it listed is pending removal by the time it opens it', async () => {
  const { host, db } = await simulated();
  const neighbour = host.neighbour(new Random(2));
  const [manifest] = pathsIn(host, '.manifest');
  const stale = host.list('/store');
  host.scan(manifest, Infinity);
  await db.delta('count', 1);
  await db.flush();
  const { list, open } = neighbour;
  neighbour.list = () => stale;
  neighbour.open = (path, mode) => {
    Object.assign(neighbour, { list, open });
    expect(path).toBe(manifest);
    return neighbour.open(path, mode);
  };
  expect(await rowsOn(neighbour, '/store', OPTIONS)).toEqual([['count', 2]]);
});

test.each(['.wal', '.manifest'])('a reader that may not open the current %s says so', async (ending) => {
  const { host } = await simulated();
  host.onCall = (kind, path) => (kind === 'open' && path.endsWith(ending) ? 'EPERM' : undefined);
  const error = await failureOf(() => rowsOn(host, '/store', OPTIONS));
  expect(error).toMatchObject({ code: 'RUNFOLD_IO', cause: { code: 'EPERM' } });
});

test.each([true, false])("the names of a crash's leftovers are not used again (removal: %s)", async (allowsRemoval) => {
  const { host, db } = await simulated();
  await db.close();
  for (const name of ['000002-0.tree', '000003.tmp']) {
    host.close(host.open(`/store/${name}`, 'create'));
    host.scan(`/store/${name}`, Infinity, allowsRemoval);
  }
  const reopened = await openOn(host, '/store', OPTIONS);
  await reopened.delta('count', 1);
  await reopened.flush();
  expect([reopened.get('count'), reopened.stats().backgroundError]).toEqual([2, undefined]);
});

test('a file that a scanner kept from being removed goes later', async () => {
  const { host, db } = await simulated();
  const [log] = pathsIn(host, '.wal');
  host.scan(log, 5000, false);
  await db.delta('count', 1);
  await db.optimize();
  expect(pathsIn(host, '.wal')).toContain(log);
  await host.pass(5000);
  await db.close();
  expect(pathsIn(host, '.wal')).not.toContain(log);
});

test.each([true, false])('destroy waits for a scanner, so the path is free again (removal: %s)', async (allows) => {
  const { host, db } = await simulated();
  await db.close();
  for (const [index, path] of pathsIn(host, '').entries()) host.scan(path, 3000 - 500 * index, allows);
  await destroyOn(host, '/store');
  expect(host.list('/')).toEqual([]);
});

test('destroy takes a store from under a reader, whose files go when it closes', async () => {
  const { host, db } = await simulated();
  await db.close();
  const reader = await openOn(host.neighbour(new Random(2)), '/store', { readOnly: true });
  await destroyOn(host, '/store');
  await reader.close();
  expect(host.list('/store')).toEqual([]);
});

test.each(['EPERM', 'EINVAL', 'EISDIR', 'EBADF', 'ENOTSUP'])(
  'a folder whose sync gives %s takes a store',
  async (code) => {
    const host = new WindowsHost(new Random(1));
    host.onCall = (kind, path) => (kind === 'sync' && !/\d\.\w+$/.test(path) ? code : undefined);
    const db = await openOn(host, '/store', OPTIONS);
    await db.ingest(ROWS);
    await db.checkpoint('/out');
    expect(await rowsOn(host, '/out', OPTIONS)).toEqual(ROWS);
    host.onCall = (kind) => (kind === 'sync' ? code : undefined);
    await db.put('more', 1);
    db.on('backgroundError', () => {});
    expect(await failureOf(() => db.sync())).toMatchObject({ action: 'sync', cause: { code } });
  },
);

test('a failed import removes the folders that it made, though they are busy at first', async () => {
  const path = freshPath();
  const env = { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(fixture('busy-folders.cjs'))}` };
  const { code } = await runfold(['import', join(path, 'inner'), fileWith('k,v\nalone\n'), '-k', 'k', '-v', 'v'], {
    env,
  });
  expect([code, readdirSync(dirname(path))]).toEqual([3, []]);
});

test("Level's repair swaps folders that are busy at first", async () => {
  const path = await makeStore((db) => db.put('a', 1));
  flipBit(filesIn(path, '.tree')[0], 10);
  await runScript("await (await import('runfold/level')).RunfoldLevel.repair(args[0]);", {
    args: [path],
    flags: ['--require', fixture('busy-folders.cjs')],
  });
  expect((await verify(path)).ok).toBe(true);
});

test('a reader passes over a pending log that follows an unfinished one, as recovery on a full disk leaves it', async () => {
  const { host, db } = await simulated();
  await db.delta('count', 1);
  host.open('/store/000003.wal', 'create');
  host.remove('/store/000003.wal');
  expect(await rowsOn(host, '/store', OPTIONS)).toEqual([['count', 2]]);
});

test('a reader that may not open a log which follows a finished one says so', async () => {
  const { host, db } = await simulated();
  db.on('backgroundError', () => {});
  host.onCall = (kind, path) => (kind === 'create' && path.endsWith('.tree') ? 'EIO' : undefined);
  await db.delta('count', 1);
  await failureOf(() => db.flush());
  await db.delta('count', 1);
  const neighbour = host.neighbour(new Random(2));
  neighbour.onCall = (kind, path) => (kind === 'open' && path.endsWith('3.wal') ? 'EPERM' : undefined);
  expect(await failureOf(() => rowsOn(neighbour, '/store', OPTIONS))).toMatchObject({ file: '/store/000003.wal' });
});
