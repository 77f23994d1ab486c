// The records of NoTree's experiment: a random 8-byte key, and 52 bytes that hold 13 steps of a random walk.
// A record is known by the first four bytes of its key, which never repeat.

import { integers } from '../../lib/integers.js';
import { scramble, seededRandom } from '../../lib/random.js';

const FIELDS = 13;
/** Enough that a page rarely holds one stretch of the walk twice. */
const STARTS = 2 ** 18;

const random = seededRandom(5);
const walk = new Int32Array(STARTS + FIELDS).fill(1_000_000);
for (let step = 1; step < walk.length; step++) walk[step] = walk[step - 1] + Math.round((random() - 0.5) * 2000);

const walkBytes = new Uint8Array(walk.buffer);
const startOf = (head) => scramble(~head) & (STARTS - 1);
const tailOf = (head) => scramble(head ^ 0x5bd1e995);
const wordAt = (bytes, at) => (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];

// The store copies what it is given, so one key and one value serve all records.
const key = Buffer.alloc(8);
const value = new Uint8Array(4 * FIELDS);
const fields = new Int32Array(value.buffer);

export function putWalk(batch, index) {
  const head = integers.keyAt(index);
  key.writeUInt32BE(head, 0);
  key.writeInt32BE(tailOf(head), 4);
  for (let field = 0, start = startOf(head); field < FIELDS; field++) fields[field] = walk[start + field];
  batch.put(key, value);
}

export const headOf = (row) => wordAt(row[0], 0) >>> 0;

/** The shape for a RowCheck that is given `(headOf(row), row)`. */
export const walks = {
  keyAt: integers.keyAt,
  hashKey: integers.hashKey,
  holds(head, row) {
    const bytes = row[1];
    if (row[0].length !== key.length || wordAt(row[0], 4) !== tailOf(head) || bytes.length !== value.length)
      return false;
    for (let at = 0, start = 4 * startOf(head); at < bytes.length; at++)
      if (bytes[at] !== walkBytes[start + at]) return false;
    return true;
  },
};
