// How the command behaves in a shell and on a terminal.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { verify } from 'runfold';
import { describe, expect, test } from 'vitest';
import { numberedRows, PATIENTLY } from '../support/rows.js';
import { filesIn, freshPath, ROOT, rowsAt } from '../support/stores.js';
import { fileWith, MAIN, runfold, saying, start, startProgram, storeOf } from './support.js';

const TABLE = `k,v\n${numberedRows(100_000).join('\n')}\n`;

/** Runs a line in bash, where `runfold` is the command and $1… are `args`. */
function shell(line, ...args) {
  return startProgram('bash', [
    '-o',
    'pipefail',
    '-c',
    `runfold() { "$0" "${MAIN}" "$@"; }; ${line}`,
    process.execPath,
    ...args,
  ]).ended;
}

test('every verb has help with examples, and the manual names every flag', async () => {
  const { stdout } = await runfold(['--help']);
  const verbs = [...stdout.matchAll(/^ {2}(\w+) \[options\]/gm)].map(([, verb]) => verb);
  const documented =
    'import merge export get put delta delete scan top count stats optimize backup verify repair'.split(' ');
  expect(verbs).toEqual(expect.arrayContaining(documented));
  const manual = ['command.md', 'import.md', 'cluster.md']
    .map((page) => readFileSync(join(ROOT, 'docs', page), 'utf8'))
    .join();
  for (const verb of documented) {
    const help = await runfold([verb, '--help']);
    expect(help).toEqual({ code: 0, stdout: saying('Examples:', `runfold ${verb} `), stderr: '' });
    const flags = help.stdout.match(/(?<=^ {2}(-\w, )?)--[\w-]+/gm);
    expect(flags.filter((flag) => !manual.includes(flag))).toEqual([]);
  }
});

test.each([
  ['imprt', 'Did you mean import?'],
  ['scan s --limit ten', 'whole number'],
  ['import s --memory 1', 'from 1M'],
  ['import s -k k --encoding klingon', 'no encoding'],
  ['get s oslo -j', 'double quotes'],
  ['count s --\x1b[2J', '--\\u001b[2J'],
])('the slip %j gets exit code 2 and no stack trace', async (line, message) => {
  const result = await runfold(line.split(' '), { cwd: join(freshPath(), '..') });
  expect(result).toEqual({ code: 2, stdout: '', stderr: saying('runfold: ', message) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
});

test('get loads no library that only import needs', async () => {
  const { stderr } = await runfold(['get', await storeOf([['a', 1]]), 'a'], {
    env: { ...process.env, NODE_DEBUG: 'module' },
  });
  expect(['commander', 'csv-parse', 'iconv-lite'].filter((name) => stderr.includes(name))).toEqual(['commander']);
});

describe.runIf(process.platform === 'linux')('in a shell', () => {
  test('| head ends quietly, and a full disk does not', async () => {
    const store = await storeOf(numberedRows(100_000));
    expect(await shell('runfold scan "$1" | head -1', store)).toEqual({
      code: 0,
      stdout: 'key:0000000\t0\n',
      stderr: '',
    });
    const full = await shell('ulimit -f 1; runfold export "$1" --limit 100 > "$2"', store, freshPath());
    expect(full).toMatchObject({ code: 7, stderr: saying('incomplete') });
  });

  test.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('%s ends an import that waits for input, and leaves the store as it was', async (signal, code) => {
    const store = await storeOf([['a', 1]]);
    const { child, ended } = start(['import', store, '-k', 'k', '--memory', '4M']);
    // More than the few blocks that the import reads ahead.
    child.stdin.write(TABLE.repeat(4));
    await expect.poll(() => filesIn(store, '.tree').length, PATIENTLY).toBeGreaterThan(1);
    child.kill(signal);
    expect(await ended).toEqual({ code, stdout: '', stderr: saying('Interrupted') });
    expect([await rowsAt(store), (await verify(store)).ok, filesIn(store, '.tree').length]).toEqual([
      [['a', 1]],
      true,
      1,
    ]);
  });

  /** `script` gives the command a real terminal, and prints what appears on it. */
  function onTerminal(...args) {
    const line = [process.execPath, MAIN, ...args].map((word) => `'${word}'`).join(' ');
    return startProgram('script', ['-qec', `exec ${line}`, '/dev/null'], { env: { ...process.env, TERM: 'xterm' } });
  }

  test('a terminal shows the rate and the time left, until Ctrl-C', async () => {
    const [store, file] = [freshPath(), fileWith(TABLE)];
    const { child, ended } = onTerminal('import', store, ...Array(1000).fill(file), '-k', 'k');
    let screen = '';
    child.stdout.on('data', (chunk) => {
      screen += chunk;
    });
    await expect.poll(() => screen, PATIENTLY).toMatch(/Importing .* \d+% [\d,]+ rows, [\d,]+ rows\/s, .* left/);
    child.stdin.write('\x03');
    expect(await ended).toMatchObject({ code: 130, stdout: saying('\r\x1b[Krunfold: Interrupted') });
    expect(existsSync(store)).toBe(false);
  });

  test('text from a store or a file puts no control sequence on a terminal', async () => {
    const text = '\x1b[2J\x9b\x07\u202e';
    const store = await storeOf([
      ['a', text],
      [`b${text}`, { [text]: 1 }],
    ]);
    const lines = [
      ['get', store, 'a'],
      ['scan', store],
      ['stats', store],
      ['top', store, '--by', text],
      ['export', store],
      ['export', store, '--format', 'csv'],
    ];
    lines.push(['import', freshPath(), fileWith(`${text},b\n1,2\n`), '-k', 'k']);
    for (const { stdout } of await Promise.all(lines.map((line) => onTerminal(...line, '--quiet').ended))) {
      expect(stdout).toContain('\\u001b[2J');
      expect(stdout).not.toMatch(/(?![\r\n\t])[\p{Cc}\u202e]/u);
    }
  });
});
