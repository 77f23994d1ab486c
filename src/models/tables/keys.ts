// The keys of rows and columns.

import { types } from 'node:util';
import { compareKeys, type Key } from '../../index.js';
import { refuseKey, takeKey } from '../copies.js';

export const LEAST_KEY: Key = false;

// Within these limits, any row and column fit in one key of the store beside the longest names and a value's term, even
// if every byte needs an escape. So no cell is ever too large for the index, or for a search in another table.
const MAX_BYTES = 3 * 1024;
const MAX_DEPTH = 32;
const ELEMENT_BYTES = 8;

const SURROGATE = /[\ud800-\udfff]/;

/** `compareKeys`, without the cost of encoding for the keys that most tables have. Strings may be of any length. */
export function compare(a: Key, b: Key): number {
  if (a === b) return 0;
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  if (typeof a !== 'string' || typeof b !== 'string') return compareKeys(a, b);
  // Only surrogates make the order of UTF-16 differ from that of UTF-8.
  if (SURROGATE.test(a) || SURROGATE.test(b)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : 1;
}

export function isSame(a: Key, b: Key): boolean {
  return a === b || (typeof a === 'object' && typeof b === 'object' && compareKeys(a, b) === 0);
}

export function greater(a: Key, b: Key | undefined): Key {
  return b !== undefined && compare(a, b) < 0 ? b : a;
}

export function startsWith(key: Key, prefix: Key): boolean {
  if (typeof key === 'string') return typeof prefix === 'string' && key.startsWith(prefix);
  return typeof key === 'object' && typeof prefix === 'object' && isSame(key.slice(0, prefix.length), prefix);
}

/** Whether a value that was read from a store could be the key of a row. */
export function canBeRow(value: unknown): value is Key {
  return bytesOf(value, 0) <= MAX_BYTES;
}

/** Returns a copy to use in its place. */
export function checkKey(what: 'row' | 'column', given: unknown): Key {
  const key = takeKey(given);
  if (canBeRow(key)) return key;
  return refuseKey(key, `The key of a ${what} is larger than 3 KiB, or nested more than ${MAX_DEPTH} deep.`);
}

/** Infinity for what is no key. */
function bytesOf(key: unknown, depth: number): number {
  if (typeof key === 'string') return key.isWellFormed() ? Buffer.byteLength(key) : Infinity;
  if (typeof key === 'boolean' || (typeof key === 'number' && !Number.isNaN(key))) return 0;
  if (typeof key === 'bigint') return key.toString(16).length / 2;
  if (types.isUint8Array(key)) return key.length;
  if (!Array.isArray(key) || depth === MAX_DEPTH) return Infinity;
  let bytes = 0;
  for (let index = 0; index < key.length && bytes <= MAX_BYTES; index++) {
    bytes += ELEMENT_BYTES + bytesOf(key[index], depth + 1);
  }
  return bytes;
}
