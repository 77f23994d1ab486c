// What could be misread gives the right rows, or a message with the line, the cause and the flag that settles it.

import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { rowsAt } from '../support/stores.js';
import { fileWith, imported, runfold, saying, storeOf } from './support.js';

const SUM = '-k k -v v --as delta';
const PUT = '-k k -v v';

async function outcome(contents, flags) {
  const { code, stderr, rows } = await imported(contents, flags);
  return { code, stderr, rows: rows && Object.fromEntries(rows) };
}

describe('what may be right is read as before, with a warning that a flag settles', () => {
  test.each([
    ['stray quotes', 'k\tv\na\t"x\nb\t27"\n', PUT, 2, { a: 'x\nb\t27' }, '--no-quotes', { a: '"x', b: '27"' }],
    ['1.200 beside 950', 'k,v\na,1.200\nb,950\n', SUM, 2, { a: 1.2, b: 950 }, '--decimal comma', { a: 1200, b: 950 }],
    ['1.200 between tabs', 'k\tv\na\t1.200\n', SUM, 2, { a: 1.2 }, '--decimal point', { a: 1.2 }],
    [
      'the same in JSON',
      '{"k":"a","v":"1.200"}\n{"k":"a","v":"5"}',
      SUM,
      2,
      { a: 6.2 },
      '--decimal comma',
      { a: 1205 },
    ],
    ['a comment', 'k,v\na,1\n# b,c\n', PUT, 3, { a: '1', '# b': 'c' }, "--comment '#'", { a: '1' }],
    ['one like the title', '//x\nk,v\n//b,c\n', PUT, 3, { '//b': 'c' }, "--comment '//'", {}],
    ['a subtotal', 'k,v\na,1\nSubtotal,1\nb,2\n', SUM, 3, { a: 1, Subtotal: 1, b: 2 }, '--skip-totals', { a: 1, b: 2 }],
    ['one in another column', 'd,k,v\n1,a,1\na Total,a,1\n', SUM, 3, { a: 2 }, '--skip-totals', { a: 1 }],
    ['a number and its text', '{"k":7,"v":1}\n{"k":"7","v":1}', SUM, 2, { 7: 1 }, '--number k', { 7: 2 }],
    ['two forms of é', 'k,v\né,1\ne\u0301,2\n', SUM, 3, { é: 1, 'e\u0301': 2 }, '--normalize', { é: 3 }],
    ['a repeated key', 'k,v\na,1\nb,2\na,3\n', PUT, 4, { a: '3', b: '2' }, '--as put', { a: '3', b: '2' }],
    ['a short row', 'k,v,w\na,1\n', SUM, 2, { a: 1 }, '--ragged', { a: 1 }],
    ['trailing delimiters', 'k,v\na,1\nb,2,,\n', SUM, 3, { a: 1, b: 2 }, '--ragged', { a: 1, b: 2 }],
    ['a wrapper', '{"k":"a","v":{"$oid":"5f"}}', PUT, 1, { a: { $oid: '5f' } }, '--mongo', { a: '5f' }],
  ])('%s', async (_, contents, flags, line, before, remedy, after) => {
    expect(await outcome(contents, flags)).toEqual({ code: 0, stderr: saying(`line ${line}`, remedy), rows: before });
    const settled = await outcome(contents, `${flags} ${remedy.replaceAll("'", '')}`);
    expect(settled).toMatchObject({ code: 0, rows: after });
    expect(Object.keys(settled.rows)).toEqual(Object.keys(after));
    expect(settled.stderr).not.toContain(remedy);
  });

  test.each([
    ['fractions that show themselves', 'k\tv\na\t1.200\nb\t950\nc\t0.125\n', SUM],
    ['a line break in a cell', 'k,v,w\na,"x\ny",1\n', PUT],
    ['keys that begin with #', 'k,v\n#fff,1\n', SUM],
    ['paths', 'k,v\nC:\\temp\\new,1\n', SUM],
  ])('no warning for %s', async (_, contents, flags) => {
    expect(await outcome(contents, flags)).toMatchObject({ code: 0, stderr: '' });
  });

  test('a second header', async () => {
    expect(await outcome('k,v\na,1\nK,V\nb,2\n', PUT)).toMatchObject({
      rows: { a: '1', b: '2' },
      stderr: saying('Line 3'),
    });
    expect((await outcome('k,v\na,1\nv,k\n2,b\n', PUT)).stderr).toEqual(saying('line 3', 'second header'));
  });

  test('only the first repeats of the header are listed', async () => {
    const { rows, stderr } = await outcome('k,v\na,1\n'.repeat(100), SUM);
    expect({ rows, lines: stderr.trim().split('\n').length }).toEqual({ rows: { a: 100 }, lines: 21 });
  });

  test('--skip-bad still leaves out a row of another width', async () => {
    const result = await outcome('k,v,w\na,1,x\nprinted on,2024\n', `${SUM} --skip-bad`);
    expect(result).toEqual({ code: 0, rows: { a: 1 }, stderr: saying('line 3', '--ragged') });
  });
});

