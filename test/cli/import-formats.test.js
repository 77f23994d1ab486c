// Files as people save them give the clean file's rows, or a message that names the flag.

import { existsSync } from 'node:fs';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { Random, seeds } from '../support/random.js';
import { PATIENTLY } from '../support/rows.js';
import { scaled } from '../support/scale.js';
import { freshPath, rowsAt } from '../support/stores.js';
import { fileWith, imported, runfold, saying, start } from './support.js';

const SUM = '--key city --value amount --as delta';
const CLEAN = 'city,amount\nZürich,1234.5\n"Two\nlines, €",-2\nZürich,0.25\n';
const ROWS = [
  ['Two\nlines, €', -2],
  ['Zürich', 1234.75],
];

describe('the same table', () => {
  test('in all the ways that need no flag', async () => {
    const ways = [
      ['with a byte-order mark', `\ufeff"city"${CLEAN.slice(4)}`],
      ['in UTF-16 with tabs', iconv.encode(CLEAN.replace(/,(?! )/g, '\t'), 'utf-16le', { addBOM: true })],
      ['in UTF-16 with no mark', iconv.encode(CLEAN, 'utf-16be')],
      ['in Windows-1252', iconv.encode(CLEAN, 'windows-1252')],
      ['with semicolons and decimal commas', 'city;amount\nZürich;1.234,5\n"Two\nlines, €";−2\nZürich;0,25\n'],
      ['with a sep= line', `sep=:\n${CLEAN.replace(/,(?! )/g, ':')}`],
      ['with all kinds of line end', 'city,amount\r\nZürich,1234.5\r"Two\r\nlines, €",-2\nZürich,0.25'],
      ['with empty rows', `\n${CLEAN.replace('1234.5\n', '1234.5\n\n  \n,\n')},,\n`],
      ['below a title', `"Sales" by city, all years, net\nCity\n\n${CLEAN}`],
      [
        'with other spellings and spaces',
        ' CITY , A_mount\n Zürich , "1,234.5"\n "Two\nlines, €" , -2\nZürich,2.5e-1\n',
      ],
      ['with a delimiter after each row', 'city,amount\nZürich,1234.5,\n"Two\nlines, €",-2,\nZürich,0.25,\n'],
      ['joined from two files', CLEAN.replace('-2\n', '-2\n\ufeffcity,amount\n')],
    ];
    const [store, files] = [freshPath(), ways.map(([name, contents]) => fileWith(contents, name))];
    expect(await runfold(['import', store, ...files, ...SUM.split(' ')])).toMatchObject({
      code: 0,
      stderr: saying('read as Windows-1252', 'header is on line 4', 'repeats the header'),
    });
    expect(await rowsAt(store)).toEqual(ROWS.map(([city, sum]) => [city, sum * ways.length]));
  });

  test.each([
    ['with no header', CLEAN.slice(12), '--columns city,amount'],
    ['below a title as wide as it', `a,b\n${CLEAN}`, '--header-line 2'],
  ])('%s', async (_, contents, flags) => {
    expect(await imported(contents, `${SUM} ${flags}`)).toMatchObject({ code: 0, rows: ROWS });
  });

  test('from a pipe that gives it byte by byte', async () => {
    const store = freshPath();
    const { child, ended } = start(['import', store, ...SUM.split(' ')]);
    await expect.poll(() => existsSync(store), PATIENTLY).toBe(true);
    for (const byte of Buffer.from(`\ufeff${'\n'.repeat(32)}${CLEAN}`.replaceAll('\n', '\r\n'))) {
      child.stdin.write(Buffer.of(byte));
      await sleep(2);
    }
    child.stdin.end();
    expect((await ended).code).toBe(0);
    expect(await rowsAt(store)).toEqual(ROWS);
  });
});

describe('what is ambiguous names its flag, even with --skip-bad', () => {
  test.each([
    [
      'city,amount\na,5\nb,"1,234"\n',
      ['line 3', '1234 or 1.234', '--decimal'],
      '--decimal point',
      [
        ['a', 5],
        ['b', 1234],
      ],
    ],
    ['city;amount\nb;1.234\n', ['line 2', '--decimal'], '--decimal comma', [['b', 1234]]],
    ['city\tamount\na\t1.5\nb\t2,5\n', ['line 3', '"1.5"', '--decimal'], '--decimal comma', [['b', 2.5]]],
    [iconv.encode('city,amount\nМосква,1\n', 'cp1251'), ['line 2', '--encoding'], '--encoding cp1251', [['Москва', 1]]],
    ['city\tamount\n"Big" Apple\t1\n', ['line 2', '--no-quotes'], '--no-quotes', [['"Big" Apple', 1]]],
  ])('case %#', async (contents, parts, flag, rows) => {
    expect(await imported(contents, `${SUM} --skip-bad`)).toMatchObject({
      code: 3,
      stderr: saying(...parts),
      rows: undefined,
    });
    expect(await imported(contents, `${SUM} --skip-bad ${flag}`)).toMatchObject({ code: 0, rows });
  });
});

