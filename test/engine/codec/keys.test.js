// Keys: their order, their round trip, and what is refused.

import { deepStrictEqual } from 'node:assert';
import { runInNewContext } from 'node:vm';
import { RunfoldError } from 'runfold';
import { describe, expect, test } from 'vitest';
import { anyKey, transferredBytes } from '../../support/keys.js';
import { compareKeys } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { nested, TINY, thrownBy } from '../../support/rows.js';
import { openStore } from '../../support/stores.js';

const LIMIT = 16 * 1024;
const bytes = (...values) => Buffer.from(values);

const ASCENDING = [
  [false, true],
  [-Infinity, -Number.MAX_VALUE, -(2 ** 53), -256, -1.5, -1, -Number.MIN_VALUE, 0, Number.MIN_VALUE, 1],
  [1 + Number.EPSILON, 2, 10, 2 ** 32, 2 ** 53, Number.MAX_VALUE, Infinity],
  [-(2n ** 3000n), -(2n ** 64n), -257n, -256n, -255n, -1n, 0n, 1n, 255n, 256n, 2n ** 64n, 2n ** 3000n],
  // By UTF-16 code units the emoji would come before the two characters that precede it.
  [
    '',
    '\0',
    '\0\0',
    '\x01',
    '1',
    '10',
    '2',
    'A',
    'a',
    'a\0',
    'a\0b',
    'e\u0301',
    'true',
    '\xe9',
    '\ufeff',
    '\uffff',
    '😀',
  ],
  [bytes(), bytes(0), bytes(0, 0), bytes(1), bytes(97), bytes(255), bytes(255, 0), bytes(255, 255)],
  [[], [false], [0], [0, 0], [1], [1n], [''], ['', ''], ['a'], ['a', 'b'], ['a', []], ['a\0'], ['a\0b'], ['ab']],
  [[bytes()], [bytes(0)], [bytes(97)], [[]], [[], []], [['a']], [['a'], 'b'], [['a', 'b']], [[[]]]],
].flat();

/** The memtable, a run and the base each order keys by their own code. */
async function atEveryLevel(db, check) {
  check();
  await db.flush();
  check();
  await db.optimize();
  check();
}

async function expectKeptInOrder(ascending, options, seed = 1) {
  const db = await openStore(options);
  const rows = ascending.map((key, index) => [key, index]);
  for (const [key, index] of new Random(seed).shuffled(rows)) db.put(key, index);
  await atEveryLevel(db, () => {
    deepStrictEqual([...db.range()], rows);
    deepStrictEqual([...db.keys({ reverse: true })], ascending.toReversed());
    deepStrictEqual(db.getMany(ascending), [...ascending.keys()]);
  });
}

describe('order and round trip', () => {
  test('look-alike keys of all types stay apart and in order', () => expectKeptInOrder(ASCENDING));

  test('so they do as elements of arrays', () =>
    expectKeptInOrder(ASCENDING.flatMap((key) => [[key], [key, false], [key, [key]]])));

  test.each(seeds(3))('random keys sort as the plain comparison says (seed %i)', (seed) => {
    const random = new Random(seed);
    const sorted = random.list(3000, () => anyKey(random)).sort(compareKeys);
    const distinct = sorted.filter((key, index) => index === 0 || compareKeys(sorted[index - 1], key) !== 0);
    return expectKeptInOrder(distinct, TINY, seed);
  });

  test('doubles of any bit pattern come back exactly', () => {
    const random = new Random(4);
    const doubles = random.list(4000, () => random.bytes(8).fill(0, random.between(2, 8)).readDoubleBE());
    return expectKeptInOrder([...new Set(doubles.filter((each) => !Number.isNaN(each)))].sort(compareKeys));
  });

  test('long keys that differ only at their ends stay apart', () => {
    const keys = Array.from({ length: 40 }, (_, index) => `${index + 1000}`.padStart(LIMIT, '\0'));
    return expectKeptInOrder(keys, { memtableBytes: 1 << 20 });
  });

  test('keys that differ only in trailing zero bytes stay apart', () =>
    expectKeptInOrder(Array.from({ length: 300 }, (_, length) => Buffer.alloc(length))));

  test('text of every short length comes back, in ASCII or not', () =>
    expectKeptInOrder(
      Array.from({ length: 40 }, (_, length) => ['', '\x7f', '\x80', 'é', '😀'].map((end) => 'a'.repeat(length) + end))
        .flat()
        .sort(compareKeys),
    ));

  test('-0 is the key 0', async () => {
    const db = await openStore();
    for (const key of [-0, 0, [-0], [0]]) db.delta(key, 1);
    deepStrictEqual(
      [...db.range()],
      [
        [0, 2],
        [[0], 2],
      ],
    );
  });

  test('bytes are one key whatever holds them', async () => {
    const db = await openStore();
    const view = new Uint8Array([9, 1, 2, 9]).subarray(1, 3);
    for (const key of [bytes(1, 2), view, runInNewContext('new Uint8Array([1, 2])')]) db.delta(key, 1);
    deepStrictEqual([...db.range()], [[bytes(1, 2), 3]]);
  });
});

