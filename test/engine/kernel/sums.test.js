// The kernel adds encoded numbers and flat objects itself. It must come to what the operator in JavaScript does.

import { describe, expect, test } from 'vitest';
import { ADD } from '../../../dist/engine/fold/operators.js';
import { MISMATCH } from '../../support/model.js';
import { allRowsIn, expectRows, valueIn } from '../../support/readings.js';
import { scaled } from '../../support/scale.js';
import { openStore } from '../../support/stores.js';

/** Where an encoding changes, in a value or in a field. With the steps, sums land on both sides of each. */
const EDGES = [0, 32, 2 ** 7, 2 ** 8, 2 ** 15, 2 ** 16, 2 ** 31, 2 ** 32, 2 ** 53, 2 ** 63].flatMap((edge) =>
  [edge - 1, edge, edge + 1].flatMap((number) => [number, -number]),
);
const ODD = [0.5, -0.5, 0.1, 2 ** 31 - 0.5, 2 ** 52 - 0.5, 5e-324, Number.MAX_VALUE, -Number.MAX_VALUE, 1n, 2n ** 64n];
const NUMBERS = [...new Set([...EDGES, ...ODD])];
const STEPS = scaled([0, 1, -1, 0.5, 2 ** 31, -(2 ** 53), Number.MAX_VALUE, 1n], NUMBERS);
const NO_NUMBERS = [NaN, Infinity, -Infinity, null, true, '1', [1], new Date(1), Buffer.of(1)];

const pairsOf = (olders, newers) => olders.flatMap((older) => newers.map((newer) => [older, newer]));
const NUMBER_PAIRS = [...pairsOf(NUMBERS, STEPS), ...pairsOf(STEPS, NUMBERS), ...pairsOf(NO_NUMBERS, [1])];

const fields = (count, nameLength, value) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`${index}`.padStart(nameLength, 'n'), value]));

const SHAPES = [
  {},
  { '': 1 },
  { a: 1 },
  { b: 1 },
  { ab: 1 },
  { é: 1 },
  { a: 1, b: 2 },
  { b: 1, a: 2 },
  { a: 1, b: { c: 2 } },
  { 1: 1, a: 2 },
  JSON.parse('{"__proto__":1}'),
  ...[15, 16].flatMap((count) => [31, 32].map((nameLength) => fields(count, nameLength, 0.25))),
  7,
];

const PAIRS = {
  numbers: NUMBER_PAIRS,
  fields: NUMBER_PAIRS.map((pair) => pair.map((number) => ({ before: 1, number, after: -200 }))),
  'objects of different shapes': pairsOf(SHAPES, SHAPES),
};

/** What comes between the two writes of each key, and what after them. */
const PLACES = {
  'the memtable': [(db) => db.sync(), (db) => db.sync()],
  // Records that a reader has seen before they were logged stay apart.
  'a flush': [() => {}, (db) => db.has(0) && db.flush()],
  'a scan': [(db) => db.flush(), (db) => db.flush()],
  'a merge': [(db) => db.flush(), (db) => db.optimize()],
};

describe.each(Object.entries(PAIRS))('%s', (_, pairs) => {
  test.each(Object.keys(PLACES))('are added in %s as the operator adds them', async (place) => {
    const [between, after] = PLACES[place];
    const db = await openStore();
    // An insert and a delta make a record that holds both the sum and the operand.
    const methods = ['put', 'insert'];
    for (const [index, [older]] of pairs.entries()) for (const at of [0, 1]) db[methods[at]](2 * index + at, older);
    await between(db);
    for (const [index, [, newer]] of pairs.entries()) for (const at of [0, 1]) db.delta(2 * index + at, newer);
    await after(db);
    const expected = pairs.flatMap(([older, newer], index) =>
      [0, 1].map((at) => [2 * index + at, ADD.combine(older, newer) ?? MISMATCH]),
    );
    expectRows(allRowsIn(db), expected);
    expectRows(
      expected.map(([key]) => [key, valueIn(db, key)]),
      expected,
    );
  });
});

test('a sum that has grown takes the bytes that a put of it would', async () => {
  const [summed, put] = [await openStore(), await openStore()];
  for (const [key, number] of EDGES.filter((edge) => Math.abs(edge) < 2 ** 40).entries()) {
    for (const [name, wrap] of Object.entries({ number: (value) => value, field: (value) => ({ value }) })) {
      summed.put([name, key], wrap(number - Math.sign(number)));
      summed.delta([name, key], wrap(Math.sign(number) + 0));
      put.put([name, key], wrap(number + 0));
    }
  }
  for (const db of [summed, put]) await db.flush();
  expect([...summed.range()]).toEqual([...put.range()]);
  expect(summed.stats().flushedBytes).toBe(put.stats().flushedBytes);
});
