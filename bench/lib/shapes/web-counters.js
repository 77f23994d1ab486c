// Counters as a web service keeps them.

import { plainCounters } from '../counters.js';
import { scramble } from '../random.js';
import { PAIR_KEYS } from './pair-keys.js';
import { commonWord, cyrillicWord, latinWord } from './words.js';

const SECTIONS = Array.from(
  { length: 256 },
  (_, index) => `https://www.${latinWord(index >>> 4)}.example/${latinWord(500 + index)}/`,
);
const DAYS = 30;
const FIRST_DAY = 20250601;

/** About 50 characters, of which many keys share the first 30. */
function urlAt(index) {
  const bits = scramble(index + 1);
  return `${SECTIONS[bits & 255]}${commonWord(bits >>> 8)}-${commonWord(bits >>> 18)}-${index}`;
}

export const urlCounters = { ...plainCounters, keyAt: urlAt };

export const wordCounters = { ...plainCounters, keyAt: cyrillicWord };

/** `{ views, bytes }` under `[page, day]`. */
export const trafficCounters = {
  ...PAIR_KEYS,
  types: { key: 'pair', value: 'traffic' },
  keyAt: (index) => [`/${latinWord(Math.floor(index / DAYS))}`, FIRST_DAY + (index % DAYS)],
  amountAt: (step) => ({ views: 1, bytes: 200 + (scramble(step) & 16383) }),
  countOf: (total) => total.views,
  hashTotal: (total) => scramble(total.views) + total.bytes,
};
