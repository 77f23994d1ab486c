// Sums the deltas of each key before the store sees them. A table's keys mostly repeat, and a row that is added up here
// is never sorted, written or merged. What does not fit simply goes on to the store, which gives the same totals.

import { addNumbers } from '../../engine/fold/sum.js';
import type { Pair } from './reader.js';

/** An entry is a sum of 8 bytes, the key's length in one, and then the key in Latin-1. */
const LENGTH_AT = 8;
const KEY_AT = 9;
const MAX_KEY_LENGTH = 255;
/** Bounds the work for one row, however the keys collide. */
const MAX_PROBES = 16;
const NO_PLACE = -1;
/** How many rows are looked up together. */
const GROUP = 128;

/** A hash table in two flat arrays. A `Map` of a million strings is several times slower, and has no fixed size. */
export class Tally {
  /** Where in `#bytes` each entry is, or 0 for none. */
  readonly #slots: Int32Array;
  readonly #bytes: Buffer;
  /** The same memory. Entries begin at multiples of 8. */
  readonly #sums: Float64Array;
  #end = 8;
  readonly #places = new Int32Array(GROUP);
  readonly #entries = new Int32Array(GROUP);

  constructor(memoryBytes: number) {
    const slots = 2 ** Math.floor(Math.log2(Math.min(memoryBytes, 2 ** 30) / 16));
    this.#slots = new Int32Array(slots);
    this.#sums = new Float64Array(1.5 * slots);
    this.#bytes = Buffer.from(this.#sums.buffer);
  }

  /** Adds up the pairs that it can, and returns the indexes of the others. */
  take(pairs: readonly Pair[]): number[] {
    const rest: number[] = [];
    const places = this.#places;
    for (let first = 0; first < pairs.length; first += GROUP) {
      const count = Math.min(GROUP, pairs.length - first);
      for (let index = 0; index < count; index++) places[index] = this.#placeOf(pairs[first + index]);
      this.#fetch(count);
      for (let index = 0; index < count; index++) {
        const pair = pairs[first + index];
        const place = places[index];
        if (place === NO_PLACE || !this.#add(place, pair[0] as string, pair[1] as number)) rest.push(first + index);
      }
    }
    return rest;
  }

  *totals(): Generator<Pair> {
    const bytes = this.#bytes;
    for (let at = 8; at < this.#end; at += entryBytes(bytes[at + LENGTH_AT])) {
      yield [bytes.toString('latin1', at + KEY_AT, at + KEY_AT + bytes[at + LENGTH_AT]), this.#sums[at >> 3]];
    }
  }

  /** Loads that do not wait for each other miss the cache side by side, and not one after another. */
  #fetch(count: number): void {
    const [places, entries, slots, bytes] = [this.#places, this.#entries, this.#slots, this.#bytes];
    const mask = slots.length - 1;
    for (let index = 0; index < count; index++) entries[index] = slots[places[index] & mask];
    // Two bytes, because an entry may lie across two lines of the cache.
    for (let index = 0; index < count; index++) entries[index] = bytes[entries[index]] ^ bytes[entries[index] + 23];
  }

  /** Only for short Latin-1 text with a number, which no store refuses. The hash is FNV-1a, stirred. */
  #placeOf(pair: Pair): number {
    const key = pair[0];
    if (typeof key !== 'string' || key.length > MAX_KEY_LENGTH || !isSafe(pair[1])) return NO_PLACE;
    let hash = 0x811c9dc5 | 0;
    let allCodes = 0;
    for (let at = 0; at < key.length; at++) {
      const code = key.charCodeAt(at);
      allCodes |= code;
      hash = Math.imul(hash ^ code, 0x01000193);
    }
    hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d);
    return allCodes > 0xff ? NO_PLACE : (hash ^ (hash >>> 15)) & (this.#slots.length - 1);
  }

  #add(place: number, key: string, amount: number): boolean {
    for (let probe = 0; probe < MAX_PROBES; probe++) {
      const slot = (place + probe) & (this.#slots.length - 1);
      const at = this.#slots[slot];
      if (at === 0) return this.#begin(slot, key, amount);
      if (!this.#holds(at, key)) continue;
      const sum = addNumbers(this.#sums[at >> 3], amount);
      // Past that, only the store keeps a total exact.
      if (!isSafe(sum)) return false;
      this.#sums[at >> 3] = sum;
      return true;
    }
    return false;
  }

  #holds(at: number, key: string): boolean {
    const bytes = this.#bytes;
    if (bytes[at + LENGTH_AT] !== key.length) return false;
    for (let index = 0; index < key.length; index++)
      if (bytes[at + KEY_AT + index] !== key.charCodeAt(index)) return false;
    return true;
  }

  #begin(slot: number, key: string, amount: number): boolean {
    const bytes = this.#bytes;
    const at = this.#end;
    if (at + entryBytes(key.length) > bytes.length) return false;
    this.#end += entryBytes(key.length);
    this.#slots[slot] = at;
    this.#sums[at >> 3] = amount;
    bytes[at + LENGTH_AT] = key.length;
    for (let index = 0; index < key.length; index++) bytes[at + KEY_AT + index] = key.charCodeAt(index);
    return true;
  }
}

function entryBytes(keyLength: number): number {
  return (KEY_AT + keyLength + 7) & ~7;
}

function isSafe(value: unknown): boolean {
  return typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
}
