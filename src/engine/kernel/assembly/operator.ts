// The built-in operators on encoded values: numbers, small counts of distinct members, and flat objects that have the
// same fields in the same order. Whatever else it meets is left to fold/operators.ts, whose results it must match.

import {
  ADDS,
  KEEPS_FIRST,
  KEEPS_GREATEST,
  KEEPS_LAST,
  KEEPS_LEAST,
  MAX_RULES_BYTES,
  UNITES,
  UNKNOWN,
} from '../protocol';
import { allocate, commonPrefix, compare, copy } from './bytes';
import { fieldBytes, isExact, readField, readNumber, sumOf, writeField, writeNumber } from './numbers';

const PLAIN: u32 = 0x04;

const FIXMAP: u32 = 0x80;
const FIXSTR: u32 = 0xa0;
const NIL: u32 = 0xc0;
const TRUE: u32 = 0xc3;
const EXT16: u32 = 0xc8;
const STR8: u32 = 0xd9;
// Each of these is a token's first two bytes.
const TIMESTAMP32: u32 = 0xffd6;
const TIMESTAMP64: u32 = 0xffd7;

/** A Distinct that lists its hashes begins with EXT16, a length of two bytes, and these two. See codec/distinct.ts. */
const LISTED_DISTINCT: u32 = 0x0044;
const DISTINCT_HEADER_BYTES: usize = 5;
const HASH_BYTES: usize = 6;

/** A result is never longer than both inputs together, and a double for each of 15 fields. */
export const MAX_RESULT_BYTES: usize = 2048;
const MAX_INPUT_BYTES: usize = 896;

@unmanaged
export class Operator {
  /** The rule for whole values and for other fields, and then each field that has its own: its name as a token, and the rule. */
  rules: usize = allocate(MAX_RULES_BYTES);
  rulesEnd: usize = 0;

  get isKnown(): bool {
    return this.rulesEnd !== 0 && load<u8>(this.rules) !== UNKNOWN;
  }

  /** Writes the result at `out` and returns its length, or 0 if the caller has to combine these. */
  combine(older: usize, olderLength: usize, newer: usize, newerLength: usize, out: usize): usize {
    if (!this.isKnown || olderLength - 1 >= MAX_INPUT_BYTES || newerLength - 1 >= MAX_INPUT_BYTES) return 0;
    const rule = <i32>load<u8>(this.rules);
    if (load<u8>(older) !== PLAIN || load<u8>(newer) !== PLAIN) {
      const a = readNumber(older, olderLength);
      const b = readNumber(newer, newerLength);
      const result = rule === ADDS ? sumOf(a, b) : isNewerKept(rule, a, b) ? b : a;
      return isExact(result) && (rule === ADDS || areOrdered(rule, a, b)) ? writeNumber(out, result) : 0;
    }
    store<u8>(out, PLAIN);
    const olderEnd = older + olderLength;
    const newerEnd = newer + newerLength;
    if (rule !== UNITES) return this.combineFields(older + 1, olderEnd, newer + 1, newerEnd, out);
    const isWhole = tokenBytes(older + 1) === olderLength - 1 && tokenBytes(newer + 1) === newerLength - 1;
    const end = isWhole ? unite(older + 1, olderEnd, newer + 1, newerEnd, out + 1) : 0;
    return end === 0 ? 0 : end - out;
  }

  private combineFields(older: usize, olderEnd: usize, newer: usize, newerEnd: usize, out: usize): usize {
    const header = <u32>load<u8>(older++);
    if ((header & 0xf0) !== FIXMAP || load<u8>(newer++) !== header) return 0;
    store<u8>(out, <u8>header, 1);
    let written = out + 2;
    for (let fields = header & 0x0f; fields > 0 && written !== 0; fields--) {
      const name = <u32>load<u8>(older);
      const nameBytes = <usize>(name & 0x1f) + 1;
      if ((name & 0xe0) !== FIXSTR || commonPrefix(older, newer, nameBytes) < nameBytes) return 0;
      copy(written, older, nameBytes);
      const rule = this.ruleFor(older, nameBytes);
      const a = older + nameBytes;
      const b = newer + nameBytes;
      older = a + tokenBytes(a);
      newer = b + tokenBytes(b);
      if (older === a || newer === b || older > olderEnd || newer > newerEnd) return 0;
      written = combineTokens(rule, a, older, b, newer, written + nameBytes);
    }
    return written !== 0 && older === olderEnd && newer === newerEnd ? written - out : 0;
  }

