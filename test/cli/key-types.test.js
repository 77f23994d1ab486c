// What the words of keys and bounds stand for, in stores with keys of each type.

import { expect, test } from 'vitest';
import { runfold, saying, storeOf } from './support.js';

const [COMPOSED, DECOMPOSED] = ['Malm\u00f6', 'Malmo\u0308'];
/** The value of a row is its place here. */
const KEYS = {
  numbers: [-5, 2, 10, 30, 100, 2n ** 64n],
  bigints: [2n, 10n, 100n],
  'numbers and bigints': [2, 100, 10n],
  booleans: [false, true],
  text: ['10', '100', '2', '30'],
  both: [2, 10, '10', '100', '3'],
  arrays: [
    [2023, 'a'],
    [2024, 'a'],
    [2024, 'b'],
  ],
  cities: [
    ['Lima', 9],
    ['Oslo', 9],
    ['Oslo', 10],
    ['Oslo', 100],
  ],
  'both in arrays': [
    [7, 'a'],
    ['7', 'a'],
  ],
  decomposed: [DECOMPOSED, [DECOMPOSED, 1]],
  'both forms': [DECOMPOSED, COMPOSED],
};

test.each([
  ['numbers', 'scan --gte 10 --lte 30', '10\t2\n30\t3\n'],
  ['numbers', 'scan --keys --gt -5.5 --lt 1e1', '-5\n2\n'],
  ['numbers', 'scan --keys --gt 30 --lte 18446744073709551616', '100\n18446744073709551616\n'],
  ['numbers', 'count --lt 30', '3\n'],
  ['numbers', 'export --gt 10 --lt 100', '{"key":30,"value":3}\n'],
  ['numbers', 'top --lte 10 -n 1', '10\t2\n'],
  ['numbers', 'stats --gte 2 --lte 30', expect.stringMatching(/^keys +2 +30$/m)],
  ['numbers', 'get -5', '0\n'],
  ['numbers', 'get 18446744073709551616', '5\n'],
  ['numbers', 'get 010', '', ['has no key "010"', "--json-keys '10'"], 1],
  ['numbers', 'get "10" -j', '', ['has no key "10"', "--json-keys '10'"], 1],
  ['numbers', 'count --prefix 1', '0\n', ['keys are numbers', '--gte']],
  ['numbers', 'count --gte 2 --lt x', '0\n', ['keys are numbers', '--lt "x" is text']],
  ['numbers', 'optimize --lt x --quiet', '', ['keys are numbers']],
  ['bigints', 'scan --keys --gte 10', '10\n100\n'],
  ['bigints', 'get 10', '1\n'],
  ['numbers and bigints', 'scan --keys --lte 10', '2\n', ['bigints', '--json-keys']],
  ['booleans', 'get false', '0\n'],
  ['text', 'scan --keys --gte 10 --lte 2', '10\n100\n2\n'],
  ['both', 'scan --gte 10 --lte 2', '10\t2\n100\t3\n', ['both text and numbers', '--json-keys']],
  ['both', 'scan --gte 10 --lte 30 -j', '10\t1\n'],
  ['both', 'get 10', '2\n', ['also has 10', '--json-keys']],
  ['both', 'get 10 -j', '1\n'],
  ['both', 'get 100', '3\n'],
  ['both', 'get 2', '', ["--json-keys '2'"], 1],
  ['arrays', 'count --under 2024', '2\n'],
  ['arrays', 'count --lte 2023', '1\n'],
  ['arrays', 'get 2024 b', '2\n'],
  ['arrays', 'get [2024,"a"]', '1\n'],
  ['cities', 'scan --keys --under Oslo --gte 10', '["Oslo",10]\n["Oslo",100]\n'],
  ['cities', 'count --prefix O', '3\n'],
  ['both in arrays', 'scan --under 7', '["7","a"]\t1\n', ["--json-keys --under '7'"]],
  ['decomposed', `get ${COMPOSED}`, '', ['Unicode form', `--json-keys '"Malmo\\u0308"'`], 1],
  ['decomposed', 'get -j "Malmo\\u0308"', '0\n'],
  ['decomposed', `get ${COMPOSED} 1`, '', ['Unicode form', `'["Malmo\\u0308",1]'`], 1],
  ['decomposed', `count --prefix ${COMPOSED}`, '0\n', ['Unicode form']],
  ['decomposed', `count --under ${COMPOSED}`, '0\n', ['Unicode form']],
  ['both forms', `get ${COMPOSED}`, '1\n', ['also has', 'Unicode form']],
])('%s: %s', async (kind, line, stdout, warning = undefined, code = 0) => {
  const [verb, ...words] = line.split(' ');
  const store = await storeOf(KEYS[kind].map((key, index) => [key, index]));
  expect(await runfold([verb, store, ...words])).toEqual({ code, stdout, stderr: warning ? saying(...warning) : '' });
});
