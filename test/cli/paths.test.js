// Folders and patterns as arguments.

import { cpSync, linkSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { expandPaths, warnOfRepeats } from '../../dist/cli/paths.js';
import { freshPath, rowsAt } from '../support/stores.js';
import { runfold, saying, storeOf } from './support.js';

const HAS_LINKS = process.platform !== 'win32';

/** Its name has what a pattern would read as a class and a group. */
function folderWith(...names) {
  const folder = join(freshPath(), 'data [old] (1)');
  mkdirSync(folder, { recursive: true });
  for (const name of names) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), '');
  }
  return folder;
}

function listen() {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  return () => write.mock.calls.join('');
}

const found = (folder, arg) =>
  expandPaths([join(folder, arg)]).map((path) => relative(folder, path).replaceAll(sep, '/'));
const failure = (code, ...parts) => expect.objectContaining({ code: `RUNFOLD_${code}`, message: saying(...parts) });

describe('a folder', () => {
  test('stands for its data files in natural order, and a warning names the others', async () => {
    const data = ['day-2.CSV', 'day-10.csv.gz', 'out/part-00000', 'out/part-00001.gz', 'z.ndjson'];
    const folder = folderWith(...data, 'README.md', '_temporary/part-0', 'out/_SUCCESS', '.a.csv', '.git/b.json');
    cpSync(await storeOf([['a', 1]]), join(folder, 'store'), { recursive: true });
    if (HAS_LINKS) symlinkSync(folder, join(folder, 'out', 'loop'));
    const heard = listen();
    expect(found(folder, '.')).toEqual(data);
    expect(heard()).toEqual(saying('Left out', 'README.md', '_temporary', 'store.'));
    expect(heard()).not.toMatch(/_SUCCESS|\.git|\.a\.csv/);
  });

  test('is refused if it is a store, or has no data', async () => {
    const store = await storeOf([['a', 1]]);
    expect(() => expandPaths([store])).toThrow(failure('INVALID_OPTION', 'merge'));
    expect(() => expandPaths([folderWith('a.xlsx')])).toThrow(failure('NOT_FOUND', 'a.xlsx'));
  });
});

describe('a pattern', () => {
  test.each([
    ['*.csv', ['a2.csv', 'a10.csv', 'b (1).csv', 'c[1].csv']],
    ['a?.csv', ['a2.csv']],
    ['[ab]2.*', ['a2.csv']],
    ['a{10,2}.csv', ['a2.csv', 'a10.csv']],
    ['b (1)*', ['b (1).csv']],
    ['c[1].csv', ['c[1].csv']],
    ['**/*.tsv', ['sub/deep/e.tsv']],
    ['s*', ['sub/deep/e.tsv']],
    ['sub/**', ['sub/deep/e.tsv']],
    ['sub/**/*', ['sub/deep/e.tsv']],
  ])('%s', (pattern, names) => {
    expect(found(folderWith('a10.csv', 'a2.csv', 'b (1).csv', 'c[1].csv', 'sub/deep/e.tsv'), pattern)).toEqual(names);
  });

  test('that matches nothing is an error, and other arguments stay', () => {
    expect(() => found(folderWith('a.csv'), '*.tsv')).toThrow(failure('NOT_FOUND', '*.tsv'));
    expect(expandPaths(['-', 'missing.csv'])).toEqual(['-', 'missing.csv']);
  });
});

test('a file is a repeat under any of its names', () => {
  const folder = folderWith('a.csv', 'b.csv');
  const [a, b, link] = ['a.csv', 'b.csv', 'link.csv'].map((name) => join(folder, name));
  linkSync(a, link);
  const heard = listen();
  warnOfRepeats([a, b, '-']);
  expect(heard()).toBe('');
  warnOfRepeats([a, b, link]);
  expect(heard()).toEqual(saying('a.csv', 'link.csv', 'counts twice'));
});

test.runIf(HAS_LINKS)('merge takes patterns, linked stores too, and warns of a store that counts twice', async () => {
  const folder = folderWith('notes.txt');
  const [second, tenth] = [await storeOf([['a', 2]]), await storeOf([['a', 10]])];
  cpSync(second, join(folder, '2'), { recursive: true });
  symlinkSync(tenth, join(folder, '10'));
  async function merged(...args) {
    const output = freshPath();
    const { code, stderr } = await runfold(['merge', output, ...args, '--quiet']);
    return [code, stderr, code === 0 && (await rowsAt(output))];
  }
  const all = join(folder, '*');
  expect(await merged(tenth, all)).toEqual([0, '', [['a', 10]]]);
  expect(await merged(all, '--as', 'delta')).toEqual([0, '', [['a', 12]]]);
  expect(await merged(all, tenth, '--as', 'delta')).toEqual([0, saying('counts twice'), [['a', 22]]]);
  expect(await merged(join(folder, 'x*'))).toEqual([4, saying('No folder matches'), false]);
});
