// Opening and closing: options, folders, the lock, the operator's name, and the life of the process.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, renameSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { open, RunfoldError } from 'runfold';
import { describe, expect, onTestFinished, test } from 'vitest';
import { numberedRows, TINY, thrownBy, userOperator } from '../../support/rows.js';
import {
  codeOf,
  failureOf,
  filesIn,
  fingerprint,
  fixture,
  freshPath,
  makeStore,
  openStore,
  rowsAt,
  runScript,
} from '../../support/stores.js';

const oneRow = (db) => db.put('a', 1);

describe('options', () => {
  test.each([
    ['memtableSize', [4096]],
    ['memoryBytes', [0, '256MB', Infinity]],
    ['memtableBytes', [4095, 4096.5, 4096n]],
    ['mergeFactor', [1, NaN]],
    ['fanIn', [1, null]],
    ['workers', [-1, true]],
    ['durability', ['none', true]],
    ['compression', ['zstd', false]],
    ['readOnly', ['yes']],
    ['createIfMissing', [0]],
    ['errorIfExists', [null]],
    [
      'operator',
      ['sum', 'constructor', null, Math.max, { name: 'mine' }, { name: 'add', module: fixture('union.js') }],
    ],
    ['operator', [userOperator('no-function'), userOperator('no-such-file')]],
  ])('a bad %s is refused by name, and no folder is made', async (name, values) => {
    const path = freshPath();
    for (const value of values) {
      const error = await failureOf(() => open(path, { [name]: value }));
      expect(error).toBeInstanceOf(RunfoldError);
      expect(error).toMatchObject({ code: 'RUNFOLD_INVALID_OPTION', message: expect.stringContaining(name) });
    }
    expect(existsSync(path)).toBe(false);
  });

  test.each([[''], [undefined], [7], ['a\0b']])('%j is no path', async (path) => {
    await expect(open(path)).rejects.toMatchObject({ code: 'RUNFOLD_INVALID_OPTION' });
  });

  test('a store opens under other settings than it was written with', async () => {
    const rows = numberedRows(2000);
    const path = await makeStore((db) => db.ingest(rows), { ...TINY, compression: 'none', fanIn: 2 });
    expect(await rowsAt(path, { memoryBytes: 1 << 20, compression: undefined })).toEqual(rows);
  });

  test('lz4 is the default, and none leaves the bytes as they are', async () => {
    const sizeWith = async (compression) => {
      const db = await openStore({ compression });
      await db.ingest(numberedRows(1000, () => 'x'.repeat(200)));
      return db.stats().diskBytes;
    };
    expect(await sizeWith('none')).toBeGreaterThan(200_000);
    expect(await sizeWith(undefined)).toBeLessThan(50_000);
  });
});

describe('folders', () => {
  test('missing parents are made, and a file URL is a path', async () => {
    const path = join(freshPath(), 'with space', '50% é#');
    await makeStore(oneRow, {}, pathToFileURL(path));
    expect(await rowsAt(path)).toEqual([['a', 1]]);
  });

  test.each([{ createIfMissing: false }, { readOnly: true }])('%j makes no store', async (options) => {
    const path = freshPath();
    expect(await failureOf(() => open(path, options))).toMatchObject({
      code: 'RUNFOLD_NOT_FOUND',
      message: expect.stringContaining(path),
    });
    mkdirSync(path);
    expect(await codeOf(() => open(path, options))).toBe('RUNFOLD_NOT_FOUND');
    expect(filesIn(path)).toEqual([]);
  });

  test('errorIfExists takes an empty folder and refuses a store', async () => {
    const path = freshPath();
    mkdirSync(path);
    await makeStore(oneRow, { errorIfExists: true }, path);
    expect(await codeOf(() => open(path, { errorIfExists: true }))).toBe('RUNFOLD_EXISTS');
    expect((await openStore({}, path)).get('a')).toBe(1);
  });

  test.each([[['notes.txt']], [['CURRENT', 'LOCK', '000003.log']]])(
    'a folder that holds %j is refused and left as it is',
    async (names) => {
      const path = freshPath();
      mkdirSync(path);
      for (const name of names) writeFileSync(join(path, name), 'mine');
      const before = fingerprint(path);
      const error = await failureOf(() => open(path));
      expect(fingerprint(path)).toEqual(before);
      expect(error).toMatchObject({ code: 'RUNFOLD_EXISTS', message: expect.stringContaining(path) });
    },
  );

  test("a user's file inside a store is left alone, and is no store itself", async () => {
    const path = await makeStore(oneRow);
    const notes = join(path, 'notes.tree');
    writeFileSync(notes, 'mine');
    await makeStore((db) => db.optimize(), {}, path);
    expect(await failureOf(() => open(notes))).toMatchObject({
      code: 'RUNFOLD_IO',
      file: notes,
      cause: { code: 'ENOTDIR' },
    });
    expect(statSync(notes).size).toBe(4);
  });

  test('readOnly refuses every write and changes no file', async () => {
    const path = await makeStore(oneRow);
    const before = fingerprint(path);
    const db = await openStore({ readOnly: true }, path);
    for (const method of ['put', 'insert', 'delta', 'delete', 'batch', 'sync', 'flush', 'optimize']) {
      const args = method === 'optimize' ? [] : ['a', 2];
      expect(await codeOf(() => db[method](...args))).toBe('RUNFOLD_READ_ONLY');
    }
    expect(await codeOf(() => db.deleteRange({}))).toBe('RUNFOLD_READ_ONLY');
    expect(await codeOf(() => db.ingest([['a', 2]]))).toBe('RUNFOLD_READ_ONLY');
    await db.close();
    expect(fingerprint(path)).toEqual(before);
  });
});

