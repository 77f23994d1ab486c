// Values: what comes back, what changes on the way, and what is refused.

import { deepStrictEqual, ok } from 'node:assert';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { transferredBytes } from '../../support/keys.js';
import { Random } from '../../support/random.js';
import { nested, TINY, thrownBy } from '../../support/rows.js';
import { freshPath, openStore, rowsAt } from '../../support/stores.js';
import { anyValue, SINGLES } from '../../support/values.js';

const LIMIT = 64 * 1024 * 1024;

/** Reads the values from the memtable, and again from the trees of the closed store. */
async function expectRoundTrip(values, expected = values) {
  const path = freshPath();
  const db = await openStore({}, path);
  for (const [index, value] of values.entries()) db.put(index, value);
  deepStrictEqual(db.getMany(values.keys()), expected);
  await db.close();
  deepStrictEqual(await rowsAt(path), [...expected.entries()]);
}

describe('round trips', () => {
  test.each([
    ['alone', (value) => value],
    ['in an array', (value) => [value]],
    ['in an object', (value) => ({ value })],
    ['in a Map', (value) => new Map([[value, value]])],
    ['in a Set', (value) => new Set([value])],
  ])('every type %s', (_, wrap) => expectRoundTrip(SINGLES.map(wrap)));

  test('random structures', () => {
    const random = new Random(1);
    return expectRoundTrip(random.list(400, () => anyValue(random)));
  });

  test('containers of more than 65,535 members', () => {
    const pairs = Array.from({ length: 70_000 }, (_, index) => [`f${index}`, index]);
    return expectRoundTrip([Object.fromEntries(pairs), new Map(pairs)]);
  });

  test('a byte-order mark at the start of long text is kept', async () => {
    const db = await openStore();
    const text = '\ufeff'.padEnd(70_000, 'x');
    await db.put('k', { text });
    expect([db.get('k').text.codePointAt(0), db.get('k').text.length]).toEqual([0xfeff, text.length]);
  });

  test('an object that appears twice is no cycle', () => {
    const shared = { a: [1] };
    return expectRoundTrip([[shared, shared, { shared }]]);
  });

  test('a field named __proto__ is a field', async () => {
    const db = await openStore();
    const text = '{"__proto__":{"admin":true},"inner":[{"__proto__":1,"__proto_":2}]}';
    await db.put('k', JSON.parse(text));
    expect(JSON.stringify(db.get('k'))).toBe(text);
    expect(Object.getPrototypeOf(db.get('k'))).toBe(Object.prototype);
    expect(db.get('k').admin).toBeUndefined();
  });

  test('fields, Maps and Sets keep their order', async () => {
    const db = await openStore();
    await db.put('k', [{ z: 1, a: 2 }, new Map().set('z', 1).set(0, 2), new Set(['z', 0])]);
    const [fields, map, set] = db.get('k');
    expect([...Object.keys(fields), ...map.keys(), ...set]).toEqual(['z', 'a', 'z', 0, 'z', 0]);
  });

  test('a falsy value is present', async () => {
    const db = await openStore();
    const values = [null, false, 0, ''];
    for (const [index, value] of values.entries()) db.batch().put(index, value).insert(index, 'other').commit();
    expect(db.getMany(values.keys())).toEqual(values);
    expect(values.map((_, index) => db.has(index))).toEqual([true, true, true, true]);
  });

  test.each([10, 3_000_000])('a getter that writes %i characters to the store spoils neither value', async (length) => {
    const db = await openStore();
    await db.put('outer', {
      before: 'some text',
      get lazy() {
        db.put('inner', { text: 'x'.repeat(length) });
        return 1;
      },
    });
    expect(db.get('inner').text).toHaveLength(length);
    expect(db.get('outer')).toEqual({ before: 'some text', lazy: 1 });
  });

  test('a getter that reads a counter from the store does not spoil its own value', async () => {
    const db = await openStore();
    await db.delta('totals', { views: 1 });
    await db.flush();
    await db.delta('totals', { views: 2 });
    await db.put('report', {
      title: 'Views so far',
      get views() {
        return db.get('totals').views;
      },
    });
    expect(db.get('report')).toEqual({ title: 'Views so far', views: 3 });
  });
});

describe('the listed changes', () => {
  class Point {
    x = 1;
    toJSON() {
      return 'not this';
    }
  }
  const foreign = (code) => runInNewContext(`(${code})`);

  test.each([
    ['-0 becomes 0', -0, 0],
    ['a class instance becomes a plain object', new Point(), { x: 1 }],
    ['an object without a prototype gets one', Object.assign(Object.create(null), { x: 1 }), { x: 1 }],
    ['inherited fields are left out', Object.assign(Object.create({ y: 2 }), { x: 1 }), { x: 1 }],
    ['a subclass of Array becomes an array', class extends Array {}.of(1, 2), [1, 2]],
    ['a subclass of Map becomes a Map', new (class extends Map {})().set(1, 2), new Map([[1, 2]])],
    ['a Uint8Array becomes a Buffer', new Uint8Array([9, 1, 2, 9]).subarray(1, 3), Buffer.from([1, 2])],
    ['fields named by symbols are dropped', { x: 1, [Symbol('y')]: 2 }, { x: 1 }],
    [
      'values from another realm become ours',
      foreign('{ list: [1], date: new Date(5), set: new Set([1]), bytes: new Uint8Array(1) }'),
      { list: [1], date: new Date(5), set: new Set([1]), bytes: Buffer.alloc(1) },
    ],
  ])('%s', (_, given, read) =>
    expectRoundTrip([given, [given], new Set([[given]])], [read, [read], new Set([[read]])]),
  );
});

