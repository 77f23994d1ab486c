// The installed package in test runners and in other runtimes. What they run is in `hosts/`.

import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { freshPath, openStore, ROOT } from '../../support/stores.js';

const HOSTS = ['jest@30.5.2', '@sinonjs/fake-timers@15.5.0', 'bun@1.5.0', 'deno@2.9.6'];
/** What hangs must be ended, and its output shown. */
const TIMEOUT_MS = 300_000;

const project = mkdtempSync(join(tmpdir(), 'runfold-hosts-'));
const bin = (name, root = project) => join(root, 'node_modules', '.bin', name);

/** Rejects, with all that it printed, unless the program succeeds. */
async function outputOf(program, args, variables = {}) {
  const env = { ...process.env, NO_COLOR: '1', DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', ...variables };
  const { stdout, stderr } = await promisify(execFile)(program, args, { cwd: project, env, timeout: TIMEOUT_MS });
  return stdout + stderr;
}

beforeAll(async () => {
  cpSync(new URL('hosts', import.meta.url), project, { recursive: true });
  // Bun's script moves its program into place.
  writeFileSync(join(project, 'package.json'), '{ "private": true, "allowScripts": { "bun": true } }');
  await outputOf('npm', ['install', '--no-audit', inject('tarball'), ...HOSTS]);
});
afterAll(() => rmSync(project, { recursive: true, force: true }));

test.each(['never', 'before', 'after'])('Jest with no configuration, faking timers %s', async (FAKE) => {
  expect(await outputOf(bin('jest'), [], { FAKE })).toMatch(/^Tests: +(\d+) passed, \1 total/m);
});

test.each(['before', 'after'])('vitest, faking timers %s', async (FAKE) => {
  // It fakes nextTick only in threads.
  const args = ['run', '--globals', '--pool=threads'];
  expect(await outputOf(bin('vitest', ROOT), args, { FAKE })).toMatch(/Tests +(\d+) passed \(\1\)/);
});

test("Node, with Sinon's fake timers", async () => {
  expect(await outputOf(process.execPath, ['sinon.cjs'])).toBe('settled\n');
});

test.each([
  ['bun', []],
  ['deno', ['run', '--allow-read', '--allow-write', '--allow-env', '--allow-sys', '--allow-ffi']],
])('%s, beside a writer in Node', async (name, args) => {
  const path = freshPath();
  await (await openStore({}, path)).put('from', 'Node');
  expect(await outputOf(bin(name), [...args, 'runtime.mjs', path])).toBe('Node\n');
});
