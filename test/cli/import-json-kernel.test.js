// The kernel reads the plain lines of JSON Lines. It must take what JSON.parse takes, and refuse the rest.

import { expect, test } from 'vitest';
import { Random, seeds } from '../support/random.js';
import { scaled } from '../support/scale.js';
import { imported } from './support.js';

const REPEATS = 17;
const STRINGS = [
  '',
  'a',
  'b c',
  'é',
  '\\u00e9',
  'e\\u0301',
  '字\\u5b57',
  '\\"\\\\\\/\\n\\t',
  '\\ud83d\\ude00',
  '😀',
  '7',
  'NA',
];
const ODD_STRINGS = [
  '\\ud83d',
  '\\u0000',
  '\\u0001',
  '\\ufeffa',
  '\\\\N',
  '\\b',
  '\\x',
  '\\u12',
  '\t',
  'x'.repeat(300),
];
const NUMBERS = ['0', '-0', '7', '-12.50', '0.001', '4294967296', '999999999999999'];
const ODD_NUMBERS = ['07', '1.', '.5', '-', '1e3', '1e999', '+1', '9007199254740993', '"5"', 'true', 'nul', 'falsy'];

function linesOf(random) {
  const rarely = (rare, usual) => random.pick(random.chance(0.04) ? rare : usual);
  const text = () =>
    rarely(
      ['null', '7', '[]', ...ODD_STRINGS.map((each) => `"${each}"`)],
      STRINGS.map((each) => `"${each}"`),
    );
  const number = () => rarely(ODD_NUMBERS, [...NUMBERS, 'null']);
  const blank = () => random.pick(['', '', ' ', '\t']);
  const objectOf = (fields) => {
    const kept = random.shuffled(fields.filter(() => random.chance(0.98)));
    return `{${kept.map(([name, value]) => `${blank()}"${name}"${blank()}:${blank()}${value}${blank()}`).join()}}`;
  };
  const other = () => random.pick([text, number, () => `[${text()}, {"k":${number()}}, [], {}, false]`])();
  const line = () => {
    const names = ['k', 'K', 'n', 'u', 'u.id', '\\u006b', '$date', 'id'];
    const fields = [
      ['k', text()],
      ['n', number()],
      [
        'u',
        objectOf([
          ['id', text()],
          ['x', other()],
        ]),
      ],
      [rarely(names, ['x']), other()],
    ];
    const whole = objectOf(fields);
    return rarely([whole.slice(0, -1), `${whole},`, whole.replace(':', ''), `${whole.slice(0, -1)},}`], [whole]);
  };
  const first = '{"k":"a","n":1,"u":{"id":"b"}}';
  return [...Array(2500).fill(first), ...random.list(400, line).flatMap((each) => Array(REPEATS).fill(each))].join(
    '\n',
  );
}

const JOBS = [
  '-k k -k u.id -v n --as put',
  '-k k --sum n --last u.id --distinct u.id --count',
  '-k n -v k --as insert',
];

test.each(seeds(scaled(1, 6)).flatMap((seed) => JOBS.map((flags) => [seed, flags])))(
  'seed %i: %s',
  async (seed, flags) => {
    const lines = linesOf(new Random(seed));
    // A sum of more than 15 digits depends on its grouping.
    const contents = flags.includes('--sum') ? lines.replace(/\d{15,}/g, '5') : lines;
    const results = [];
    // The kernel reads no JSON if --missing names a word.
    for (const more of ['', '--missing nothing']) {
      const { code, stderr, rows } = await imported(contents, `${flags} --skip-bad ${more}`, 'rows.jsonl');
      const skipped = stderr.split('\n').filter((line) => line.includes('Skipped'));
      const plain = JSON.stringify(rows, (_, value) => (typeof value === 'bigint' ? `${value}n` : value));
      results.push({ code, skipped: skipped.map((line) => line.replace(/\S*rows\.jsonl/, '')), rows: plain });
    }
    expect(results[0]).toEqual({ ...results[1], code: 0 });
    expect(results[0].skipped.length).toBeGreaterThan(100);
  },
);