test('a later number shows what 1.234 is, and large integers stay exact', async () => {
  const { rows } = await imported('city;amount\na;1.234\nb;2,5\nc;9 007 199 254 740 993\n', SUM);
  expect(rows).toEqual([
    ['a', 1234],
    ['b', 2.5],
    ['c', 9007199254740993n],
  ]);
});

test('the encoding is decided by the first accent, however late, and a stray byte is a bad row', async () => {
  const ascii = Buffer.from(`city,amount\n${'a,1\n'.repeat(100_000)}`);
  const [western, utf8] = [Buffer.from('é,1\n', 'latin1'), Buffer.from('é,1\n')];
  const rows = [
    ['a', 100_000],
    ['é', 1],
  ];
  for (const ending of [
    [western, utf8],
    [utf8, western],
  ]) {
    const result = await imported(Buffer.concat([ascii, ...ending]), `${SUM} --skip-bad`);
    expect(result).toMatchObject({ rows, stderr: saying('line 100003', '--encoding') });
  }
});

test('a row of totals is a bad row if it has no key, and gets a warning if it could be data', async () => {
  const result = await imported('day,city,amount\n1,a,2\n2,,3\nTotal,,5\n', `${SUM} --skip-bad`);
  expect(result.stderr).toEqual(saying('empty, first on line 3', 'line 4: It is a row of totals'));
  expect(Object.fromEntries(result.rows)).toEqual({ '': 3, a: 2 });
  expect((await imported(`${CLEAN}Total,1232.75\n`, SUM)).stderr).toEqual(saying('line 6', 'totals'));
});

test("a cell that has its column's name does not make its row the header", async () => {
  expect(Object.fromEntries((await imported(',word\n0,a\n1,word\n', '-k word --as delta')).rows)).toEqual({
    a: 1,
    word: 1,
  });
});

test.each([
  ['line', '', 'x', 'line 1: The line goes on past 16 MiB'],
  ['quote', 'city,amount\na,1\n"b', ',1\n', 'line 3: A quote is still open after 1 MiB', ['--max-row', '1M']],
  ['line of JSON', '{"city":"', 'x', 'line 1: The line goes on past 96 MiB'],
])('an endless %s is refused at the limit', async (_, first, repeated, message, flags = []) => {
  const { child, ended } = start(['import', freshPath(), ...SUM.split(' '), '--skip-bad', ...flags]);
  const chunk = Buffer.from(repeated.repeat(65_536));
  Readable.from(
    (function* () {
      yield first;
      for (;;) yield chunk;
    })(),
  ).pipe(child.stdin);
  expect(await ended).toMatchObject({ code: 3, stderr: saying(message, '--max-row') });
});

test.each(seeds(scaled(1, 2)))(
  'random cells come back, across chunks and with the right lines (seed %i)',
  async (seed) => {
    const random = new Random(seed);
    const delimiter = [',', '\t'][seed - 1];
    const cell = () => random.list(random.below(5), () => random.pick([...'abcdefgh é😀"\n,;\t'])).join('');
    const written = (text) => {
      const isPlain = text === text.trim() && !text.includes(delimiter) && !/^"|\n/.test(text);
      return isPlain && random.chance(0.7) ? text : ` "${text.replaceAll('"', '""')}"`;
    };
    const rows = random.list(15_000, (id) => [id, { id, a: cell(), b: cell(), n: random.between(-1e9, 1e9) / 1000 }]);
    const lines = rows.map(([id, { a, b, n }]) => [id, written(a), written(b), n].join(delimiter));
    const text = `${['id', 'a', 'b', 'n'].join(delimiter)}\n${lines.join('\n')}\nshort`;
    const store = freshPath();
    const file = fileWith(text.replaceAll('\n', random.pick(['\n', '\r\n'])));
    const { stderr } = await runfold([
      'import',
      store,
      file,
      '-k',
      'id',
      '--number',
      'id',
      '--number',
      'n',
      '--skip-bad',
    ]);
    expect(stderr).toEqual(saying(`line ${text.split('\n').length}: It has 1 cell`, 'Skipped 1 bad row'));
    expect(await rowsAt(store)).toEqual(rows);
  },
);