describe('limits', () => {
  test.each([
    ['text', 'x'.repeat(LIMIT), 'x'.repeat(LIMIT + 1)],
    ['text, counted in UTF-8 bytes', 'é'.repeat(LIMIT / 2), `${'é'.repeat(LIMIT / 2)}x`],
    ['bytes', Buffer.alloc(LIMIT, 255), Buffer.alloc(LIMIT + 1)],
    ['a bigint', 1n << BigInt(8 * (LIMIT - 16)), 1n << BigInt(8 * LIMIT)],
    ['an array', ['x'.repeat(LIMIT - 16)], ['x'.repeat(LIMIT / 2), 'y'.repeat(LIMIT / 2 + 1)]],
    ['nesting', nested(100, (key) => [key]), nested(101, (key) => [key])],
  ])('%s', async (_, largest, tooLarge) => {
    const db = await openStore(TINY);
    db.put(largest, 1);
    expect(thrownBy(() => db.put(tooLarge, 2)).code).toBe('RUNFOLD_TOO_LARGE');
    await atEveryLevel(db, () => {
      deepStrictEqual([...db.range({ gte: largest, lte: largest })], [[largest, 1]]);
      expect([db.count(), db.count({ gt: largest }), db.count({ lt: largest })]).toEqual([1, 0, 0]);
    });
    await db.deleteRange({ gte: largest, lte: largest });
    await atEveryLevel(db, () => expect(db.count()).toBe(0));
  });
});

describe('refusals', () => {
  const cycle = ['a'];
  cycle.push(cycle);

  test.each([
    ['undefined', undefined],
    ['null', null],
    ['NaN', NaN],
    ['a lone high surrogate', 'a\ud83d'],
    ['a lone low surrogate in long text', `${'a'.repeat(5000)}\ude00`],
    ['an object', { id: 1 }],
    ['a date', new Date(0)],
    ['a symbol', Symbol('key')],
    ['a function', () => 1],
    ['a boxed string', Object('a')],
    ['an ArrayBuffer', new ArrayBuffer(1)],
    ['a Uint16Array', new Uint16Array(1)],
    ['a Uint8Array whose memory was transferred', transferredBytes()],
    ['an array with a hole', new Array(1)],
    ['an array that contains itself', cycle],
  ])('%s is refused by every call, at once, and nothing is written', async (_, bad) => {
    const db = await openStore();
    const batch = db.batch().put('a', 1);
    for (const key of [bad, ['good', [bad]]]) {
      const writes = ['put', 'insert', 'delta', 'delete'].flatMap((method) => [
        () => db[method](key, 1),
        () => batch[method](key, 1),
      ]);
      const reads = [() => db.get(key), () => db.has(key), () => db.getMany(['a', key])];
      // A bound that is undefined is one that was left out.
      const bounded = [() => db.range({ gt: key }), () => db.count({ lte: key }), () => db.deleteRange({ lt: key })];
      for (const call of [...writes, ...reads, ...(key === undefined ? [] : bounded)]) {
        const error = thrownBy(call);
        expect(error).toBeInstanceOf(RunfoldError);
        expect(error.code).toBe('RUNFOLD_INVALID_KEY');
      }
    }
    batch.put('b', 2).commit();
    await atEveryLevel(db, () => expect(Object.fromEntries(db.range())).toEqual({ a: 1, b: 2 }));
  });
});

test('a proxy for a key that reads the store while it is encoded spoils nothing', async () => {
  const db = await openStore();
  db.put('prefix', 'user');
  const key = new Proxy(['', 7], { get: (array, name) => (name === '0' ? db.get('prefix') : array[name]) });
  db.put(key, 1);
  expect([db.get(['user', 7]), db.get(key), db.count()]).toEqual([1, 1, 2]);
});

describe('no shared memory', () => {
  test('changing a key or bound after the call changes nothing', async () => {
    const db = await openStore();
    const key = ['a', bytes(1)];
    db.put(key, 1);
    const batch = db.batch().put(key[1], 2);
    const rows = db.range({ gte: key });
    key[1][0] = 7;
    key[0] = 'z';
    await batch.commit();
    deepStrictEqual([...rows], [[['a', bytes(1)], 1]]);
    deepStrictEqual([...db.keys()], [bytes(1), ['a', bytes(1)]]);
  });

  test('changing a key that was read changes nothing, not even the scan under way', async () => {
    const db = await openStore();
    const keys = [bytes(1, 2, 3), bytes(1, 2, 4), [bytes(1, 2, 3)], [bytes(1, 2, 4)]];
    for (const key of keys) db.put(key, 1);
    await atEveryLevel(db, () => {
      let index = 0;
      for (const key of db.keys()) {
        deepStrictEqual(key, keys[index++]);
        (Array.isArray(key) ? key[0] : key).fill(9);
      }
      deepStrictEqual([...db.keys()], keys);
    });
  });
});
