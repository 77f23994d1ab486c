// Shapes that differ only in the order in which their keys arrive.

import { stringKey, strings } from './data.js';
import { scramble } from './random.js';

export const JITTER = 10_000;
export const CLUSTERS = 40;
const PLACES = 1e10;
const CLUSTER_PLACES = PLACES / 20;

// Scrambled twice, or a key's place would predict its end, and so its value, and neighbours would compress too well.
const uniform = (seed) => (scramble(scramble(seed) ^ 0x2545f491) >>> 0) / 2 ** 32;

/** Ten digits that place a key, then six characters that make it unique. */
export const placedBy = (placeOf) => ({
  ...strings,
  keyAt: (index) => String(Math.floor(placeOf(index))).padStart(10, '0') + stringKey(index).slice(0, 6),
});

/** Each makes a shape for a number of records. */
export const KEY_ORDERS = {
  random: () => placedBy((index) => uniform(index) * PLACES),
  // Like times of events that arrive a little late.
  'nearly ordered': () => placedBy((index) => index + uniform(index) * JITTER),
  // Like one customer's data after another's: random within a twentieth of the keys, which others may share.
  clustered: (records) =>
    placedBy((index) => {
      const cluster = Math.floor((index * CLUSTERS) / records);
      return uniform(-2 - cluster) * (PLACES - CLUSTER_PLACES) + uniform(index) * CLUSTER_PLACES;
    }),
};