describe('refusals', () => {
  const cycle = { list: [] };
  cycle.list.push(cycle);
  const mapCycle = new Map();
  mapCycle.set(mapCycle, 1);

  test.each([
    ['undefined', undefined],
    ['a function', () => 1],
    ['a symbol', Symbol('value')],
    ['a cycle', cycle],
    ['a cycle through a Map key', mapCycle],
    ['an array with a hole', new Array(2)],
    ['a lone surrogate', 'a\ud800'],
    ['a lone surrogate in a field name', { '\udc00': 1 }],
    ['an invalid Date', new Date(NaN)],
    ['a RegExp', /a/],
    ['an Error', new Error('lost')],
    ['a promise', Promise.resolve(1)],
    ['a URL', new URL('file:///a')],
    ['a WeakMap', new WeakMap()],
    ['a boxed number', Object(1)],
    ['a Float64Array', new Float64Array([1.5])],
    ['an ArrayBuffer', new ArrayBuffer(2)],
    ['a Uint8Array whose memory was transferred', transferredBytes()],
  ])('%s is refused at once, wherever it lies, and nothing is written', async (_, bad) => {
    const path = freshPath();
    const db = await openStore({}, path);
    db.put('a', 'kept');
    const batch = db.batch().put('b', 'kept');
    for (const value of [bad, [1, bad], { deep: { bad } }, new Map([[1, bad]]), new Set([bad])]) {
      for (const target of [db, batch]) {
        expect(thrownBy(() => target.put('a', value)).code).toBe('RUNFOLD_INVALID_VALUE');
        expect(thrownBy(() => target.insert('new', value)).code).toBe('RUNFOLD_INVALID_VALUE');
      }
    }
    await batch.put('c', 'kept').commit();
    expect(Object.fromEntries(await rowsAt(path))).toEqual({ a: 'kept', b: 'kept', c: 'kept' });
  });
});

describe('limits', () => {
  test.each([
    ['arrays', (inner) => [inner]],
    ['objects', (inner) => ({ inner })],
    ['Maps', (inner) => new Map([[0, inner]])],
  ])('%s nest 100 deep and no deeper', async (_, wrap) => {
    await expectRoundTrip([nested(100, wrap)]);
    const db = await openStore();
    for (const depth of [101, 50_000]) {
      expect(thrownBy(() => db.put('k', nested(depth, wrap))).code).toBe('RUNFOLD_TOO_LARGE');
    }
  });

  test('a value of 64 MiB goes through the smallest memtable, a merge and a reopening', async () => {
    const path = freshPath();
    const db = await openStore({ ...TINY, memoryBytes: 1 << 20 }, path);
    const largest = Buffer.alloc(LIMIT, new Random(1).bytes(1009));
    await db.batch().put('a', 1).put('c', 3).commit();
    await db.flush();
    await db.put('b', largest);
    await db.optimize();
    await db.close();
    const { a, b, c } = Object.fromEntries(await rowsAt(path));
    expect([a, c]).toEqual([1, 3]);
    ok(largest.equals(b));
  });

  test.each([
    ['bytes', () => Buffer.alloc(LIMIT + 1)],
    ['text', () => 'x'.repeat(LIMIT + 1)],
    ['text that is too long only in UTF-8', () => '€'.repeat(LIMIT / 3 + 1)],
    ['the same in an object', () => ({ text: '€'.repeat(LIMIT / 3 + 1) })],
    ['parts that are too large together', () => new Array(65).fill(Buffer.alloc(1 << 20))],
    ['a small graph that unfolds without end', () => nested(90, (inner) => [inner, inner], 'x'.repeat(100))],
  ])('past 64 MiB: %s', async (_, make) => {
    const db = await openStore();
    db.put('k', 'kept');
    expect(thrownBy(() => db.put('k', make())).code).toBe('RUNFOLD_TOO_LARGE');
    await db.put('next', { fine: true });
    expect(Object.fromEntries(db.range())).toEqual({ k: 'kept', next: { fine: true } });
  });
});

describe('no shared memory', () => {
  const make = () => ({ bytes: Buffer.from([1, 2, 3]), list: [1], date: new Date(1) });
  function spoil(value) {
    value.bytes.fill(9);
    value.list.push(9);
    value.date.setTime(9);
  }

  test('changing a value after its write, or after reading it, changes nothing', async () => {
    const db = await openStore();
    const value = make();
    db.put('object', value);
    const batch = db.batch().put('bytes', value.bytes);
    spoil(value);
    await batch.commit();
    for (const step of ['sync', 'flush', 'optimize']) {
      await db[step]();
      spoil(db.get('object'));
      db.get('bytes').fill(9);
      for (const [key, read] of db.range()) key === 'bytes' ? read.fill(9) : spoil(read);
      deepStrictEqual(db.getMany(['object', 'bytes']), [make(), make().bytes]);
    }
  });

  test('values that were read stay as they are while the store reuses its buffers', async () => {
    const db = await openStore({ memoryBytes: 1 << 20 });
    const valuesOf = (fill) => [10, 5000, 70_000].map((size) => Buffer.alloc(size, fill)).flatMap((b) => [b, { b }]);
    const read = [];
    for (let round = 0; round < 20; round++) {
      for (const [key, value] of valuesOf(round).entries()) db.put(key, value);
      if (round % 2 === 0) await db.flush();
      read.push([...db.range()].map(([, value]) => value));
    }
    for (const [round, values] of read.entries()) deepStrictEqual(values, valuesOf(round));
  });
});
