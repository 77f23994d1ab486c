// The code in the docs: JavaScript is run, and TypeScript is type-checked.

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { fencesOf, PAGES, typeCheck } from './support/docs.js';
import { freshPath, ROOT } from './support/stores.js';

function emptyProject() {
  const folder = freshPath();
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules', 'runfold'));
  return folder;
}

// What needs classic-level is run by the check of the package, which installs it.
const scripts = fencesOf('js').filter(({ code }) => !code.includes("'classic-level'"));

test.each(scripts)('the script at $place runs', ({ code }) => {
  const cwd = emptyProject();
  writeFileSync(join(cwd, 'script.mjs'), code);
  const { status, stderr } = spawnSync(process.execPath, ['script.mjs'], { cwd, encoding: 'utf8', timeout: 60_000 });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});

test('the TypeScript is well typed', () => {
  const files = fencesOf('ts').map(({ place, code }) => [`${place.replace(/\W/g, '-')}.mts`, `${code}\nexport {};`]);
  expect(files.length).toBeGreaterThan(0);
  expect(typeCheck(emptyProject(), Object.fromEntries(files))).toBe('');
});

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const links = readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g);
  const broken = [...links].filter(([, file, anchor]) => {
    const target = file === '' ? join(ROOT, page) : join(ROOT, dirname(page), file);
    if (!existsSync(target) || anchor === undefined) return !existsSync(target);
    const headings = readFileSync(target, 'utf8').match(/(?<=^#+ ).*/gm);
    return !headings.some(
      (heading) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-') === anchor,
    );
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
