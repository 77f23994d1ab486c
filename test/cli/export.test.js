// export, scan and count.

import { isDeepStrictEqual } from 'node:util';
import { describe, expect, test } from 'vitest';
import { anyKey } from '../support/keys.js';
import { Random } from '../support/random.js';
import { nested, putAll } from '../support/rows.js';
import { scaled } from '../support/scale.js';
import { freshPath, makeStore, rowsAt } from '../support/stores.js';
import { runfold, saying, storeOf } from './support.js';

const TAGS = ['$bigint', '$number', '$bytes', '$date', '$set', '$map', '$object'];
const LEAVES = [
  null,
  Number.NaN,
  2 ** 60,
  1e300,
  '12',
  'NaN',
  '',
  '\x9b\u2028',
  ' 1234567890123456789',
  new Date(8.64e15),
  new Date(1),
];

function anyValue(random, depth = 0) {
  const some = (make) => random.list(random.below(3), make);
  const inner = () => anyValue(random, depth + 1);
  const makers = [
    () => anyKey(random),
    () => random.pick(LEAVES),
    () => some(inner),
    () => new Set(some(inner)),
    () => new Map(some(() => [inner(), inner()])),
    () => Object.fromEntries(some(() => [random.pick([...TAGS, '__proto__', 'key']), inner()])),
  ];
  return makers[random.below(depth < 4 ? makers.length : 2)]();
}

test('import restores an export exactly, with or without naming its fields', async () => {
  const random = new Random(1);
  const rows = random.list(scaled(500, 3000), () => [anyKey(random), anyValue(random)]);
  const store = await storeOf([
    ...rows,
    ['deep', nested(100, (inner) => new Map([[1n, inner]]))],
    ['large', Buffer.alloc(1 << 21)],
  ]);
  const { stdout } = await runfold(['export', store]);
  const expected = await rowsAt(store);
  // Joined lines would be fewer, and JSON.parse would throw at any that are not plain JSON.
  expect(
    stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toHaveLength(expected.length);
  for (const flags of [[], ['--key', 'key', '--value', 'value']]) {
    const copy = freshPath();
    expect((await runfold(['import', copy, ...flags], { input: stdout })).code).toBe(0);
    expect(isDeepStrictEqual(await rowsAt(copy), expected)).toBe(true);
  }
});

test('lines that are not an export need --key', async () => {
  const result = await runfold(['import', freshPath()], { input: '{"key":"a","value":1,"more":2}' });
  expect(result).toMatchObject({ code: 3, stderr: saying('--key', '"more"') });
});

describe('CSV', () => {
  const csvOf = async (rows) => (await runfold(['export', await storeOf(rows), '--format', 'csv'])).stdout;

  test('no text becomes a formula, and numbers stay numbers', async () => {
    const rows = [
      ['+a', -5],
      ['=1+1', '-5'],
      ['b', ' @x'],
      ['c', '\t=1'],
      ['d', 'a;"b"'],
      ['e', { '=f': -(2n ** 64n) }],
    ];
    expect(await csvOf(rows)).toBe(
      `key,value,'=f\n'+a,-5,\n'=1+1,-5,\nb,' @x,\nc,"'\t=1",\nd,"a;""b""",\ne,,-18446744073709551616\n`,
    );
  });

  test('text that is a plain number needs no guard, and text that only begins like one does', async () => {
    const [plain, guarded] = [
      ['-4.75', '+5', '-.5', '-1e3'],
      ['-', '-1+1', '-1e', '-5\n=1', '=5', '-A1'],
    ];
    const csv = await csvOf([...plain, ...guarded].map((text, index) => [index, text]));
    const cells = csv.replaceAll('"', '').trimEnd().split(/\n\d,/).slice(1);
    expect(cells).toEqual([...plain, ...guarded.map((text) => `'${text}`)]);
  });

  test('array keys and objects are spread over columns', async () => {
    const rows = [
      [['a', 1], { key1: new Date(0) }],
      [['b', 2], { list: [1, 2] }],
    ];
    expect(await csvOf(rows)).toBe('key1,key2,value.key1,value.list\na,1,1970-01-01T00:00:00.000Z,\nb,2,,"[1,2]"\n');
  });
});

test('a row whose deltas do not combine is reported with both sides, and all others are written', async () => {
  const store = await makeStore(async (db) => {
    await putAll(db, [
      ['a', 1],
      ['b', 'text'],
      ['c', 3],
      ['d', 'more'],
      ['e', 5],
    ]);
    await db.batch().delta('b', 7).delta('d', 8).commit();
  });
  const stderr = saying('"b"', '["text",7]', '"d"', '["more",8]');
  expect(await runfold(['export', store, '--format', 'csv'])).toEqual({
    code: 3,
    stdout: 'key,value\na,1\nc,3\ne,5\n',
    stderr,
  });
  const part = await runfold(['scan', store, '--reverse', '--offset', '1', '--limit', '3']);
  expect(part).toEqual({ code: 3, stdout: 'c\t3\n', stderr: saying('"d"', '"b"') });
  expect(await runfold(['get', store, 'b'])).toMatchObject({ code: 3, stdout: '' });
});

test.each([
  ['scan --prefix a', 'a\tx\\ty\\\\\\u001b[2J\nab\t{"n":1}\n'],
  ['scan --json-keys --gte 2 --lt 11 --json', '{"key":2,"value":"two"}\n{"key":10,"value":{"$bigint":"10"}}\n'],
  ['scan --under x --gt 1 --keys', '["x","2"]\n'],
  ['count', '6\n'],
  ['count --gt a --lte ab', '1\n'],
])('%s', async (line, stdout) => {
  const store = await storeOf([
    [2, 'two'],
    [10, 10n],
    ['a', 'x\ty\\\x1b[2J'],
    ['ab', { n: 1 }],
    [['x', '1'], 1],
    [['x', '2'], 2],
  ]);
  const [verb, ...flags] = line.split(' ');
  expect(await runfold([verb, store, ...flags])).toEqual({ code: 0, stdout, stderr: '' });
});
