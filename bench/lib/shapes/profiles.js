// User profiles of about 800 bytes as JSON: ten fields, with an array, a nested object and a paragraph.

import { hashString, stringKey } from '../data.js';
import { scramble } from '../random.js';
import { commonWord } from './words.js';

const ABOUT_LENGTH = 520;
const START_MS = Date.UTC(2020, 0, 1);

// Each paragraph is a slice of this, which costs little to make and rarely overlaps that of a neighbour.
const PROSE = Array.from({ length: 40_000 }, (_, index) => commonWord(scramble(index))).join(' ');

function profileFor(key) {
  const a = hashString(key) >>> 0;
  const b = scramble(a) >>> 0;
  const from = b % (PROSE.length - ABOUT_LENGTH);
  return {
    id: a,
    firstName: commonWord(a),
    lastName: commonWord(a >>> 10),
    email: `${commonWord(a)}.${commonWord(a >>> 10)}@example.com`,
    active: a % 3 === 0,
    balance: (b % 100_000) / 100,
    createdAt: START_MS + 30 * a,
    tags: [commonWord(b), commonWord(b >>> 10), commonWord(b >>> 20)],
    address: { street: commonWord(a >>> 20), house: 1 + (b % 200), city: commonWord(b >>> 5), zip: a % 100_000 },
    about: PROSE.slice(from, from + ABOUT_LENGTH),
  };
}

// Field by field, as a general deep comparison would take longer than the read that it checks.
function holdsProfile(key, value) {
  const expected = profileFor(key);
  return (
    value?.id === expected.id &&
    value.firstName === expected.firstName &&
    value.lastName === expected.lastName &&
    value.email === expected.email &&
    value.active === expected.active &&
    value.balance === expected.balance &&
    value.createdAt === expected.createdAt &&
    value.tags.length === expected.tags.length &&
    expected.tags.every((tag, index) => value.tags[index] === tag) &&
    value.address.street === expected.address.street &&
    value.address.house === expected.address.house &&
    value.address.city === expected.address.city &&
    value.address.zip === expected.address.zip &&
    value.about === expected.about
  );
}

export const profiles = {
  types: { key: 'string', value: 'object' },
  keyAt: stringKey,
  valueFor: profileFor,
  holds: holdsProfile,
  hashKey: hashString,
};
