// The docs: their JavaScript is run, their TypeScript is type-checked, and their links are followed.

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { anchorsOf, fencesOf, linksOf, PAGES, typeCheck } from '../support/docs.js';
import { freshPath, ROOT } from '../support/stores.js';

function emptyProject() {
  const folder = freshPath();
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules', 'runfold'));
  symlinkSync(join(ROOT, 'node_modules', 'keyv'), join(folder, 'node_modules', 'keyv'));
  return folder;
}

// What needs classic-level is run by the check of the package, which installs it.
const scripts = fencesOf('js').filter(({ code }) => !code.includes("'classic-level'"));

test.each(scripts)('the script at $place runs', ({ code, output }) => {
  const cwd = emptyProject();
  writeFileSync(join(cwd, 'script.mjs'), code);
  const { status, stdout, stderr } = spawnSync(process.execPath, ['script.mjs'], {
    cwd,
    encoding: 'utf8',
    timeout: 60_000,
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  if (output !== undefined) expect(stdout).toBe(output);
});

test('the TypeScript is well typed', () => {
  const files = fencesOf('ts').map(({ place, code }) => [`${place.replace(/\W/g, '-')}.mts`, `${code}\nexport {};`]);
  expect(files.length).toBeGreaterThan(0);
  expect(typeCheck(emptyProject(), Object.fromEntries(files))).toBe('');
});

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const broken = linksOf(page).filter(
    ({ path, anchor }) => !existsSync(path) || (anchor !== undefined && !anchorsOf(path).includes(anchor)),
  );
  expect(broken.map(({ link }) => link)).toEqual([]);
});

test('the README links to every page', () => {
  const linked = linksOf('README.md').map(({ path }) => path);
  expect(PAGES.filter((page) => page !== 'README.md' && !linked.includes(join(ROOT, page)))).toEqual([]);
});
