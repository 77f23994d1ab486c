// scan and export write common keys and values as bytes, by code of their own. It must agree with the language's.

import { expect, test } from 'vitest';
import { runfold, storeOf } from './support.js';

const linesOf = async (...args) => (await runfold(args)).stdout.split('\n').slice(0, -1);

test('numbers are written as JavaScript writes them', async () => {
  const numbers = [0, 1e-7, 0.1 + 0.2, 999_999_999.999999, 999_999_999.9999999, 2 ** 31, 2 ** 53 - 1];
  for (let places = 0; places <= 8; places++) {
    for (let digits = 1; digits < 2 ** 53; digits = Math.ceil(digits * 1.13)) numbers.push(digits / 10 ** places);
    for (let power = 1; power < 1e16; power *= 10) numbers.push(power / 10 ** places, (power - 1) / 10 ** places);
  }
  const rows = numbers.flatMap((number) => [number, 0 - number]).map((number, index) => [index, number]);
  expect(await linesOf('scan', await storeOf(rows))).toEqual(rows.map((row) => row.join('\t')));
});

test('every character is kept or escaped, in text and in JSON', async () => {
  const texts = Array.from({ length: 0x10100 }, (_, code) => `a${String.fromCodePoint(code)}`)
    .filter((text, code) => text.isWellFormed() && (code < 0x2100 || code % 0x80 === 0 || code % 0x80 === 0x7f))
    .concat('', '語'.repeat(64), '語'.repeat(65), '語'.repeat(300_000));
  const store = await storeOf(
    texts.flatMap((text, index) => [
      [2 * index, text],
      [2 * index + 1, { [text]: text, n: 1 }],
    ]),
  );
  const escaped = (text) =>
    text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (found) =>
      '\t\n\r'.includes(found)
        ? JSON.stringify(found).slice(1, -1)
        : `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
  const json = (value) => escaped(JSON.stringify(value));
  expect((await linesOf('scan', store)).map((line) => line.split('\t')[1])).toEqual(
    texts.flatMap((text) => [escaped(text.replace('\\', '\\\\')), json({ [text]: text, n: 1 })]),
  );
  expect(await linesOf('export', store)).toEqual(
    texts.flatMap((text) => [text, { [text]: text, n: 1 }]).map((value, key) => json({ key, value })),
  );
});
