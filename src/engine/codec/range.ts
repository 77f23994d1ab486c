import type { Bytes } from '../util/bytes.js';
import { encodeKey, type Key, keyBuffers } from './key.js';

/**
 * A place in key order: encoded key bytes held as a string, one character a byte. Off the hot paths this is how keys
 * travel, because such strings compare with `<`, cannot change, and are plain JSON.
 */
export type Bound = string;

/** The keys from `low` up to, but not including, `high`. */
export interface KeyRange {
  readonly low: Bound;
  readonly high: Bound;
}

/** No key starts with the byte ff. */
export const EVERYTHING: KeyRange = { low: '', high: '\xff' };

/** Without the ids of writes, which lie below all rows. */
export const ROWS: KeyRange = { low: '\x10', high: '\xff' };

export function boundOfKey(key: unknown): Bound {
  const encoded = encodeKey(key);
  const bound = readBound(encoded, 0, encoded.length);
  keyBuffers.give(encoded);
  return bound;
}

export function readBound(source: Bytes, start: number, end: number): Bound {
  return source.array.toString('latin1', start, end);
}

export function writeBound(out: Bytes, bound: Bound): void {
  out.reserve(bound.length);
  const { array, length } = out;
  for (let index = 0; index < bound.length; index++) array[length + index] = bound.charCodeAt(index);
  out.length += bound.length;
}

/** Makes `out` hold the bound and nothing else. */
export function loadBound(out: Bytes, bound: Bound): Bytes {
  out.length = 0;
  writeBound(out, bound);
  return out;
}

/** Whether the key that fills `key` sorts before a bound. */
export function isBelow(key: Bytes, bound: Bound): boolean {
  const limit = Math.min(key.length, bound.length);
  for (let index = 0; index < limit; index++) {
    const difference = key.array[index] - bound.charCodeAt(index);
    if (difference !== 0) return difference < 0;
  }
  return key.length < bound.length;
}

/** The first place after a key. */
export function after(key: Bound): Bound {
  return `${key}\0`;
}

/** The first place after every key that starts with `prefix`. */
export function afterPrefix(prefix: Bound): Bound {
  let last = prefix.length - 1;
  while (prefix[last] === '\xff') last--;
  return prefix.slice(0, last) + String.fromCharCode(prefix.charCodeAt(last) + 1);
}

export function sharedLength(a: Bound, b: Bound): number {
  let length = 0;
  while (length < a.length && a.charCodeAt(length) === b.charCodeAt(length)) length++;
  return length;
}

export function compareBounds(a: Bound, b: Bound): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Orders two keys as a store does: negative if `a` comes first, and 0 if they are the same key. */
export function compareKeys(a: Key, b: Key): number {
  return compareBounds(boundOfKey(a), boundOfKey(b));
}

export function byLow(a: KeyRange, b: KeyRange): number {
  return compareBounds(a.low, b.low);
}

export function isEmpty(range: KeyRange): boolean {
  return range.low >= range.high;
}

export function overlaps(a: KeyRange, b: KeyRange): boolean {
  return a.low < b.high && b.low < a.high;
}

/** The part of `item` that lies in `range`, with its other fields kept. */
export function narrow<T extends KeyRange>(item: T, range: KeyRange): T {
  if (range.low <= item.low && item.high <= range.high) return item;
  let { low, high } = item;
  if (low < range.low) low = range.low;
  if (high > range.high) high = range.high;
  return { ...item, low, high };
}

// The functions below work on lists that are sorted and do not overlap, as a run's intervals are.

/** The index of the first item that `isPast` holds for, given that it then holds for all later ones. */
export function firstIndex(count: number, isPast: (index: number) => boolean): number {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The item that holds the key which fills `key`. */
export function covering<T extends KeyRange>(list: readonly T[], key: Bytes): T | undefined {
  let low = 0;
  let high = list.length;
  // Spelt out, because every get runs it for each layer of the memtables.
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBelow(key, list[middle].high)) high = middle;
    else low = middle + 1;
  }
  return low < list.length && !isBelow(key, list[low].low) ? list[low] : undefined;
}

/** The parts of a list that lie in `range`. */
export function within<T extends KeyRange>(list: readonly T[], range: KeyRange): T[] {
  if (isEmpty(range)) return [];
  const start = firstIndex(list.length, (index) => list[index].high > range.low);
  const end = firstIndex(list.length, (index) => list[index].low >= range.high);
  const parts = list.slice(start, end);
  if (parts.length > 0) {
    parts[0] = narrow(parts[0], range);
    parts[parts.length - 1] = narrow(parts[parts.length - 1], range);
  }
  return parts;
}

/** The stretches of `range` that a list leaves free. */
export function gaps(list: readonly KeyRange[], range: KeyRange = EVERYTHING): KeyRange[] {
  const free: KeyRange[] = [];
  let low = range.low;
  for (const item of within(list, range)) {
    if (low < item.low) free.push({ low, high: item.low });
    low = item.high;
  }
  if (low < range.high) free.push({ low, high: range.high });
  return free;
}

/** The parts of a list that lie outside `holes`. */
export function without<T extends KeyRange>(list: readonly T[], holes: readonly KeyRange[]): readonly T[] {
  return holes.length === 0 ? list : gaps(holes).flatMap((gap) => within(list, gap));
}

/** Any ranges, in any order, as a sorted list that does not overlap. */
export function union(ranges: readonly KeyRange[]): KeyRange[] {
  const joined: KeyRange[] = [];
  for (const { low, high } of ranges.toSorted(byLow)) {
    const last = joined.at(-1);
    if (last === undefined || last.high < low) joined.push({ low, high });
    else if (last.high < high) joined[joined.length - 1] = { low: last.low, high };
  }
  return joined;
}
