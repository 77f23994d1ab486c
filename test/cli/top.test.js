import { Distinct } from 'runfold';
import { describe, expect, test } from 'vitest';
import { MAIN, runfold, saying, startProgram, storeOf } from './support.js';

const top = async (rows, ...flags) => runfold(['top', await storeOf(rows), ...flags]);
const PAGES = [
  ['/a', { amount: 12.5, user: new Distinct(['x']), title: 'A' }],
  ['/b', { amount: 3, user: new Distinct(['x', 'y']), title: 'B' }],
];

test('prints the ten largest, with ties in key order and keys on one line', async () => {
  const rows = Array.from({ length: 12 }, (_, index) => [`k${index}`, -index]);
  const { stdout } = await top([...rows, ['a\tb', 0], ['big', 2n ** 64n], ['text', '99']]);
  const rest = rows.slice(0, 8).map(([key, value]) => `${key}\t${value}\n`);
  expect(stdout).toBe(`big\t18446744073709551616\na\\tb\t0\n${rest.join('')}`);
});

test('ranks objects by a field, and a Distinct by its size', async () => {
  expect(await top(PAGES, '--by', 'user')).toEqual({ code: 0, stdout: '/b\t2\n/a\t1\n', stderr: '' });
  const { stdout } = await top(PAGES, '--by', 'amount', '-n', '1', '--json');
  expect(JSON.parse(stdout)).toMatchObject({ key: '/a', value: { amount: 12.5, title: 'A' } });
});

test('takes the only field that can be ranked, however late it comes', async () => {
  const untitled = Array.from({ length: 1500 }, (_, index) => [index, { title: 'none' }]);
  const result = await top([...untitled, ...PAGES.map(([key, { amount, ...others }]) => [key, others])]);
  expect(result).toEqual({ code: 0, stdout: '/b\t2\n/a\t1\n', stderr: saying('Ranked by "user"') });
});

test.each([
  ['several fields', PAGES, [], 2, '', saying('--by', '"amount", "user".')],
  ['a wrong field', PAGES, ['--by', 'title'], 2, '', saying('"title"', '"amount", "user"')],
  ['a field of plain values', [['a', 1]], ['--by', 'n'], 2, '', saying('leave out --by')],
  ['only text', [['a', '12']], [], 3, '', saying('--number')],
  ['numbers among objects', [...PAGES, ['n', 1]], [], 0, 'n\t1\n', saying('left out', '--by')],
  ['an empty range', PAGES, ['--prefix', 'x'], 0, '', ''],
  ['no rows asked for', [['a', 1]], ['--limit', '0'], 0, '', ''],
])('%s', async (_, rows, flags, code, stdout, stderr) => {
  expect(await top(rows, ...flags)).toEqual({ code, stdout, stderr });
});

describe.runIf(process.platform === 'linux')('on a terminal', () => {
  async function screenOf(rows, columns) {
    const line = `stty cols ${columns}; exec '${process.execPath}' '${MAIN}' top '${await storeOf(rows)}'`;
    return (await startProgram('script', ['-qec', line, '/dev/null']).ended).stdout.trimEnd().split('\r\n');
  }

  const rows = [
    ['東京', 1200],
    ['Malmo\u0308', 650.25],
    ['👩‍👩‍👧', 0],
    ['a\x1b', -400],
  ];

  test('columns line up, and negative bars go left', async () => {
    expect(await screenOf(rows, 38)).toEqual([
      '東京     1,200         ████████████',
      'Malmo\u0308      650.25      ██████▌',
      '👩‍👩‍👧           0',
      'a\\u001b   -400     ████',
    ]);
  });

  test('where it is narrow, the bars and keys give way', async () => {
    expect(
      await screenOf(
        [
          ['東京都千代田区', Infinity],
          ['Oslo', 5],
        ],
        17,
      ),
    ).toEqual(['東京…  Infinity', 'Oslo          5']);
  });
});