describe('the lock', () => {
  const HOLDERS = {
    'worker thread': (path) => {
      const worker = new Worker(fixture('holder.js'), { workerData: path, execArgv: [] });
      return [worker, () => worker.terminate()];
    },
    'child process': (path) => {
      const child = fork(fixture('holder.js'), [path], { execArgv: [] });
      const exited = once(child, 'exit');
      return [child, () => child.kill('SIGKILL') && exited];
    },
  };

  async function openElsewhere(where, path) {
    const [holder, kill] = HOLDERS[where](path);
    onTestFinished(kill);
    const [outcome] = await once(holder, 'message');
    return { outcome, kill };
  }

  test('keeps out this process by any path, threads and other processes, and no attempt weakens it', async () => {
    const [path, link] = [freshPath(), freshPath()];
    const db = await openStore({}, path);
    symlinkSync(path, link, 'junction');
    await db.put('a', 1);
    for (const way of [path, link, `${path}/../store/`]) expect(await codeOf(() => open(way))).toBe('RUNFOLD_LOCKED');
    expect(await rowsAt(path)).toEqual([['a', 1]]);
    for (const where of Object.keys(HOLDERS)) expect((await openElsewhere(where, path)).outcome).toBe('RUNFOLD_LOCKED');
    await db.delta('a', 1);
    await db.close();
    expect([...(await openStore({}, link)).range()]).toEqual([['a', 2]]);
  });

  test('of several calls that race to create a store, one wins', async () => {
    const path = freshPath();
    const outcomes = await Promise.allSettled(Array.from({ length: 4 }, () => openStore({}, path)));
    expect(outcomes.flatMap(({ reason }) => reason?.code ?? [])).toEqual(new Array(3).fill('RUNFOLD_LOCKED'));
  });

  test.each(Object.keys(HOLDERS))('is free once the %s that held it is killed', async (where) => {
    const path = freshPath();
    const { outcome, kill } = await openElsewhere(where, path);
    expect([outcome, await codeOf(() => open(path))]).toEqual(['opened', 'RUNFOLD_LOCKED']);
    await kill();
    // As if the dead owner's process id were in use again.
    writeFileSync(join(path, 'LOCK'), `${process.pid}\n`);
    expect((await openStore({}, path)).get('holder')).toBe('was here');
  });
});

describe("the operator's name", () => {
  test('a built-in needs no repeating', async () => {
    const db = await openStore({}, await makeStore((first) => first.delta('k', 5), { operator: 'max' }));
    await db.delta('k', 3);
    expect(db.get('k')).toBe(5);
  });

  test.each([
    ['max', 'add', 'max'],
    [undefined, userOperator('union'), 'add'],
    [userOperator('union'), undefined, 'union'],
    [userOperator('union'), userOperator('affine'), 'union'],
  ])('a different or missing one is refused, and no file changes (%#)', async (written, asked, name) => {
    const path = await makeStore(oneRow, { operator: written });
    const before = fingerprint(path);
    for (const readOnly of [false, true]) {
      expect(await failureOf(() => open(path, { operator: asked, readOnly }))).toMatchObject({
        code: 'RUNFOLD_OPERATOR_MISMATCH',
        message: expect.stringContaining(name),
      });
    }
    expect(fingerprint(path)).toEqual(before);
    expect((await openStore({ operator: written }, path)).get('a')).toBe(1);
  });
});

