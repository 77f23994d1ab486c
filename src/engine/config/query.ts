import type { Key } from '../codec/key.js';
import { MAX_KEY_BYTES, tooLarge } from '../codec/limits.js';
import { after, afterPrefix, type Bound, boundOfKey, EVERYTHING, type KeyRange, narrow, ROWS } from '../codec/range.js';
import { BOUNDS_FIELDS, checkBoundsToDelete, checkFields, flag, integer, PAGING_FIELDS } from '../util/checks.js';
import { invalidOption } from '../util/errors.js';

/** The keys that meet all the conditions given. */
export interface Bounds<K extends Key = Key> {
  gt?: K | Partway<K>;
  gte?: K | Partway<K>;
  lt?: K | Partway<K>;
  lte?: K | Partway<K>;
  /** Strings, bytes or arrays that begin with this one. */
  prefix?: string | Uint8Array | readonly Key[];
  /** Arrays that begin with these elements and have more. The other conditions are then on the next element alone. */
  under?: readonly Key[];
}

/** Among array keys, a shorter array is a useful bound, and with `under`, so is one element. */
type Partway<K> = K extends readonly Key[] ? Key : never;

export interface Range<K extends Key = Key> extends Bounds<K> {
  reverse?: boolean;
  limit?: number;
  /** How many rows to leave out first. */
  offset?: number;
}

export interface Query {
  readonly range: KeyRange;
  readonly reverse: boolean;
  readonly limit: number;
  readonly offset: number;
}

export const KEY_FIELDS = [...BOUNDS_FIELDS, 'under'];
const RANGE_FIELDS = [...KEY_FIELDS, ...PAGING_FIELDS];

export function queryOf(range: Range): Query {
  const given = checkFields('range', range, RANGE_FIELDS);
  return {
    range: narrow(rangeOf(given), ROWS),
    reverse: flag('reverse', given.reverse) ?? false,
    limit: given.limit === Infinity ? Infinity : (integer('limit', given.limit, 0, Infinity) ?? Infinity),
    offset: integer('offset', given.offset, 0, Infinity) ?? 0,
  };
}

export function keyRangeOf(given: Bounds): KeyRange {
  return rangeOf(checkFields('range', given, KEY_FIELDS));
}

export function rangeToDelete(given: Bounds): KeyRange {
  return narrow(rangeOf(checkBoundsToDelete(given, KEY_FIELDS)), ROWS);
}

function rangeOf({ gt, gte, lt, lte, prefix, under }: Bounds): KeyRange {
  if (under !== undefined && !Array.isArray(under)) throw invalidOption('under', 'an array', under);
  const start = under === undefined ? '' : boundOfKey(under);
  // An array key is its type and then its elements, so `under` is read once.
  function at(key: Key): Bound {
    const bound = under === undefined ? boundOfKey(key) : start + boundOfKey([key]).slice(1);
    if (bound.length > 1 + MAX_KEY_BYTES) throw tooLarge('key');
    return bound;
  }
  // An element stands for all the keys that go on from it.
  const past = under === undefined ? after : afterPrefix;
  let range = EVERYTHING;
  if (under !== undefined) range = { low: after(start), high: afterPrefix(start) };
  if (gt !== undefined) range = narrow(range, { ...EVERYTHING, low: past(at(gt)) });
  if (gte !== undefined) range = narrow(range, { ...EVERYTHING, low: at(gte) });
  if (lt !== undefined) range = narrow(range, { ...EVERYTHING, high: at(lt) });
  if (lte !== undefined) range = narrow(range, { ...EVERYTHING, high: past(at(lte)) });
  if (prefix === undefined) return range;
  if (typeof prefix !== 'string' && (typeof prefix !== 'object' || prefix === null)) {
    throw invalidOption('prefix', 'a string, bytes or an array', prefix);
  }
  // An element's last byte says that it ends there, which a prefix does not.
  const low = under === undefined ? at(prefix) : at(prefix).slice(0, -1);
  return narrow(range, { low, high: afterPrefix(low) });
}
