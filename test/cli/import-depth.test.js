// Far into a file, where the kernel reads the plain lines, an odd row raises the same doubt as among the first rows.

import { expect, test } from 'vitest';
import { Random } from '../support/random.js';
import { imported, saying } from './support.js';

const SUM = '-k k -v v --as delta';
/** So many rows reach beyond the sample that shows a file's habits. */
const DEPTH = 20_000;

test.each([
  ['950 after 1.200', 'usual row,1.200,x', 'b,950,x', SUM, '--decimal'],
  ['1.200 after 950', 'usual row,1000,x', `${'b,950,x\n'.repeat(40)}c,1.200,x`, SUM, '--decimal'],
  ['a comment in quotes', 'usual row,1000,x', '"# a, b",1,x', SUM, 'looks like a comment'],
  ['a space before a time', 'a,2024-01-01T10:00,x', 'a,2024-01-01 11:00,x', '-k k --max v', 'compared as text'],
  ['a T before a time', 'a,2024-01-01 11:00,x', 'a,2024-01-01T10:00,x', '-k k --max v', 'compared as text'],
  ['another zone', 'a,2024-01-01 10:00 UTC,x', 'a,2024-01-01 09:00 EST,x', '-k k --max v', 'offset'],
  ['an hour of one digit', 'a,2024-01-01 10:00,x', 'a,2024-01-01 9:00,x', '-k k --max v', '2024-01-31'],
  ['a clock of 12 hours', 'a,2024-01-01 10:00,x', 'a,2024-01-01 01:00 PM,x', '-k k --max v', '2024-01-31'],
])('%s', async (_, usual, odd, flags, words) => {
  for (const depth of [1, DEPTH]) {
    const { stderr } = await imported(`k,v,w\n${`${usual}\n`.repeat(depth)}${odd}\n${`${usual}\n`.repeat(40)}`, flags);
    const line = depth === 1 && usual.includes('.200') ? 2 : 1 + depth + odd.split('\n').length;
    expect(stderr).toEqual(saying(`line ${line}:`, words));
  }
});

test('a quote that is never closed has the same remedy before and beyond the limit for a row', async () => {
  for (const rows of [1, 10 * DEPTH]) {
    const { code, stderr } = await imported(`k,v\n"a,1\n${'usual,1\n'.repeat(rows)}`, `${SUM} --max-row 1M`);
    expect({ code, stderr }).toEqual({ code: 3, stderr: saying('line 2:', '--no-quotes') });
  }
});

test.each(['.', ','])('doubles keep all their digits, with the mark %s', async (mark) => {
  const random = new Random(1);
  const numbers = random.list(3000, () => (random.between(-1e9, 1e9) / 7) * 10 ** random.between(-12, 7));
  const lines = numbers.map((number, id) => `${id};${String(number).replace('.', mark)}\n`);
  const { rows } = await imported(`k;v\n${lines.join('')}`, '-k k -v v --number k --number v');
  expect(rows).toEqual([...numbers.entries()]);
});

test.each([
  ['1', '{"x":1}'],
  ['{"x":1}', '1'],
])('deltas of %s and then of %s get a warning', async (usual, odd) => {
  const rows = (value, count) => `{"k":${value.length},"v":${value}}\n`.repeat(count);
  const { code, stderr } = await imported(rows(usual, DEPTH) + rows(odd, 40), SUM, 'rows.jsonl');
  expect({ code, stderr }).toEqual({ code: 0, stderr: saying(`line ${DEPTH + 1}:`, 'cannot be read') });
});
