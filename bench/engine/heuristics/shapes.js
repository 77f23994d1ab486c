// Records that only the heuristics need.

import { placedBy } from '../../lib/key-orders.js';
import { seededRandom } from '../../lib/random.js';

const VALUE_BYTES = 1000;
/** Enough that a page never holds one twice. */
const VALUE_COUNT = 256;

export const inOrder = placedBy((index) => index);

/** Keys in order, with values that are random bytes but for a share of zeros. */
export function noise(zeroShare, valueBytes = VALUE_BYTES) {
  const random = seededRandom(7);
  const values = Array.from({ length: VALUE_COUNT }, () =>
    Uint8Array.from({ length: valueBytes }, (_, at) => (at < zeroShare * valueBytes ? 0 : random() * 256)),
  );
  const valueFor = (key) => values[Number(key.slice(0, 10)) % VALUE_COUNT];
  return { ...inOrder, valueFor, holds: (key, value) => Buffer.compare(value, valueFor(key)) === 0 };
}
