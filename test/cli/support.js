import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freshPath, ROOT } from '../support/stores.js';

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

/** Runs the real command to its end. */
export function runfold(args, { input, ...options } = {}) {
  const { child, ended } = start(args, options);
  child.stdin.end(input);
  return ended;
}

export function fileWith(contents, name = 'rows.csv') {
  const path = join(dirname(freshPath()), name);
  writeFileSync(path, contents);
  return path;
}