  private ruleFor(name: usize, nameBytes: usize): i32 {
    for (let at = this.rules + 1; at < this.rulesEnd; at += <usize>(load<u8>(at) & 0x1f) + 2) {
      if (commonPrefix(at, name, nameBytes) === nameBytes) return load<u8>(at + nameBytes);
    }
    return load<u8>(this.rules);
  }
}

/** Returns where the result ends, or 0. */
function combineTokens(rule: i32, older: usize, olderEnd: usize, newer: usize, newerEnd: usize, out: usize): usize {
  if (rule === UNITES) return unite(older, olderEnd, newer, newerEnd, out);
  if (rule === ADDS) {
    const sum = sumOf(readField(older), readField(newer));
    return isExact(sum) ? writeField(out, sum) : 0;
  }
  let keepsNewer = rule === KEEPS_LAST;
  if (rule !== KEEPS_FIRST && rule !== KEEPS_LAST) {
    const areDates = !Number.isNaN(readDate(older));
    const a = areDates ? readDate(older) : readField(older);
    const b = areDates ? readDate(newer) : readField(newer);
    if (!areOrdered(rule, a, b)) return 0;
    keepsNewer = isNewerKept(rule, a, b);
  }
  const length = keepsNewer ? newerEnd - newer : olderEnd - older;
  copy(out, keepsNewer ? newer : older, length);
  return out + length;
}

function areOrdered(rule: i32, older: f64, newer: f64): bool {
  return (rule === KEEPS_LEAST || rule === KEEPS_GREATEST) && Number.isFinite(older) && Number.isFinite(newer);
}

function isNewerKept(rule: i32, older: f64, newer: f64): bool {
  return rule === KEEPS_LEAST ? newer < older : newer > older;
}

/** Merges two rising lists of hashes. */
function unite(older: usize, olderEnd: usize, newer: usize, newerEnd: usize, out: usize): usize {
  if (!isListedDistinct(older, olderEnd) || !isListedDistinct(newer, newerEnd)) return 0;
  copy(out, older, DISTINCT_HEADER_BYTES);
  let written = out + DISTINCT_HEADER_BYTES;
  let a = older + DISTINCT_HEADER_BYTES;
  for (let b = newer + DISTINCT_HEADER_BYTES; a < olderEnd || b < newerEnd; written += HASH_BYTES) {
    const order = a === olderEnd ? 1 : b === newerEnd ? -1 : compare(a, HASH_BYTES, b, HASH_BYTES);
    copy(written, order <= 0 ? a : b, HASH_BYTES);
    if (order <= 0) a += HASH_BYTES;
    if (order >= 0) b += HASH_BYTES;
  }
  store<u16>(out, bswap<u16>(<u16>(written - out - 4)), 1);
  return written;
}

function isListedDistinct(at: usize, end: usize): bool {
  const isDistinct = load<u8>(at) === EXT16 && load<u16>(at, 3) === LISTED_DISTINCT;
  return isDistinct && (end - at) % HASH_BYTES === DISTINCT_HEADER_BYTES;
}

/** In milliseconds, or NaN for anything else. */
function readDate(at: usize): f64 {
  const word = bswap<u32>(load<u32>(at, 2));
  if (load<u16>(at) === TIMESTAMP32) return <f64>word * 1000;
  if (load<u16>(at) !== TIMESTAMP64) return f64.NaN;
  const seconds = <f64>(word & 3) * 4294967296.0 + <f64>bswap<u32>(load<u32>(at, 6));
  return seconds * 1000 + <f64>(word >> 2) / 1e6;
}

/** The length of a token that holds no other, or 0 for the rarer kinds. */
function tokenBytes(at: usize): usize {
  const type = <u32>load<u8>(at);
  if ((type & 0xe0) === FIXSTR) return 1 + (type & 0x1f);
  if (!Number.isNaN(readField(at))) return fieldBytes(at);
  if (type === STR8) return 2 + <usize>load<u8>(at, 1);
  if (type === EXT16) return 4 + <usize>bswap<u16>(load<u16>(at, 1));
  if (type >= NIL && type <= TRUE) return 1;
  return load<u16>(at) === TIMESTAMP32 ? 6 : load<u16>(at) === TIMESTAMP64 ? 10 : 0;
}
