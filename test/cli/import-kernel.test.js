// The kernel reads a table's plain lines, and the command's own reader the rest. Both must give what csv-parse gives.

import { parse } from 'csv-parse/sync';
import { Distinct } from 'runfold';
import { describe, expect, test } from 'vitest';
import { STRETCH_WORDS } from '../../dist/engine/kernel/protocol.js';
import { splitTable } from '../../dist/engine/tasks/split-table.js';
import { Bytes } from '../../dist/engine/util/bytes.js';
import { Random, seeds } from '../support/random.js';
import { scaled } from '../support/scale.js';
import { freshPath, rowsAt } from '../support/stores.js';
import { fileWith, imported, MAIN, runfold, saying, startProgram } from './support.js';

/** The kernel takes over after the first rows, and takes only runs of plain lines. */
const WARM_UP = 3000;
const REPEATS = 20;
const SEEDS = seeds(scaled(1, 8));
const LETTERS = [...'abcdefghijklmnop0123456789   éЖ字😀"",;|\t\\'];

function textOf(random, letters = LETTERS) {
  const length = random.chance(0.05) ? random.pick([15, 16, 17, 31, 32, 255, 256, 3000]) : random.below(7);
  return random.list(length, () => random.pick(letters)).join('');
}

/** Each row is there several times, under ids of its own, so that the kernel gets it whatever its neighbours are. */
function tableOf(random, header, delimiter, count, rowOf, warmUp) {
  const rows = [
    ...Array(WARM_UP).fill(warmUp),
    ...random.list(count, rowOf).flatMap((row) => Array(REPEATS).fill(row)),
  ];
  const ends = random.pick([['\n'], ['\r\n'], ['\r'], ['\n', '\r\n']]);
  const lines = [header, ...rows.map((cells, id) => [`k${String(id).padStart(6, '0')}`, ...cells])];
  return lines.map((cells) => cells.join(delimiter) + random.pick(ends)).join('');
}

const TEXT_KEY = [{ column: 0, reading: 'text', ifMissing: 'keep' }];

function plainLinesIn(table, rules) {
  const [text, records] = [Bytes.allocate(0), Bytes.allocate(8 * table.length)];
  text.appendArray(Buffer.from(table));
  const layout = { key: TEXT_KEY, value: TEXT_KEY, ...rules };
  const stretches = splitTable({ layout, tag: 0, text: text.memory, records: records.memory, length: text.length });
  return stretches.filter((_, at) => at % STRETCH_WORDS === 3).reduce((sum, lines) => sum + lines, 0);
}

