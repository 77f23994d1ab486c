// The examples, run as a user would run them.

import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { freshPath, ROOT } from '../support/stores.js';

/** Returns the lines printed, having checked that the example succeeded and cleaned up. */
function run(name, ...args) {
  const temporary = folderWith({});
  const env = { ...process.env, TMPDIR: temporary, TEMP: temporary };
  const { status, stdout, stderr } = spawnSync(process.execPath, [example(name), ...args], { encoding: 'utf8', env });
  expect({ status, stderr, left: readdirSync(temporary) }).toEqual({ status: 0, stderr: '', left: [] });
  return stdout.trimEnd().split('\n');
}

function example(name) {
  return join(ROOT, 'examples', name);
}

function folderWith(files) {
  const folder = freshPath();
  mkdirSync(folder);
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(folder, name), contents);
  return folder;
}

describe('count-words', () => {
  function countedIn(folder) {
    const lines = run('count-words.js', folder).map((line) => line.replaceAll(',', '').trim());
    const blank = lines.indexOf('');
    const [words, different, files] = lines[blank + 1].match(/\d+/g).map(Number);
    const top = lines.slice(0, blank).map((line) => line.split(/ +/));
    return { words, different, files, top: top.map(([count, word]) => [word, Number(count)]) };
  }

  function plainCount(texts) {
    const words = texts.flatMap((text) => text.split(/[^\p{L}\p{M}]+/u)).filter((word) => word && word.length <= 100);
    const counts = new Map();
    for (const word of words.map((each) => each.toLowerCase())) counts.set(word, (counts.get(word) ?? 0) + 1);
    const top = [...counts].sort((a, b) => b[1] - a[1] || Buffer.compare(Buffer.from(a[0]), Buffer.from(b[0])));
    return { words: words.length, different: counts.size, files: texts.length, top: top.slice(0, 15) };
  }

  test("agrees with a plain count of Node's type declarations", () => {
    const folder = join(ROOT, 'node_modules', '@types', 'node');
    const texts = readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'utf8'));
    const expected = plainCount(texts);
    expect(expected.words).toBeGreaterThan(100_000);
    expect(countedIn(folder)).toEqual(expected);
  });

  test('reads other encodings and words across chunks, and leaves binary files out', () => {
    const [short, long] = ['Café crème, CAFÉ', 'größer 語 naïveté '.repeat(40_000)];
    const folder = folderWith({
      'utf-16.txt': Buffer.from(`\ufeff${short}`, 'utf16le'),
      'latin.txt': Buffer.from(short, 'latin1'),
      'stray.txt': Buffer.concat([Buffer.from(`${short} `), Buffer.of(0xff)]),
      'long.txt': long,
      'empty.txt': '',
      'image.bin': 'not\0text',
    });
    expect(countedIn(folder)).toEqual(plainCount([short, short, short, long, '']));
  });

  test('names a folder that is not there', () => {
    const missing = freshPath();
    const { status, stderr } = spawnSync(process.execPath, [example('count-words.js'), missing], { encoding: 'utf8' });
    expect([status, stderr]).toEqual([2, expect.stringContaining(missing)]);
  });
});

test('the demo checks its own totals, and given a folder counts words', () => {
  const lines = run('demo.js');
  expect(lines).toContainEqual(expect.stringMatching(/^ +coffee +238,418\.64 +21,658 +13,\d{3} +█{24}$/));
  expect(lines).toContainEqual(expect.stringContaining('Checked all 100 products'));
  expect(run('demo.js', folderWith({ 'a.txt': 'to be, to do' }))[0].trim()).toBe('2  to');
});

test('bulk-ingest', () => {
  expect(run('bulk-ingest.js').slice(-6)).toEqual([
    '200000 records read',
    '200000 readings, 2000 of them from sensor-7',
    'sensor-7 at 1999 s: 24 °C',
    'sensor-7 at 1998 s: 23 °C',
    'RUNFOLD_INVALID_KEY at position 1',
    'Still 200000 readings',
  ]);
});

test('counters', () => {
  expect(run('counters.js')).toEqual([
    'The home page has 50000 views',
    '/docs/api: 25000 views, 75000000 bytes',
    '/docs/design: 25000 views, 200000000 bytes',
  ]);
});

test('offline-merge', () => {
  expect(run('offline-merge.js')).toEqual(['apples: 200', 'pears: 42', 'plums: 50']);
});

test('rate-limiter', () => {
  expect(run('rate-limiter/main.js')).toEqual([
    '200, 2 left: Hello',
    '200, 1 left: Hello',
    'The server restarts',
    '200, 0 left: Hello',
    expect.stringMatching(/^429, 0 left/),
    'The client is forgiven',
    '200, 2 left: Hello',
  ]);
});

test('page-stats', () => {
  expect(run('page-stats/main.js')).toEqual([
    'The process of shard 0 got SIGKILL, and is replaced',
    expect.stringMatching(/^\d{4}-\d\d-\d\d: 300 views by 70 visitors$/),
    '  /: 120 views by 28 visitors',
    '  /docs: 90 views by 21 visitors',
    '  /blog: 60 views by 14 visitors',
  ]);
});
