// The fold and its operators: one result, however flushes and merges group the writes.

import { deepStrictEqual } from 'node:assert';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import compose from '../../fixtures/affine.js';
import { Random } from '../../support/random.js';
import { bulkyRows, putAll, TINY, thrownBy, UNMERGED, userOperator } from '../../support/rows.js';
import { fixture, freshPath, openStore, rowsAt } from '../../support/stores.js';

const METHODS = ['put', 'insert', 'delete', 'delta'];
const MAX = Number.MAX_SAFE_INTEGER;

function listsOf(choices, length) {
  return length === 0 ? [[]] : listsOf(choices, length - 1).flatMap((list) => choices.map((last) => [...list, last]));
}

function applied(value, method, operand, combine) {
  if (method === 'delete') return undefined;
  if (method === 'put' || value === undefined) return operand;
  return method === 'insert' ? value : combine(value, operand);
}

/** Every way to cut a list of writes into runs, each as the run that every write goes to. */
function groupingsOf(length) {
  if (length === 1) return [[0]];
  return groupingsOf(length - 1).flatMap((runs) => [0, 1].map((cut) => [...runs, runs.at(-1) + cut]));
}

/** What some writes to one key read as under each grouping: in the memtable, in runs and in the base. */
async function outcomesOf(writes, options, read = (db, key) => db.get(key)) {
  const db = await openStore({ ...UNMERGED, ...options });
  const groupings = groupingsOf(writes.length);
  const outcomes = [];
  for (let run = 0; run <= writes.length; run++) {
    for (const [key, runs] of groupings.entries()) {
      for (const [step, [method, operand]] of writes.entries()) if (runs[step] === run) db[method](key, operand);
      if (runs.at(-1) <= run) outcomes.push(read(db, key));
    }
    await (run < writes.length ? db.flush() : db.optimize());
  }
  return [...outcomes, ...groupings.map((_, key) => read(db, key))];
}

async function expectAlways(expected, writes, options) {
  for (const outcome of await outcomesOf(writes, options)) deepStrictEqual(outcome, expected);
}

const deltas = (...operands) => operands.map((operand) => ['delta', operand]);

describe('associativity', () => {
  const LENGTH = 5;
  const sequences = listsOf(METHODS, LENGTH);

  test.each([
    ['add', 'add', (step) => 10 ** step, (a, b) => a + b],
    ['concat', 'concat', (step) => 'abcde'[step], (a, b) => a + b],
    ['a user operator that does not commute', userOperator('affine'), (step) => [step + 2, step + 7], compose],
  ])('%s: every sequence of tags, cut into runs in every way', async (_, operator, operandAt, combine) => {
    // Each has a key of its own.
    const trials = sequences.flatMap((methods) => groupingsOf(LENGTH).map((runs) => ({ methods, runs })));
    const expected = trials.flatMap(({ methods }, key) => {
      const value = methods.reduce((old, method, step) => applied(old, method, operandAt(step), combine), undefined);
      return value === undefined ? [] : [[key, value]];
    });
    // A fan-in of 2 makes the merge fold pairs of runs with nothing beneath them in sight.
    for (const fanIn of [2, 8]) {
      const db = await openStore({ ...UNMERGED, operator, fanIn });
      for (let run = 0; run < LENGTH; run++) {
        await db.flush();
        for (const [key, { methods, runs }] of trials.entries()) {
          for (const [step, method] of methods.entries()) if (runs[step] === run) db[method](key, operandAt(step));
        }
      }
      deepStrictEqual([...db.range()], expected);
      deepStrictEqual(
        [...trials.keys()].map((key) => [key, db.get(key)]).filter(([key]) => db.has(key)),
        expected,
      );
      await db.optimize();
      deepStrictEqual([...db.range()], expected);
    }
  });

  test('deltas that merge above the base keep their meaning, and a delete starts them afresh', async () => {
    const db = await openStore({ mergeFactor: 2 });
    await putAll(db, [...bulkyRows(3000), ['key:0001500x', 1000]]);
    await db.optimize();
    const keys = ['key:0001500x', 'key:0001500y'];
    for (let count = 0; count < 50; count++) {
      for (const key of keys) db.delta(key, 1);
      await db.flush();
    }
    expect(db.stats().runs).toBeGreaterThan(1);
    expect(db.stats().runs).toBeLessThan(25);
    expect(db.getMany(keys)).toEqual([1050, 50]);
    for (const key of keys) db.batch().delete(key).delta(key, 2).commit();
    expect(db.getMany(keys)).toEqual([2, 2]);
    await db.optimize();
    expect(db.getMany(keys)).toEqual([2, 2]);
  });

  test('an insert after a delete never revives the older value', () =>
    expectAlways('new', [['put', 'old'], ['delete'], ['insert', 'new']]));
});