describe('close', () => {
  test('settles every pending call first, and leaves no log to replay', async () => {
    const [path, copy, rows] = [freshPath(), freshPath(), numberedRows(2000)];
    const db = await openStore({ ...TINY, workers: 1, durability: 'disk' }, path);
    const calls = [...rows.map((row) => db.put(...row)), db.sync(), db.flush(), db.optimize(), db.checkpoint(copy)];
    let fulfilled = 0;
    for (const call of calls) call.then(() => fulfilled++);
    await db.close();
    expect(fulfilled).toBe(calls.length);
    expect(filesIn(path, '.wal').filter((log) => statSync(log).size > 0)).toEqual([]);
    expect([await rowsAt(path), await rowsAt(copy)]).toEqual([rows, rows]);
  });

  test('a second call, and disposal, wait until the store is free', async () => {
    const path = freshPath();
    const db = await openStore({}, path);
    db.put('a', 1);
    db.close();
    await db[Symbol.asyncDispose]();
    const next = await openStore({}, path);
    await db.close();
    expect([next.get('a'), await codeOf(() => open(path))]).toEqual([1, 'RUNFOLD_LOCKED']);
  });

  test('from its call on, everything is refused', async () => {
    const db = await openStore();
    await db.ingest(numberedRows(3));
    const [batch, snapshot, rows] = [db.batch().put('a', 1), db.snapshot(), db.range()];
    rows.next();
    const closing = db.close();
    const reads = [() => db.get('a'), () => db.has('a'), () => db.getMany([]), () => db.range(), () => db.count()];
    for (const call of [...reads, () => db.snapshot(), () => snapshot.get('a'), () => rows.next()]) {
      expect(thrownBy(call).code).toBe('RUNFOLD_CLOSED');
    }
    const writes = [() => db.put('a', 1), () => db.delta('a', 1), () => db.deleteRange({}), () => batch.commit()];
    const upkeep = [() => db.sync(), () => db.flush(), () => db.optimize(), () => db.checkpoint(freshPath())];
    for (const call of [...writes, ...upkeep, () => db.ingest([])]) expect(await codeOf(call)).toBe('RUNFOLD_CLOSED');
    await closing;
  });
});

describe('a process that never closes its store', () => {
  test.each([
    ['is idle after merges in workers', 'await write(); await db.optimize(); report();'],
    ['has writes pending', 'write().then(report);'],
    ['has a flush pending', 'write(); db.flush().then(report);'],
    ['has an optimize pending', 'write(); db.optimize().then(report);'],
    ['calls process.exit in the turn of its writes', 'write(); report(); process.exit();'],
  ])('ends, with every write kept, when it %s', async (_, ending) => {
    const path = freshPath();
    const script = `
      const db = await open(args[0], { workers: 1, memtableBytes: 16384, durability: 'disk' });
      const write = () => Promise.all(Array.from({ length: 3000 }, (_, key) => db.put(key, key)));
      const report = () => console.log('done');
      ${ending}`;
    expect(await runScript(script, { args: [path] })).toEqual({ stdout: 'done\n', stderr: '' });
    expect(await rowsAt(path)).toEqual(Array.from({ length: 3000 }, (_, key) => [key, key]));
  });
});

test('an undefined bound deletes nothing, and an unknown event is refused', async () => {
  const db = await openStore();
  db.put('a', 1);
  expect(await codeOf(() => db.deleteRange({ gte: undefined, lt: 'm' }))).toBe('RUNFOLD_INVALID_OPTION');
  expect(await codeOf(() => db.on('error', () => {}))).toBe('RUNFOLD_INVALID_OPTION');
  expect(await codeOf(() => db.on('flush', 3))).toBe('RUNFOLD_INVALID_OPTION');
  expect(db.get('a')).toBe(1);
});

test("a folder with somebody else's temporary file is refused as not a store", async () => {
  const path = freshPath();
  mkdirSync(path);
  writeFileSync(join(path, '20240131.tmp'), 'theirs');
  expect(await codeOf(() => open(path))).toBe('RUNFOLD_EXISTS');
});

test('refresh refuses a folder that another store has taken over', async () => {
  const [path, other] = [await makeStore((db) => db.put('a', 'old')), await makeStore((db) => db.put('a', 'new'))];
  const reader = await openStore({ readOnly: true }, path);
  expect(reader.get('a')).toBe('old');
  renameSync(path, freshPath());
  renameSync(other, path);
  expect(await codeOf(() => reader.refresh())).toBe('RUNFOLD_NOT_FOUND');
});
