// Seeded records, made on the fly. Record i is a pure function of i, so no data set sits in memory and any result
// can be checked without a second store.

import { scramble, seededRandom } from './random.js';

export const BATCH_SIZE = 1000;

/** The low six bits as one of the 64 characters from '0' to 'o'. */
const letter = (bits) => 48 + (bits & 63);

/** 16 random ASCII characters. The first six hold all of one scramble, so keys never repeat. */
export function stringKey(index) {
  const a = scramble(index + 1);
  const b = scramble(a ^ 0x5bd1e995);
  const c = scramble(b ^ 0x27d4eb2f);
  // One call gives a flat string. Joining pieces would leave each engine a rope to flatten.
  // biome-ignore format: one row for each source of bits
  return String.fromCharCode(
    letter(a), letter(a >>> 6), letter(a >>> 12), letter(a >>> 18), letter(a >>> 24),
    letter((a >>> 30) | (b << 2)),
    letter(b >>> 4), letter(b >>> 10), letter(b >>> 16), letter(b >>> 22), letter(b >>> 26),
    letter(c), letter(c >>> 6), letter(c >>> 12), letter(c >>> 18), letter(c >>> 24),
  );
}

export function hashString(text) {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return scramble(hash);
}

// Enough texts that a page rarely holds one twice, few enough (2 MB) to leave the memory figure alone.
const TEXT_COUNT = 16384;

/** 100 characters: 50 random ones twice over, which compress to half. */
function makeTexts() {
  const random = seededRandom(1);
  const half = Buffer.alloc(50);
  const whole = Buffer.alloc(100);
  return Array.from({ length: TEXT_COUNT }, () => {
    for (let i = 0; i < half.length; i++) half[i] = 32 + Math.floor(random() * 95);
    return whole.fill(half).toString('latin1');
  });
}

const TEXTS = makeTexts();
const COUNTRIES = ['br', 'de', 'fr', 'in', 'jp', 'ng', 'uk', 'us'];

/** 18 bits from a key's end. Bits from its start would give neighbours equal values, which compress far too well. */
const tailBits = (key) =>
  ((key.charCodeAt(13) - 48) << 12) | ((key.charCodeAt(14) - 48) << 6) | (key.charCodeAt(15) - 48);

const textFor = (key) => TEXTS[tailBits(key) % TEXT_COUNT];

function objectFor(key) {
  const bits = tailBits(key);
  return { user: bits, country: COUNTRIES[bits & 7], score: bits % 1000, active: bits % 3 === 0 };
}

function holdsObject(key, value) {
  const { user, country, score, active } = objectFor(key);
  return value?.user === user && value.country === country && value.score === score && value.active === active;
}

// A shape is a kind of record. `types` tells an engine what to expect, `keyAt(index)` and `valueFor(key)` make a
// record, `holds(key, value)` says whether a value that was read is right, and `hashKey` feeds the checksum.
// Keys that `>` cannot compare also need `follows(key, previous)`.

export const strings = {
  types: { key: 'string', value: 'string' },
  keyAt: stringKey,
  valueFor: textFor,
  holds: (key, value) => value === textFor(key),
  hashKey: hashString,
};

export const objects = {
  types: { key: 'string', value: 'object' },
  keyAt: stringKey,
  valueFor: objectFor,
  holds: holdsObject,
  hashKey: hashString,
};

/** Yields records `from` up to `to` as `{ keys, values }`, a batch at a time. */
export function* batches(shape, from, to, batchSize = BATCH_SIZE) {
  for (let start = from; start < to; start += batchSize) {
    const size = Math.min(batchSize, to - start);
    const keys = new Array(size);
    const values = new Array(size);
    for (let i = 0; i < size; i++) {
      keys[i] = shape.keyAt(start + i);
      values[i] = shape.valueFor(keys[i]);
    }
    yield { keys, values };
  }
}

/** Draws `count` keys at random from the first `records`. */
export function randomKeys(shape, records, count, random) {
  const keys = new Array(count);
  for (let i = 0; i < count; i++) keys[i] = shape.keyAt(Math.floor(random() * records));
  return keys;
}

/** Yields records `from` up to `to` as `[key, value]`. */
export function* pairs(shape, from, to) {
  for (let index = from; index < to; index++) {
    const key = shape.keyAt(index);
    yield [key, shape.valueFor(key)];
  }
}
