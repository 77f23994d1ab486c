// What `.ci/windows` runs under Wine, in a project that has the package installed. It uses Node's own test runner,
// because that needs no native parts.

import { deepStrictEqual, equal, match, ok, rejects } from 'node:assert';
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs, { existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { destroy, mergeStores, open, verify } from 'runfold';

const SLOTS = 500;
const SOUND = { ok: true, damage: [] };
const COMMAND = join('node_modules/runfold', JSON.parse(readFileSync('node_modules/runfold/package.json')).bin.runfold);

equal(process.platform, 'win32');
// A thread that fails is only a warning, because its work is then done on the main thread.
process.on('warning', (warning) => {
  throw warning;
});

const freshPath = () => resolve(mkdtempSync('Größe 数 '), 'store');
const rowsOf = (count, value) => Array.from({ length: count }, (_, index) => [index, value]);

async function rowsAt(path) {
  const db = await open(path, { readOnly: true });
  const rows = [...db.range()];
  await db.close();
  return rows;
}

/** `reported` is the last report. `kill` fails if the writer has ended by itself. */
async function startWriter(t, path) {
  const child = fork('writer.js', [path, SLOTS], { execArgv: [] });
  const ended = once(child, 'exit');
  t.after(() => child.kill());
  const writer = {
    isAlive: () => child.exitCode === null,
    async kill() {
      child.kill('SIGKILL');
      deepStrictEqual(await ended, [null, 'SIGKILL']);
    },
  };
  child.on('message', (reported) => Object.assign(writer, { reported }));
  await Promise.race([once(child, 'message'), ended]);
  ok(writer.isAlive(), 'the writer did not start');
  return writer;
}

/** The store holds the writer's first batches, `least` of them or more, and nothing else. */
function expectBatches(db, least) {
  const batches = db.get('batches');
  ok(batches >= least, `batch ${least} had resolved, and only ${batches} are there`);
  const count = Math.min(batches, SLOTS);
  deepStrictEqual(
    Array.from(db.range({ prefix: ['slot'] }), ([, value]) => Number(value)).sort((a, b) => a - b),
    Array.from({ length: count }, (_, index) => batches - count + index + 1),
  );
}

function runfold(...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args], { encoding: 'utf8' });
  return { status, stdout, stderr };
}

test('counts go through flushes and merges on threads, and no file is left over', async () => {
  const path = freshPath();
  let threads = 0;
  process.on('worker', () => threads++);
  const db = await open(path, { memtableBytes: 65536, mergeFactor: 2, workers: 2 });
  for (let index = 0; index < 60_000; index++) {
    const written = db.delta(index % 6000, 1);
    if (index % 100 === 0) await written;
    // Under heavy writes, the store may put off its own merges until the end.
    if (index === 30_000) await db.optimize();
  }
  await db.optimize();
  const { flushes, merges, trees } = db.stats();
  await db.close();
  ok(flushes > 1 && merges > 1 && threads > 0, `${flushes} flushes, ${merges} merges, ${threads} threads`);
  deepStrictEqual(await rowsAt(path), rowsOf(6000, 10));
  // Beside the trees there are the lock, a manifest and a log.
  equal(readdirSync(path).length, trees + 3);
  await destroy(path);
  equal(existsSync(path), false);
});

test('a large value is compressed, and read back', async () => {
  const path = freshPath();
  const value = 'a large value '.repeat(100_000);
  const db = await open(path);
  await db.put('large', value);
  await db.optimize();
  ok(db.stats().diskBytes < value.length / 10);
  await db.close();
  deepStrictEqual(await rowsAt(path), [['large', value]]);
});

test('beside a writer in another process, a reader sees whole states and a second writer is refused', async (t) => {
  const path = freshPath();
  const writer = await startWriter(t, path);
  await rejects(open(path), { code: 'RUNFOLD_LOCKED' });
  await rejects(destroy(path), { code: 'RUNFOLD_LOCKED' });
  const reader = await open(path, { readOnly: true });
  t.after(() => reader.close());
  for (let count = 0; count < 200 || writer.reported.merges < 20; count++) {
    ok(writer.isAlive());
    const { number } = writer.reported;
    await reader.refresh();
    await delay(5);
    expectBatches(reader, number);
  }
  deepStrictEqual(await verify(path), SOUND);
  await writer.kill();
});

