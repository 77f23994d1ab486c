// The file to be summed, and the check of an answer.

import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { expectEqual } from '../../lib/check.js';
import { scramble, seededRandom } from '../../lib/random.js';

const ROWS_PER_WRITE = 10_000;

const keyAt = (index) => `c${(scramble(index) >>> 0).toString(16).padStart(8, '0')}`;

/** Writes orders by customers in no order, and returns each customer's sum. */
export function writeTable(path, rows, keys) {
  const random = seededRandom(1);
  const totals = new Float64Array(keys);
  writeFileSync(path, 'customer,day,amount\n');
  for (let written = 0; written < rows; written += ROWS_PER_WRITE) {
    const lines = Array.from({ length: Math.min(ROWS_PER_WRITE, rows - written) }, () => {
      const index = Math.floor(random() * keys);
      const amount = 1 + Math.floor(random() * 9999);
      totals[index] += amount;
      return `${keyAt(index)},2024-06-${10 + Math.floor(random() * 20)},${amount}\n`;
    });
    appendFileSync(path, lines.join(''));
  }
  return new Map(Array.from(totals, (total, index) => [keyAt(index), total]).filter(([, total]) => total > 0));
}

/** Throws unless the file has a line of key, tab and sum for each key, in key order. */
export function checkSums(path, expected) {
  const lines = readFileSync(path, 'latin1').trimEnd().split('\n');
  expectEqual('the number of sums', lines.length, expected.size);
  let previous = '';
  for (const line of lines) {
    const [key, sum] = line.split('\t');
    expectEqual(`whether ${key} sorts after ${previous}`, key > previous, true);
    expectEqual(`the sum of ${key}`, Number(sum), expected.get(key));
    previous = key;
  }
}
