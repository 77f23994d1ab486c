// User profiles of about 800 bytes as JSON: ten fields, with an array, a nested object and a paragraph.

import { hashString, stringKey } from '../data.js';
import { scramble } from '../random.js';
import { commonWord } from './words.js';

const ABOUT_LENGTH = 520;
const START_MS = Date.UTC(2020, 0, 1);

// Each paragraph is a slice of this, which costs little to make and rarely overlaps that of a neighbour.
const PROSE = Array.from({ length: 40_000 }, (_, index) => commonWord(scramble(index))).join(' ');

const emailFor = (a) => `${commonWord(a)}.${commonWord(a >>> 10)}@example.com`;

function aboutFor(b) {
  const from = b % (PROSE.length - ABOUT_LENGTH);
  return PROSE.slice(from, from + ABOUT_LENGTH);
}

function profileFor(key) {
  const a = hashString(key) >>> 0;
  const b = scramble(a) >>> 0;
  return {
    id: a,
    firstName: commonWord(a),
    lastName: commonWord(a >>> 10),
    email: emailFor(a),
    active: a % 3 === 0,
    balance: (b % 100_000) / 100,
    createdAt: START_MS + 30 * a,
    tags: [commonWord(b), commonWord(b >>> 10), commonWord(b >>> 20)],
    address: { street: commonWord(a >>> 20), house: 1 + (b % 200), city: commonWord(b >>> 5), zip: a % 100_000 },
    about: aboutFor(b),
  };
}

// Field by field, as a general deep comparison would take longer than the read that it checks. It makes no profile to
// compare with, because V8 may by now take those for long-lived, and would charge the read for collecting them.
function holdsProfile(key, value) {
  const a = hashString(key) >>> 0;
  const b = scramble(a) >>> 0;
  return (
    value?.id === a &&
    value.firstName === commonWord(a) &&
    value.lastName === commonWord(a >>> 10) &&
    value.email === emailFor(a) &&
    value.active === (a % 3 === 0) &&
    value.balance === (b % 100_000) / 100 &&
    value.createdAt === START_MS + 30 * a &&
    value.tags.length === 3 &&
    value.tags.every((tag, index) => tag === commonWord(b >>> (10 * index))) &&
    value.address.street === commonWord(a >>> 20) &&
    value.address.house === 1 + (b % 200) &&
    value.address.city === commonWord(b >>> 5) &&
    value.address.zip === a % 100_000 &&
    value.about === aboutFor(b)
  );
}

export const profiles = {
  types: { key: 'string', value: 'object' },
  keyAt: stringKey,
  valueFor: profileFor,
  holds: holdsProfile,
  hashKey: hashString,
};
