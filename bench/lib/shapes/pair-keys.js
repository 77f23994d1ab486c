// What the checks need for keys of the form `[name, integer]`.

import { hashString } from '../data.js';
import { scramble } from '../random.js';

export const PAIR_KEYS = {
  follows: (key, previous) => key[0] > previous[0] || (key[0] === previous[0] && key[1] > previous[1]),
  hashKey: (key) => scramble(hashString(key[0]) + key[1]),
};
