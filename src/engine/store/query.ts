import type { Key } from '../codec/key.js';
import { after, afterPrefix, boundOfKey, EVERYTHING, type KeyRange, narrow } from '../codec/range.js';
import { checkFields, invalidOption } from '../errors.js';
import { flag, integer } from './options.js';

/** The keys that meet all the conditions given. */
export interface Bounds<K extends Key = Key> {
  gt?: K | Partway<K>;
  gte?: K | Partway<K>;
  lt?: K | Partway<K>;
  lte?: K | Partway<K>;
  /** Strings, bytes or arrays that begin with this one. */
  prefix?: string | Uint8Array | readonly Key[];
}

/** Among array keys, a shorter array is a useful bound. */
type Partway<K> = K extends readonly Key[] ? readonly Key[] : never;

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

const BOUNDS_FIELDS = ['gt', 'gte', 'lt', 'lte', 'prefix'];
const RANGE_FIELDS = [...BOUNDS_FIELDS, 'reverse', 'limit', 'offset'];

export function queryOf(given: Range): Query {
  checkFields('range', given, RANGE_FIELDS);
  return {
    range: rangeOf(given),
    reverse: flag('reverse', given.reverse) ?? false,
    limit: given.limit === Infinity ? Infinity : (integer('limit', given.limit, 0, Infinity) ?? Infinity),
    offset: integer('offset', given.offset, 0, Infinity) ?? 0,
  };
}

export function keyRangeOf(given: Bounds): KeyRange {
  checkFields('range', given, BOUNDS_FIELDS);
  return rangeOf(given);
}

/** Like `keyRangeOf`, but a variable that is undefined by mistake must not widen the range. */
export function rangeToDelete(given: Bounds): KeyRange {
  const range = keyRangeOf(given);
  for (const [name, bound] of Object.entries(given)) {
    if (bound === undefined) throw invalidOption(name, 'a key, or left out', undefined);
  }
  return range;
}

function rangeOf({ gt, gte, lt, lte, prefix }: Bounds): KeyRange {
  let range = EVERYTHING;
  if (gt !== undefined) range = narrow(range, { ...EVERYTHING, low: after(boundOfKey(gt)) });
  if (gte !== undefined) range = narrow(range, { ...EVERYTHING, low: boundOfKey(gte) });
  if (lt !== undefined) range = narrow(range, { ...EVERYTHING, high: boundOfKey(lt) });
  if (lte !== undefined) range = narrow(range, { ...EVERYTHING, high: after(boundOfKey(lte)) });
  if (prefix === undefined) return range;
  if (typeof prefix !== 'string' && (typeof prefix !== 'object' || prefix === null)) {
    throw invalidOption('prefix', 'a string, bytes or an array', prefix);
  }
  const low = boundOfKey(prefix);
  return narrow(range, { low, high: afterPrefix(low) });
}
