// What the stores in `stores/` were filled with. They were written by release 0.2.0, and must open in every later one.

import { createHash } from 'node:crypto';
import { ROUNDS as OF_EVERY_TAG } from '../format-1/contents.js';

/** What the clock said while they were written. */
export const BORN = Date.UTC(2026, 0, 1);
export const DAY = 86_400_000;

const LONG = 'long '.repeat(600);

const noise = (seed, length) => createHash('shake256', { outputLength: length }).update(`${seed}`).digest();

/** What each of the first format's rounds is joined by: value pages with and without compression, and long keys. */
function writeLarge(db, round) {
  db.put(['large', round, 'text'], `round ${round} `.repeat(1000));
  db.put(['large', round, 'noise'], noise(round, 3000));
  for (let index = 0; index < 3; index++) db.put(`${LONG}${index}${round}`, round);
  db.deleteRange({ gte: ['row', 10 * round], lt: ['row', 10 * round + 3] });
}

export const ROUNDS = OF_EVERY_TAG.map((write, round) => (db) => {
  write(db);
  writeLarge(db, round);
});

export const FIELDS = { users: 'distinct', low: 'min', high: 'max', from: 'first', to: 'last' };

/** One page has enough users for a sketch, and the other keeps a list. */
export const VISITS = Array.from({ length: 2000 }, (_, index) => [
  index % 100 === 99 ? '/quiet' : '/busy',
  { paid: 0.1, users: `user ${index}`, low: index, high: index, from: `at ${index}`, to: `at ${index}` },
]);

export const LOADED = [
  [['loaded', 1], 'one'],
  [['loaded', 2], 'two'],
];
