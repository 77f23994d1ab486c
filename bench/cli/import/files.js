// The files to be summed, and the check of an answer.

import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { expectEqual } from '../../lib/check.js';
import { scramble, seededRandom } from '../../lib/random.js';
import { cyrillicWord, latinWord } from '../../lib/shapes/words.js';

const ROWS_PER_WRITE = 10_000;
const REGIONS = ['north', 'south', 'east', 'west'];

const hexOf = (index) => (scramble(index) >>> 0).toString(16).padStart(8, '0');
const chineseWord = (index) => String.fromCharCode(0x4e00 + (index % 2000), 0x4e00 + Math.floor(index / 2000));
const quoted = (text) => (text.includes(',') ? `"${text}"` : text);

/** A tenth have a comma, and so need quotes, and another tenth are not Latin. */
function customerAt(index) {
  if (index % 10 === 0) return `${latinWord(index)}, Ltd`;
  if (index % 10 !== 1) return `c${hexOf(index)}`;
  return index % 20 === 1 ? cyrillicWord(index) : chineseWord(index);
}

const dayOf = (random) => `2024-06-${10 + Math.floor(random() * 20)}`;
const upTo = (random, limit) => 1 + Math.floor(random() * limit);

const ORDERS = {
  keyAt: (index) => [customerAt(index)],
  amountsOf: (random) => [upTo(random, 9999)],
  scales: [1],
};

/** A row has the parts of a key, and integers that are written divided by their `scales`. */
export const FILES = {
  orders: {
    ...ORDERS,
    header: 'customer,day,amount\n',
    lineOf: ([customer], [amount], random) => `${quoted(customer)},${dayOf(random)},${amount}\n`,
  },
  ordersInJson: {
    ...ORDERS,
    lineOf: ([customer], [amount], random) => `${JSON.stringify({ customer, day: dayOf(random), amount })}\n`,
  },
  sales: {
    header: 'region,customer,day,amount,tax,items\n',
    keyAt: (index) => [REGIONS[index % 4], customerAt(index >> 2)],
    amountsOf: (random) => [upTo(random, 99_999), upTo(random, 9999), upTo(random, 9)],
    scales: [100, 100, 1],
    lineOf: ([region, customer], [amount, tax, items], random) =>
      `${region},${quoted(customer)},${dayOf(random)},${(amount / 100).toFixed(2)},${(tax / 100).toFixed(2)},${items}\n`,
  },
  log: {
    keyAt: (index) => [`GET /${latinWord(index % 1000)}/${hexOf(index)} ${index % 50 ? 200 : 404}`],
    amountsOf: () => [1],
    scales: [1],
    lineOf: ([line]) => `${line}\n`,
  },
};

/** Writes rows in no order, and returns each key's sums. */
export function writeRows(path, { header = '', keyAt, amountsOf, scales, lineOf }, rows, keyCount) {
  const random = seededRandom(1);
  const keys = Array.from({ length: keyCount }, (_, index) => keyAt(index));
  const totals = scales.map(() => new Float64Array(keyCount));
  writeFileSync(path, header);
  for (let written = 0; written < rows; written += ROWS_PER_WRITE) {
    const lines = Array.from({ length: Math.min(ROWS_PER_WRITE, rows - written) }, () => {
      const index = Math.floor(random() * keyCount);
      const amounts = amountsOf(random);
      for (const [field, amount] of amounts.entries()) totals[field][index] += amount;
      return lineOf(keys[index], amounts, random);
    });
    appendFileSync(path, lines.join(''));
  }
  const sums = keys.map((key, index) => [key.join('\t'), scales.map((scale, at) => totals[at][index] / scale).join()]);
  return new Map(sums.filter((_, index) => totals[0][index] > 0));
}

/** Throws unless the file has a line for each key, in key order. `cellsOf` gives a line's key and then its sums. */
export function checkSums(path, expected, fields, cellsOf) {
  const lines = readFileSync(path, 'utf8').trimEnd().split('\n');
  expectEqual('the number of sums', lines.length, expected.size);
  let previous = '';
  for (const cells of lines.map(cellsOf)) {
    const key = cells.slice(0, -fields).join('\t');
    expectEqual(`whether ${key} sorts after ${previous}`, key > previous, true);
    expectEqual(`the sums of ${key}`, cells.slice(-fields).map(Number).join(), expected.get(key));
    previous = key;
  }
}
