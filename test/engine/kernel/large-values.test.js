// The kernel handles values up to one size, holds blocks up to another, and leaves what is larger to its caller.

import { mergeStores, verify } from 'runfold';
import { describe, expect, test } from 'vitest';
import { Model } from '../../support/model.js';
import { concat } from '../../support/operators.js';
import { Random } from '../../support/random.js';
import { allRowsIn, expectRows } from '../../support/readings.js';
import { scaled } from '../../support/scale.js';
import { freshPath, openStore, rowsAt } from '../../support/stores.js';

const KIB = 1024;
const NOISE = new Random(1).bytes(100 * KIB);
/** A value has a type byte, a BOTH record a length too, and a block has headers and a trailer. */
const BELOW = scaled(
  [0, 1, 17],
  Array.from({ length: 30 }, (_, index) => index - 4),
);
const LENGTHS = [32 * KIB - 3, ...[64 * KIB, 96 * KIB].flatMap((edge) => BELOW.map((less) => edge - less))];
const SMALL = Buffer.from('small');

/** Each is a write, and one that follows it. An insert and then a delta make a BOTH record. */
const HISTORIES = [
  (large) => [['put', large], []],
  (large) => [['put', large], ['delete']],
  ...['put', 'insert', 'delta'].flatMap((method) => [
    (large) => [
      [method, large],
      ['delta', SMALL],
    ],
    (large) => [
      [method, SMALL],
      ['delta', large],
    ],
  ]),
  (large) => [
    ['insert', large],
    ['insert', SMALL],
  ],
];

function expectSame(db, model) {
  const rows = model.range();
  expectRows(allRowsIn(db), rows);
  expectRows(allRowsIn(db, true), rows.toReversed());
  expectRows(
    rows.map(([key]) => [key, db.get(key)]),
    rows,
  );
  expect([db.count(), ...db.keys({ offset: 50, limit: 1 })]).toEqual([rows.length, rows[50][0]]);
}

describe.each([
  ['lz4', 'short', 0],
  ['none', 'short', 0],
  ['lz4', 'the longest', 16 * KIB - 8],
])('with compression %s and %s keys, values at the edges', (compression, _, padding) => {
  function write(targets, step) {
    for (const [place, length] of LENGTHS.entries()) {
      const large = place % 2 ? NOISE.subarray(0, length) : Buffer.alloc(length, `${length}`);
      for (const [kind, history] of HISTORIES.entries()) {
        const [method, ...value] = history(large)[step];
        const key = `${100 + place}-${kind}`;
        for (const target of targets) {
          // So that the large value comes last in a leaf that is nearly full.
          if (padding > 0 && step === 0) target.put(key, NOISE.subarray(0, 4000));
          if (method) target[method](`${key}.${'k'.repeat(padding)}`, ...value);
        }
      }
    }
  }

  test.each(['one memtable', 'two runs'])('are read, flushed and merged from %s', async (where) => {
    const [path, output, model] = [freshPath(), freshPath(), new Model([], concat)];
    const db = await openStore({ operator: 'concat', compression }, path);
    write([db, model], 0);
    if (where === 'two runs') await db.flush();
    write([db, model], 1);
    await db.sync();
    expectSame(db, model);
    await db.flush();
    expectSame(db, model);
    if (where === 'two runs') {
      await db.optimize();
      expectSame(db, model);
    }
    await db.close();
    expect((await verify(path)).damage).toEqual([]);
    if (where === 'two runs') return;
    await mergeStores([path, path], output, { as: 'delta', workers: 0, compression });
    expectRows(
      await rowsAt(output),
      model.range().map(([key, value]) => [key, concat(value, value)]),
    );
  });
});

test('a large BOTH record gives its operand, and not its value, to a key that was there', async () => {
  const [db, model] = [await openStore({ operator: 'concat' }), new Model([], concat)];
  const lengths = [0, 1, 2, 3, 4, 5, 6, 1020, 1023, 1024, ...LENGTHS];
  const write = (method, valueFor) => {
    for (let key = 0; key < 3 * lengths.length; key++) {
      for (const target of [db, model]) target[method](key, valueFor(key, NOISE.subarray(0, lengths[(key / 3) | 0])));
    }
  };
  write('put', () => SMALL);
  await db.optimize();
  write('insert', (key, large) => (key % 3 === 0 ? SMALL : large));
  write('delta', (key, large) => (key % 3 === 1 ? SMALL : large));
  for (const settle of ['sync', 'flush', 'optimize']) {
    await db[settle]();
    expectSame(db, model);
  }
});
