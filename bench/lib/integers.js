// The shape of integer pairs. It is apart from data.js, so that a measurement of memory need not load the texts.

import { scramble } from './random.js';

const integerFor = (key) => scramble(~key) >>> 2;

export const integers = {
  types: { key: 'uint32', value: 'number' },
  keyAt: (index) => scramble(index + 1) >>> 0,
  valueFor: integerFor,
  holds: (key, value) => value === integerFor(key),
  hashKey: scramble,
};
