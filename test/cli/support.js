import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { putAll } from '../support/rows.js';
import { IS_LONG } from '../support/scale.js';
import { freshPath, makeStore, ROOT, rowsAt } from '../support/stores.js';
import { runWarm } from './warm.js';

export const MAIN = join(ROOT, 'dist', 'cli', 'main.js');

/** Starts a program. `ended` gives its exit code, or its signal, and all that it printed. */
export function startProgram(program, args, options = {}) {
  const child = spawn(program, args, options);
  onTestFinished(() => child.kill('SIGKILL'));
  const [stdout, stderr] = [[], []];
  child.stdout.on('data', (chunk) => stdout.push(chunk));
  child.stderr.on('data', (chunk) => stderr.push(chunk));
  // A command that fails stops reading.
  child.stdin.on('error', () => {});
  const ended = once(child, 'close').then(([code, signal]) => ({
    code: code ?? signal,
    stdout: Buffer.concat(stdout).toString(options.encoding),
    stderr: Buffer.concat(stderr).toString(),
  }));
  return { child, ended };
}

export function start(args, options) {
  return startProgram(process.execPath, [MAIN, ...args], options);
}

/** Runs the real command to its end, in a process of its own if it needs one or the tests are long. */
export function runfold(args, { input, ...options } = {}) {
  if (!IS_LONG && input === undefined && !options.env && !options.cwd) return runWarm(args, options.encoding);
  const { child, ended } = start(args, options);
  child.stdin.end(input);
  return ended;
}

export function fileWith(contents, name = 'rows.csv') {
  const path = join(dirname(freshPath()), name);
  writeFileSync(path, contents);
  return path;
}

export function storeOf(rows) {
  return makeStore((db) => putAll(db, rows));
}

/** Imports a file of these contents into a new store. `rows` is undefined if no store is left. */
export async function imported(contents, flags, name) {
  const store = freshPath();
  const result = await runfold([
    'import',
    store,
    fileWith(contents, name),
    '--quiet',
    ...flags.split(' ').filter(Boolean),
  ]);
  return { ...result, rows: existsSync(store) ? await rowsAt(store) : undefined };
}

/** Matches a message that has these parts, in order. */
export function saying(...parts) {
  const patterns = parts.map((part) => part.replace(/[^\w\s]/g, '\\$&'));
  return expect.stringMatching(new RegExp(patterns.join('[^]*')));
}