describe('a refusal names the cause, and no flag that would make the result wrong', () => {
  test.each([
    ['two currencies', 'k,v\na,$1\nb,2 €\n', `${SUM} --skip-bad`, ['line 3', 'two currencies'], '--'],
    ['a moved column', 'k,v\na,1\nv,k\n2,3\n', `${SUM} --skip-bad`, ['line 3', 'second header'], '--'],
    ['a comment', 'k,v\na,1\n# it is 5" "wide\n', SUM, ['line 3', "--comment '#'"], '--skip-bad'],
    ['a cut number', 'k,v\na,1,234,\nb,1\n', SUM, ['line 2', 'needs quotes'], '--'],
    ['a date to add', 'k,v\na,2024-01-02\n', SUM, ['line 2', 'is a date'], '--'],
    ['a date to compare', 'k,v\na,2024-01-02\n', `${SUM} --operator max`, ['line 2', '--text v'], '--skip-bad'],
    ['one that text sorts wrongly', 'k,v\na,01/02/2024\n', '-k k --max v', ['line 2', '2024-01-31'], '--'],
    ['a word among numbers', 'k,v\na,9\na,none\n', '-k k --max v', ['line 3', '--missing none'], '--text'],
    ['a month by name', 'k,v\na,"Jan 31, 2024"\n', '-k k --max v', ['line 2', '2024-01-31'], '--'],
    ['one after its day', 'k,v\na,31 January 2024\n', '-k k --max v', ['line 2', '2024-01-31'], '--'],
    ['a column of times', 'k,v\na,10:30\n', '-k k --max v', ['line 2', 'not a number'], '--'],
    ["a spreadsheet's error", 'k,v\na,#DIV/0!\n', SUM, ['line 2', "--missing '#DIV/0!'"], '--skip-bad'],
    ['a dot for no value', 'k,v\na,.\n', SUM, ['line 2', "--missing '.'"], '--skip-bad'],
    ['an empty number key', 'k,v\n,1\n', `${PUT} --number k`, ['line 2', 'must be a number'], 'the text'],
    ['a misspelled field', '{"key":"a","v":1}\n', SUM, ['line 1', 'no field "k"'], '--'],
    ['a null key', '{"k":null,"v":1}\n', SUM, ['line 1', '"k" is null'], 'Uint8Array'],
    ["Python's NaN", '{"k":"a","v":NaN}\n', SUM, ['line 1', 'NaN', 'null'], '--'],
    ['an object to add', '{"k":"a","v":1}\n{"k":"a","v":{"x":1}}', '-k k --sum v', ['line 2', 'v.x'], '--'],
    ['one to compare', '{"k":"a","v":{"x":1}}', '-k k --max v', ['line 1', 'v.x'], '--'],
    ['a date among numbers', 'k,v\na,9\na,2024-01-02\n', '-k k --min v', ['line 3', 'no number'], '--text'],
    ['a lost quote among good ones', 'k,v\n"a, b",1\n"c"d,2\n', SUM, ['line 3', 'doubled'], '--'],
    ['a delimiter after a backslash', 'k,v\na\\,b,1\n', SUM, ['line 2', '--escapes'], '--skip-bad'],
    ['a factor', 'k,v\na,12k\n', SUM, ['line 2', 'not a number'], '--missing'],
    ['rows within a field', '{"data":[{"k":"a","v":1}]}', SUM, ['line 1', 'jq', '"data"'], '--'],
    ['an array cut short', '[{"k":"a","v":1},\n{"k":"b"', `${SUM} --skip-bad`, ['line 2', 'cut short'], '--'],
    ['one without its end', '[{"k":"a","v":1}\n', `${SUM} --skip-bad`, ['line 1', 'cut short'], '--'],
    ['a tar archive', `${'a.csv'.padEnd(257, '\0')}ustar\x0000`, SUM, ['tar archive'], '--'],
  ])('%s', async (_, contents, flags, parts, wrongAdvice) => {
    const result = await outcome(contents, flags);
    expect(result).toEqual({ code: 3, stderr: saying(...parts), rows: undefined });
    expect(result.stderr.split('rows.csv')[1]).not.toContain(wrongAdvice);
  });

  const western = Buffer.from('k,v\nMünster,1\n', 'latin1');
  const withEnd = (encoding, ...bytes) => Buffer.concat([iconv.encode('k,v\na', encoding), Buffer.of(...bytes)]);
  test.each([
    ...['utf8', 'UTF-8', 'utf_8', 'unicode-1-1-utf-8', 'cesu8', 'ascii', 'US_ASCII'].map((name) => [name, western]),
    ['utf-16le', withEnd('utf-16le', 0x2c, 0, 0x31, 0, 0x32)],
    ['UTF_16BE', withEnd('utf-16be', 0xd8, 0, 0, 0x2c, 0, 0x31)],
    ['utf-32le', withEnd('utf-32le', 0, 0, 0x20, 0, 0x2c, 0, 0, 0, 0x31, 0, 0, 0)],
    ['shift_jis', withEnd('ascii', 0x2c, 0x31, 0x82)],
  ])('bytes that are not %s', async (encoding, contents) => {
    expect(await outcome(contents, `${PUT} --encoding ${encoding}`)).toMatchObject({
      code: 3,
      stderr: saying('line 2', '--encoding'),
    });
  });
});

