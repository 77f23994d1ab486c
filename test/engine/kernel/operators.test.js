// The kernel folds the common cases of the built-in operators itself. `combine` always runs the JavaScript operator.

import { Distinct } from 'runfold';
import { expect, test } from 'vitest';
import { Random, seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import { openStore } from '../../support/stores.js';

const NUMBERS = [0, 1, -1, -32, -33, 127, 128, 255, 256, -129, 65_536, 2 ** 31, -(2 ** 31) - 1, 2 ** 40, 0.25, -19.99];
const TIMES = [
  0,
  1000,
  999,
  -1,
  1_700_000_000_000,
  1_700_000_000_001,
  2 ** 32 * 1000,
  2 ** 34 * 1000 - 1,
  2 ** 34 * 1000,
];

const number = (random) => random.pick(NUMBERS);
const date = (random) => new Date(random.pick(TIMES));
const member = (random) =>
  random.chance(0.97) ? random.below(700) : new Distinct(random.list(random.pick([0, 140, 600]), (index) => index));
const anything = (random) =>
  random.pick([null, true, false, '', 'é'.repeat(20), 'x'.repeat(300), number(random), date(random), [1], 5n]);

/** Some differ only after 16 bytes, some are too long for the kernel, and the last two sort otherwise as UTF-16. */
const text = (random) =>
  'x'.repeat(random.pick([0, 15, 16, 29])) + random.pick(['', '\0', 'a', 'ab', 'é', '\uffff', '😀']);
/** With enough names for an object to outgrow the kernel's 15 fields. */
const someFields = (random, draw) =>
  Object.fromEntries(random.list(random.below(5), () => ['n'.repeat(random.below(20)), draw(random)]));

const FIELDS = { low: 'min', high: 'max', seen: 'max', entry: 'first', exit: 'last', users: 'distinct', é: 'last' };
const CASES = {
  min: ['min', number],
  max: ['max', (random) => ({ size: number(random), at: date(random) })],
  distinct: ['distinct', member],
  'add, with different fields': ['add', (random) => someFields(random, number)],
  'min of text': ['min', (random) => someFields(random, text)],
  'max of text': ['max', (random) => someFields(random, text)],
  fields: [
    { fields: FIELDS },
    (random) => ({
      views: random.below(300) / 100,
      low: number(random),
      high: number(random),
      seen: date(random),
      entry: anything(random),
      exit: anything(random),
      users: member(random),
      ...(random.chance(0.05) ? { é: 1 } : {}),
    }),
  ],
  'a field that the kernel leaves alone': [
    { fields: { log: 'concat' } },
    (random) => ({ views: 1, log: `${random.below(9)}` }),
  ],
};

/** A Distinct has only private fields, so any two would look equal. */
const shown = (value) =>
  value instanceof Distinct
    ? Buffer.from(value.toBytes()).toString('hex')
    : value.users
      ? { ...value, users: shown(value.users) }
      : value;

test.each(Object.keys(CASES).flatMap((name) => seeds(scaled(1, 10)).map((seed) => [name, seed])))(
  '%s folds in memtables, flushes, scans and merges as the operator does (seed %i)',
  async (name, seed) => {
    const [operator, draw] = CASES[name];
    const [random, db, expected] = [new Random(seed), await openStore({ operator, workers: 0 }), []];
    for (let round = 0; round < 4; round++) {
      for (let step = 0; step < 400; step++) {
        const [key, operand] = [Math.floor(random.fraction() ** 3 * 150), draw(random)];
        expected[key] = db.combine(expected[key], operand);
        const written = db.delta(key, operand);
        if (step % 7 === 0) await written;
      }
      const rows = expected.flatMap((value, key) => [[key, shown(value)]]);
      for (const settle of [() => {}, () => db.flush(), () => round === 2 && db.optimize()]) {
        await settle();
        expect([...db.range()].map(([key, value]) => [key, shown(value)])).toEqual(rows);
      }
    }
  },
);