describe('built-in operators', () => {
  const day = (number) => new Date(number * 86_400_000);
  const proto = (number) => JSON.parse(`{"__proto__":${number},"toString":${number}}`);

  test.each([
    ['add', 'numbers', [5, -7.5], -2.5],
    [
      'add',
      'fields',
      [{ a: 1, in: { x: 1 } }, { b: 2 }, { a: 3, in: { x: 1, y: 1n } }],
      { a: 4, b: 2, in: { x: 2, y: 1n } },
    ],
    ['add', 'fields named like those of Object.prototype', [{}, proto(1), proto(2)], proto(3)],
    ['add', 'up to the last safe integer', [MAX - 1, 1], MAX],
    ['add', 'past it', [MAX, 1, 1], BigInt(MAX) + 2n],
    ['add', 'past it, downwards', [-MAX, -MAX, -1], -2n * BigInt(MAX) - 1n],
    ['add', 'past it, in a field', [{ n: MAX }, { n: 2 }], { n: BigInt(MAX) + 2n }],
    ['add', 'a number that meets a bigint', [1, 2n, 3], 6n],
    ['add', 'huge bigints', [10n ** 400n, 1, -(10n ** 400n)], 1n],
    ['min', 'numbers and bigints', [3, -2n, 7], -2n],
    ['max', 'numbers and bigints', [2 ** 53, 2n ** 53n + 1n, 7], 2n ** 53n + 1n],
    ['min', 'dates', [day(2), day(1)], day(1)],
    ['max', 'text, in the order of keys', ['😀', '\uffff'], '😀'],
    [
      'max',
      'fields',
      [
        { a: 1, b: 'z' },
        { a: 2, b: 'y', c: 0 },
      ],
      { a: 2, b: 'z', c: 0 },
    ],
    ['concat', 'text', ['é', '', '😀'], 'é😀'],
    ['concat', 'bytes', [Buffer.from([1]), new Uint8Array([2, 3])], Buffer.from([1, 2, 3])],
    ['concat', 'arrays, one level deep', [[1], [[2], new Set([3])]], [1, [2], new Set([3])]],
  ])('%s: %s', (operator, _, operands, total) => expectAlways(total, deltas(...operands), { operator }));

  test('add leaves alone the fields that an operand does not name', () =>
    expectAlways({ name: 'Ada', visits: 3 }, [['put', { name: 'Ada', visits: 1 }], ...deltas({ visits: 2 })]));

  test.each([
    ['leaves the safe range and returns', [MAX, 1, -1]],
    ['never leaves the safe range', [-MAX, MAX, MAX]],
  ])('a total that %s is exact, however it was grouped', async (_, operands) => {
    const outcomes = await outcomesOf(deltas(...operands));
    expect(new Set(outcomes.map(BigInt))).toEqual(new Set([BigInt(MAX)]));
  });

  test('min and max take an infinity as the starting value', async () => {
    await expectAlways(5, [['put', Infinity], ...deltas(7, 5)], { operator: 'min' });
    await expectAlways(7, [['put', -Infinity], ...deltas(7, 5)], { operator: 'max' });
  });

  test.each([
    ['add', [NaN, Infinity, '1', null, undefined, true, [1], new Date(0), new Map(), { a: { b: '1' } }, { a: NaN }]],
    ['min', [NaN, null, undefined, true, [1], { a: null }, new Date(NaN)]],
    ['concat', [1, null, undefined, {}, [undefined], '\ud800']],
  ])('%s refuses at the call an operand that it could never combine', async (operator, operands) => {
    const db = await openStore({ operator });
    const batch = db.batch();
    for (const operand of operands) {
      for (const target of [db, batch]) {
        expect(thrownBy(() => target.delta('k', operand)).code).toBe('RUNFOLD_INVALID_VALUE');
      }
    }
    await batch.commit();
    expect(db.count()).toBe(0);
  });
});

