// A batch's strings become bytes many at a time. Each must still end up as it would have alone.

import { expect, test } from 'vitest';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { allRowsIn, expectRows } from '../../support/readings.js';
import { scaled } from '../../support/scale.js';
import { codeOf, openStore } from '../../support/stores.js';

/** The first and last characters of each length in UTF-8, and those that an encoder might treat apart. */
const ALPHABETS = [
  ['a', 'b', '\0', '\x7f'],
  ['a', '\x80', 'é', '\xff'],
  ['\u07ff', '\u0800', '\ud7ff', '\ue000', '\ufeff', '\ufffd', '\uffff'],
  ['a', 'é', '€', '\u{10000}', '😀', '\u{10ffff}'],
];

/** With enough writes in it that the next are taken many at a time. */
function longBatch(db) {
  const batch = db.batch();
  for (let index = 0; index < 20; index++) batch.put(`first ${index}`, 'é');
  return batch;
}

test.each(seeds(scaled(4, 40)))(
  'strings of any characters and length come back as they were (seed %i)',
  async (seed) => {
    const [db, model, random] = [await openStore({ operator: 'concat' }), new Model(), new Random(seed)];
    const alphabet = ALPHABETS[seed % ALPHABETS.length];
    const lengthOf = () =>
      random.chance(0.02) ? random.pick([512, 1023, 1024, 1025]) : random.pick([0, 1, 2, 15, 16]);
    const text = () => random.list(lengthOf(), () => random.pick(alphabet)).join('');
    for (const size of scaled([9, 520, 1001], [7, 8, 9, 519, 520, 521, 3000])) {
      const batch = db.batch();
      for (let count = 0; count < size; count++) {
        const method = random.weighted({ put: 4, insert: 2, delta: 3, delete: 1 });
        // Now and then a write of another kind comes between them, and must keep its place.
        const key = size > 1000 && random.chance(0.05) ? random.below(5) : text();
        const args = method === 'delete' ? [key] : [key, text()];
        for (const target of [batch, model]) target[method](...args);
      }
      await batch.commit();
      expectRows(allRowsIn(db), model.range());
    }
  },
);

test.each(['a', '€', '😀'])('the longest strings that are taken together fit, if they are all of %s', async (unit) => {
  const db = await openStore();
  const [batch, text] = [longBatch(db), unit.repeat(1024 / unit.length)];
  // The first is shorter, so that the text stops just short of its limit before the last two are added.
  const keys = Array.from({ length: 40 }, (_, index) => `${100 + index}${text.slice(4)}${index ? 'k' : ''}`);
  for (const key of keys) batch.put(key, text);
  await batch.commit();
  expect([...db.range({ lt: 'first' })]).toEqual(keys.map((key) => [key, text]));
});

test('numbers under string keys are stored as a single put stores them', async () => {
  const db = await openStore();
  const numbers = [0, -0, 127, 128, -1, 2 ** 15, -(2 ** 15), 2 ** 31, -(2 ** 31), 0.5, NaN, Infinity, 2 ** 53];
  const batch = longBatch(db);
  for (const [index, number] of numbers.entries()) {
    batch.put(`batch ${index}`, number);
    db.put(`single ${index}`, number);
  }
  await batch.commit();
  const read = (name) => numbers.map((_, index) => db.get(`${name} ${index}`));
  expect(read('batch')).toEqual(read('single'));
});

test('a bad write throws at its own call, and leaves the batch whole', async () => {
  const db = await openStore();
  const batch = longBatch(db);
  const bad = [
    // Each pair would make one good character if it were joined.
    ['RUNFOLD_INVALID_KEY', () => batch.delete('a\ud83d')],
    ['RUNFOLD_INVALID_KEY', () => batch.delete('\ude00b')],
    ['RUNFOLD_INVALID_KEY', () => batch.put('a\ud83d', '\ude00b')],
    ['RUNFOLD_INVALID_VALUE', () => batch.put('key', 'a\ud83d')],
    ['RUNFOLD_INVALID_KEY', () => batch.put('\ude00b', 1)],
    ['RUNFOLD_INVALID_KEY', () => batch.put(undefined, 'a')],
    ['RUNFOLD_TOO_LARGE', () => batch.put('k'.repeat(20_000), 1)],
    ['RUNFOLD_INVALID_VALUE', () => batch.put('key', undefined)],
    ['RUNFOLD_INVALID_VALUE', () => batch.delta('key', 'text')],
    ['RUNFOLD_INVALID_VALUE', () => batch.delta('key', NaN)],
  ];
  for (const isBetweenGood of [false, true]) {
    for (const [code, call] of bad) {
      expect(await codeOf(call)).toBe(code);
      if (isBetweenGood) batch.delta('good 😀', 1);
    }
  }
  await batch.commit();
  expect([db.count(), db.get('first 19'), db.get('good 😀')]).toEqual([21, 'é', bad.length]);
});

test('batches that are filled in turn, or dropped, keep their strings apart', async () => {
  const db = await openStore();
  const batches = ['a', 'é', 'dropped'].map((name) => [name, longBatch(db)]);
  for (let index = 0; index < 1500; index++) for (const [name, batch] of batches) batch.put(`${name} ${index}`, name);
  for (const [, batch] of batches.slice(0, 2)) await batch.commit();
  await longBatch(db).commit();
  for (const name of ['a', 'é']) {
    expect(Array.from(db.range({ prefix: `${name} ` }), ([, value]) => value)).toEqual(Array(1500).fill(name));
  }
  expect(db.count()).toBe(3020);
});
