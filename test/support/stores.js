import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { open, openMerged } from 'runfold';
import { onTestFinished } from 'vitest';
import { FakeClock } from './clock.js';
import { IS_LONG } from './scale.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A path that does not exist yet, in a folder that goes when the test ends. */
export function freshPath() {
  const folder = mkdtempSync(join(tmpdir(), 'runfold-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, 'store');
}

/**
 * The default page cache is so large that allocating it makes V8 collect all garbage, at every opening. So quick runs
 * have a smaller one, and the other settings as they would be, unless a test has a budget of its own.
 */
function withSmallCache(options) {
  if (IS_LONG || 'memoryBytes' in options) return options;
  return { memoryBytes: 16 << 20, memtableBytes: 32 << 20, fanIn: 64, ...options };
}

/** Opens a store that is closed when the test ends. It has no threads unless the options ask for them. */
export async function openStore(options = {}, path = freshPath()) {
  const db = await open(path, { workers: 0, ...withSmallCache(options) });
  onTestFinished(() => db.close().catch(() => {}));
  return db;
}

/** Opens a merged view that is closed when the test ends. */
export async function openView(paths, options = {}) {
  const view = await openMerged(paths, { memoryBytes: 4 << 20, ...options });
  onTestFinished(() => view.close());
  return view;
}

/** Stops the date until the test ends. The test moves it by changing `now`. */
export function stopClock() {
  const clock = new FakeClock().install();
  onTestFinished(() => clock.remove());
  return clock;
}

/** Makes a closed store, and returns its path. */
export async function makeStore(fill, options = {}, path = freshPath()) {
  const db = await open(path, { workers: 0, ...withSmallCache(options) });
  await fill(db);
  await db.close();
  return path;
}

export async function rowsAt(path, options = {}) {
  const db = await open(path, { readOnly: true, ...withSmallCache(options) });
  try {
    return [...db.range()];
  } finally {
    await db.close();
  }
}

/** Whatever a call throws or rejects with. */
export async function failureOf(call) {
  try {
    await call();
  } catch (error) {
    return error;
  }
  throw new Error('The call did not fail.');
}

export async function codeOf(call) {
  return (await failureOf(call)).code;
}

export function filesIn(path, ending = '') {
  return readdirSync(path)
    .filter((name) => name.endsWith(ending))
    .sort()
    .map((name) => join(path, name));
}

export function bytesIn(path) {
  return filesIn(path).reduce((sum, file) => sum + (statSync(file, { throwIfNoEntry: false })?.size ?? 0), 0);
}

/** The names and contents of a folder's files, to show that nothing changed. */
export function fingerprint(path) {
  return filesIn(path).map((file) => [file, createHash('sha1').update(readFileSync(file)).digest('hex')]);
}

export function fixture(name) {
  return join(ROOT, 'test', 'fixtures', name);
}

/** Runs a module's text in a new Node process, which finds `open` and the like in scope and `args` in an array. */
export function runScript(text, { args = [], flags = [], shellSetup, env } = {}) {
  const script = `import { open, mergeStores } from 'runfold'; const args = process.argv.slice(1);\n${text}`;
  const command = [process.execPath, ...flags, '--input-type=module', '-e', script, ...args];
  const [program, ...rest] = shellSetup ? ['bash', '-c', `${shellSetup}; exec "$@"`, 'bash', ...command] : command;
  return promisify(execFile)(program, rest, {
    cwd: ROOT,
    env: { ...process.env, ...env },
    timeout: 110_000,
    maxBuffer: 1 << 26,
  });
}

/** A list that gathers the events of one name. */
export function eventsOf(db, name) {
  const events = [];
  db.on(name, (event) => events.push(event));
  return events;
}