test('a writer that is killed loses nothing that had resolved, and frees its lock', async (t) => {
  const path = freshPath();
  for (const lifeMs of [0, 150, 700]) {
    const writer = await startWriter(t, path);
    await delay(lifeMs);
    await writer.kill();
    const db = await open(path);
    expectBatches(db, writer.reported.number);
    await db.close();
  }
  deepStrictEqual(await verify(path), SOUND);
});

test('ingest, checkpoint and mergeStores give the right rows, and verify finds damage', async () => {
  const [path, copy, merged] = [freshPath(), join(freshPath(), 'new', 'folders'), freshPath()];
  const db = await open(path, { memtableBytes: 65536 });
  await db.ingest(rowsOf(30_000, 2));
  await db.checkpoint(copy);
  await db.ingest(rowsOf(30_000, 1), { as: 'delta' });
  await db.close();
  await mergeStores([path, copy], merged, { as: 'delta' });
  deepStrictEqual(await rowsAt(merged), rowsOf(30_000, 5));
  deepStrictEqual(readdirSync(join(merged, '..')), ['store']);
  deepStrictEqual(await verify(merged), SOUND);
  const tree = join(
    merged,
    readdirSync(merged).find((name) => name.endsWith('.tree')),
  );
  writeFileSync(tree, readFileSync(tree).fill(0xff, 100, 110));
  equal((await verify(merged)).damage[0].file, tree);
});

test('the folder is flushed after a manifest gets its name', async (t) => {
  const db = await open(freshPath());
  t.after(() => db.close());
  const calls = [];
  const { fsyncSync, renameSync } = fs;
  t.mock.method(fs, 'renameSync', (from, to) => {
    renameSync(from, to);
    calls.push('renamed');
  });
  t.mock.method(fs, 'fsyncSync', (descriptor) => {
    fsyncSync(descriptor);
    if (fs.fstatSync(descriptor).isDirectory()) calls.push('flushed');
  });
  // An ingest commits before returning to the event loop, with the calls that block.
  await db.ingest(rowsOf(1, 1));
  deepStrictEqual(calls.slice(-2), ['renamed', 'flushed']);
});

test('a drive that is missing is an error', async (t) => {
  const path = freshPath();
  const db = await open(path);
  t.after(() => db.close());
  equal(existsSync('Q:\\'), false);
  for (const output of ['Q:\\', 'Q:\\backups\\store']) {
    await rejects(db.checkpoint(output), { code: 'RUNFOLD_IO' });
    await rejects(mergeStores([path], output), { code: 'RUNFOLD_IO' });
    await rejects(open(output), { code: 'RUNFOLD_IO' });
  }
});

test('the command imports a file and scans the store, and a failed import leaves nothing', () => {
  const [path, other] = [freshPath(), freshPath()];
  const flags = ['-k', 'city', '-v', 'sales', '--as', 'delta', '--quiet'];
  writeFileSync('good.csv', 'city,sales\r\nKöln,2\r\nOslo,5\r\nKöln,3\r\n');
  writeFileSync('bad.csv', 'city,sales\r\nOslo\r\n');
  deepStrictEqual(runfold('import', path, 'good.csv', ...flags), { status: 0, stdout: '', stderr: '' });
  deepStrictEqual(runfold('scan', path), { status: 0, stdout: 'Köln\t5\nOslo\t5\n', stderr: '' });
  match(runfold('import', join(other, 'inner'), 'bad.csv', ...flags).stderr, /line 2/);
  equal(existsSync(other), false);
  match(runfold('import', 'Q:\\stores\\sales', 'good.csv', ...flags).stderr, /Could not create Q:\\stores/);
});