describe('rows that do not go with the store', () => {
  const into = (store, contents, flags) =>
    runfold(['import', store, fileWith(contents), '--quiet', ...flags.split(' ')]);

  test.each([
    [10, '-k k --as delete', 'add --number k'],
    ['10', '-k k --number k --as delete', 'leave out --number k'],
    [['a', 10], '-k j -k k -v j', 'add --number k'],
  ])('a key of another type than %j', async (key, flags, remedy) => {
    const store = await storeOf([[key, 1]]);
    expect(await into(store, 'j,k\na,10\n', flags)).toMatchObject({ code: 0, stderr: saying('line 2', remedy) });
  });

  test('a delta onto text gets a warning, and a group-by is refused', async () => {
    const store = await storeOf([['a', '1']]);
    expect(await into(store, 'k,v\nb,1\na,2\n', '-k k --sum v')).toMatchObject({
      code: 3,
      stderr: saying('line 3', 'combine'),
    });
    expect(await rowsAt(store)).toEqual([['a', '1']]);
    expect(await into(store, 'k,v\nb,1\na,2\n', SUM)).toMatchObject({ code: 0, stderr: saying('line 3', '--number') });
  });

  test('a file that is named twice', async () => {
    const [store, file] = [await storeOf([]), fileWith('k,v\na,1\n')];
    expect((await runfold(['import', store, file, file, ...SUM.split(' ')])).stderr).toEqual(saying('counts twice'));
  });
});