describe('mismatches', () => {
  test.each([
    ['add', ['text', 1], ['text', 1]],
    ['add', ['text', 1, 2], ['text', 3]],
    ['add', [null, 1], [null, 1]],
    ['add', [1, { a: 1 }, 2], [1, { a: 1 }, 2]],
    [
      'add',
      [
        { a: 1, b: 'x' },
        { a: 1, b: 1 },
      ],
      [
        { a: 1, b: 'x' },
        { a: 1, b: 1 },
      ],
    ],
    ['max', [1, 'a'], [1, 'a']],
    ['concat', ['a', [1], [2]], ['a', [1, 2]]],
  ])('%s of %j loses no side', async (operator, [value, ...operands], sides) => {
    const writes = [['put', value], ...deltas(...operands)];
    const read = (db, key) => [key, thrownBy(() => db.get(key))];
    for (const [key, error] of await outcomesOf(writes, { operator }, read)) {
      deepStrictEqual([error.code, error.key, error.sides], ['RUNFOLD_DELTA_MISMATCH', key, sides]);
    }
  });

  test.each([
    ['put', 6],
    ['delete', 1],
  ])('only that key fails to read, until a %s', async (method, healed) => {
    const path = freshPath();
    const first = await openStore({ workers: 1 }, path);
    first.batch().put('a', 1).put('b', 'text').delta('b', 1).put('c', 3).commit();
    await first.optimize();
    await first.close();

    const db = await openStore({}, path);
    await db.insert('b', 0);
    expect([[...db.keys()], db.count(), db.has('b')]).toEqual([['a', 'b', 'c'], 3, true]);
    expect(thrownBy(() => [...db.range()])).toMatchObject({ code: 'RUNFOLD_DELTA_MISMATCH', key: 'b' });
    expect([...db.range({ limit: 1 }), ...db.range({ offset: 2 })].flat()).toEqual(['a', 1, 'c', 3]);
    expect(db.stats()).toMatchObject({ backgroundError: undefined, openIterators: 0 });
    await db.batch()[method]('b', 5).delta('b', 1).commit();
    await db.optimize();
    expect(Object.fromEntries(db.range())).toEqual({ a: 1, b: healed, c: 3 });
  });
});

describe('user operators', () => {
  test('run in the worker threads', async () => {
    const db = await openStore({ operator: userOperator('witness'), workers: 1 });
    for (let count = 0; count < 10; count++) db.delta('k', { total: 1, inWorker: false });
    await db.optimize();
    expect(db.get('k')).toEqual({ total: 10, inWorker: true });
  });

  test('keep their order through merges on several threads', async () => {
    const [path, random, expected] = [freshPath(), new Random(1), new Map()];
    const operator = { name: 'affine', module: pathToFileURL(fixture('affine.js')) };
    const db = await openStore({ ...TINY, operator, workers: 2, mergeFactor: 2 }, path);
    for (let count = 0; count < 6000; count++) {
      const [key, operand] = [random.below(300), [random.between(2, 999), random.below(999)]];
      expected.set(key, applied(expected.get(key), 'delta', operand, compose));
      await db.delta(key, operand);
    }
    await expect.poll(() => db.stats().merges, { timeout: 60_000 }).toBeGreaterThan(0);
    await db.close();
    deepStrictEqual(new Map(await rowsAt(path, { operator })), expected);
  });

  test('may change their arguments', async () => {
    const db = await openStore({ operator: userOperator('union') });
    db.delta('k', new Set([1]));
    const before = db.snapshot();
    db.delta('k', new Set([2]));
    expect([db.get('k'), before.get('k')]).toEqual([new Set([1, 2]), new Set([1])]);
  });

  test('spoil only one key by throwing', async () => {
    const db = await openStore({ operator: userOperator('union'), workers: 1 });
    for (const operand of [new Set([1]), 'no set'])
      db.batch()
        .delta('bad', operand)
        .delta('good', new Set([2]))
        .commit();
    await db.optimize();
    expect(thrownBy(() => db.get('bad'))).toMatchObject({
      code: 'RUNFOLD_DELTA_MISMATCH',
      sides: [new Set([1]), 'no set'],
    });
    expect([db.get('good'), db.stats().backgroundError]).toEqual([new Set([2]), undefined]);
  });
});