describe.each(SEEDS)('seed %i', (seed) => {
  test('cells are those of csv-parse', async () => {
    const random = new Random(seed);
    const delimiter = [',', '\t', ';', '|'][seed % 4];
    const blanks = () => (random.chance(0.2) ? random.pick(['  ', ' ', delimiter === '\t' ? '' : '\t']) : '');
    const written = () => {
      const text = textOf(random, random.chance(0.05) ? [...LETTERS, '\n', '\n', '\x01'] : LETTERS);
      const mustQuote = text.includes(delimiter) || /["\n]/.test(text);
      return blanks() + (mustQuote || random.chance(0.2) ? `"${text.replaceAll('"', '""')}"` : text) + blanks();
    };
    const table = tableOf(random, ['id', 'a', 'b', 'c'], delimiter, 600, () => random.list(3, written), ['', '', '']);
    const rows = parse(table.replace(/\r\n?/g, '\n'), { delimiter, columns: true, trim: true });
    const rules = {
      delimiter,
      quotes: true,
      width: 4,
      minCells: 4,
      maxCells: 4,
      comment: '',
      labels: [],
      affix: '',
      missing: [],
    };
    expect(plainLinesIn(table, { table: rules })).toBeGreaterThan(0.8 * rows.length);
    expect((await imported(table, '-k id')).rows).toEqual(rows.map((row) => [row.id, row]));
  });

  // The kernel reads no table whose delimiter is not ASCII.
  test.each([
    '-k id --number n',
    '-k a -k n -v b --as insert',
    '-k n --number n -v a -v m --number m --escapes --as put',
    '-k m -k a --number m -v n --as delta --normalize',
    '-k a --sum n --min m --max day --first b --last m --distinct b --count --missing 7 --no-quotes',
    '-k b -v n --as delta --operator distinct --ragged --skip-totals --comment k001',
  ])('the two readers agree on %s', async (flags) => {
    const random = new Random(seed);
    const odd = [
      'Total',
      'x total',
      'A',
      'NA',
      '\\N',
      'a\\tb',
      '5" disk',
      '"x"',
      '" ""x"""',
      'e\u0301',
      '\ufeffx',
      '"x"y',
    ];
    const spaces = ['\u00a0', '\u2003', '\u3000', '\u2028', '\v', '’', '「'];
    const text = () => {
      if (random.chance(0.2)) return random.pick(odd);
      // Two names of columns in one row would be a second header.
      const word = textOf(random, [...'xyz éЖ']).slice(0, 300);
      return random.chance(0.9) ? word : random.pick([random.pick(spaces) + word, word + random.pick(spaces)]);
    };
    const rare = [
      '',
      'NA',
      'null',
      '\\N',
      '-',
      '-0',
      '.5',
      '-.5',
      '5.',
      '007',
      '1e3',
      '+4',
      '$3',
      '1.2.3',
      '"12"',
      ' 7 ',
    ];
    // A sum of more than 15 digits that has fractions depends on its grouping.
    const isSummed = /--sum|delta --normalize/.test(flags);
    const large = isSummed ? ['999999999', '4294967297'] : ['999999999999999', '9007199254740993'];
    const number = () => {
      if (random.chance(0.2)) return random.pick([...rare, ...large]);
      return (random.between(-1e9, 1e9) / 10 ** random.below(10)).toFixed(random.below(3));
    };
    const day = () =>
      random.pick(['', 'NA', '2024-1-2', `202${random.below(9)}-02-1${random.below(9)}`, '2028-02-10T10:00Z']);
    const rowOf = () =>
      [text(), text(), number(), number(), day(), ''].slice(0, random.chance(0.9) ? 5 : random.between(2, 6));
    const table = tableOf(random, 'id a b n m day'.split(' '), '|', 250, rowOf, ['a', 'b', '1.5', '2', '2020-01-01']);
    const results = [];
    for (const delimiter of ['|', '¦']) {
      const all = `${flags} --skip-bad --delimiter ${delimiter}`;
      const { code, stderr, rows } = await imported(table.replaceAll('|', delimiter), all);
      const plain = JSON.stringify(rows, function (name, value) {
        if (this[name] instanceof Distinct) return Buffer.from(this[name].toBytes()).toString('hex');
        return typeof value === 'bigint' ? `${value}n` : value;
      });
      results.push({
        code,
        stderr: stderr.replace(/\S*rows\.csv/g, '').replaceAll('¦', '|'),
        rows: plain?.replaceAll('¦', '|'),
      });
    }
    expect(results[0]).toEqual({ ...results[1], code: 0 });
  });
});

describe('a table that is long enough for the threads', () => {
  const random = new Random(1);
  const names = ['Oslo', 'Zürich', 'Москва', '東京', 'Rio, "de" Janeiro', 'two\nlines'];
  const sums = new Map();
  const lines = random.list(150_000, () => {
    const key = `${names[random.chance(0.002) ? 5 : random.below(5)]} ${random.below(5000)}`;
    const cents = random.between(-5000, 99_999);
    sums.set(key, (sums.get(key) ?? 0) + cents);
    return `${/[,\n]/.test(key) ? `"${key.replaceAll('"', '""')}"` : key},${(cents / 100).toFixed(2)}\n`;
  });
  const table = `city,amount\n${lines.join('')}`;
  const SUM = ['-k', 'city', '-v', 'amount', '--as', 'delta'];
  const NO_WEBASSEMBLY = ['--import', 'data:text/javascript,delete globalThis.WebAssembly'];

  test.each([
    ['on threads', [], []],
    ['in little memory, with no threads', [], ['--workers', '0', '--memory', '1M']],
    ...scaled([], [['without WebAssembly', NO_WEBASSEMBLY, ['--workers', '0']]]),
  ])('is summed exactly %s', async (_, nodeFlags, flags) => {
    const store = freshPath();
    const { ended } = startProgram(process.execPath, [
      ...nodeFlags,
      MAIN,
      'import',
      store,
      fileWith(table),
      ...SUM,
      ...flags,
    ]);
    expect(await ended).toMatchObject({ code: 0, stderr: expect.stringMatching(/^Imported 150,000 rows .*\n$/) });
    const rows = await rowsAt(store);
    expect(rows.filter(([key, sum]) => sum !== sums.get(key) / 100)).toEqual([]);
    expect(rows).toHaveLength(sums.size);
  });

  test.each([
    ['Oslo,x1\n', 3, '"x1" in "amount"'],
    [`${'x'.repeat(17_000)},1\n`, 3, '16 KiB'],
    ['Oslo\xff,1\n', 3, '--encoding'],
    ['amount,city\n', 3, 'second header'],
    ['Oslo Total,1\n', 0, '--skip-totals'],
    ['# a note,1\n', 0, '--comment'],
    [',1\n', 0, 'key cell is empty'],
    ['Malmo\xcc\x88,1\n', 0, '--normalize'],
  ])('has its odd last rows found, on the right line: %#', async (row, code, words) => {
    const contents = Buffer.concat([Buffer.from(table), Buffer.from(row + 'a,1\n'.repeat(50), 'latin1')]);
    const result = await runfold(['import', freshPath(), fileWith(contents), ...SUM]);
    expect(result).toMatchObject({ code, stderr: saying(`line ${table.split('\n').length}: `, words) });
  });

  test('has the rows that replace others counted, across flushes and in a store that has rows', async () => {
    const store = freshPath();
    const args = ['import', store, fileWith(table), '-k', 'city', '--memory', '8M'];
    const message = saying(`replaced ${(150_000 - sums.size).toLocaleString('en')} rows`);
    for (const _ of ['new', 'filled']) expect((await runfold(args)).stderr).toEqual(message);
  });
});

test('lines within a quoted cell are no rows, however plain they look', async () => {
  const inner = 'inner,1\n'.repeat(100);
  const { rows } = await imported(`k,v\n${'a,1\n'.repeat(5000)}b,"${inner}"\n${'c,2\n'.repeat(100)}`, '-k k -v v');
  expect(Object.fromEntries(rows)).toEqual({ a: '1', b: inner, c: '2' });
});
