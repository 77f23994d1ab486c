// The built-in operators on encoded values: numbers, small counts of distinct members, and flat objects of these, of dates
// and of short text. Whatever else it meets is left to fold/operators.ts, whose results it must match.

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
import { EXT16, unite } from './distinct';
import { fieldBytes, isExact, readField, readNumber, sumOf, writeField, writeNumber } from './numbers';

const PLAIN: u32 = 0x04;

const FIXMAP: u32 = 0x80;
const FIXSTR: u32 = 0xa0;
const NIL: u32 = 0xc0;
const TRUE: u32 = 0xc3;
const STR8: u32 = 0xd9;
// Each of these is a token's first two bytes.
const TIMESTAMP32: u32 = 0xffd6;
const TIMESTAMP64: u32 = 0xffd7;

/** A result is never longer than both inputs together, and a double for each of 15 fields. */
export const MAX_RESULT_BYTES: usize = 2048;
const MAX_INPUT_BYTES: usize = 896;
const MAX_FIELDS: u32 = 15;

@unmanaged
export class Operator {
  /** The rule for whole values and for other fields, and then each field that has its own: its name as a token, and the rule. */
  rules: usize = allocate(MAX_RULES_BYTES);
  rulesEnd: usize = 0;
  /** Where each field of the newer object starts, and where the last one ends. */
  private fields: usize = allocate((MAX_FIELDS + 1) << 2);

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
      return isExact(result) && (rule === ADDS || areOrdered(rule, a, b)) ? writeNumber(out, result, olderLength) : 0;
    }
    store<u8>(out, PLAIN);
    const olderEnd = older + olderLength;
    const newerEnd = newer + newerLength;
    if (rule !== UNITES) return this.combineFields(older + 1, olderEnd, newer + 1, newerEnd, out);
    const isWhole = tokenBytes(older + 1) === olderLength - 1 && tokenBytes(newer + 1) === newerLength - 1;
    const end = isWhole ? unite(older + 1, olderEnd, newer + 1, newerEnd, out + 1) : 0;
    return end === 0 ? 0 : end - out;
  }

  /** The older object's fields keep their order, and the newer one's other fields follow. */
  private combineFields(older: usize, olderEnd: usize, newer: usize, newerEnd: usize, out: usize): usize {
    let count = <u32>load<u8>(older++) - FIXMAP;
    const newerCount = <u32>load<u8>(newer++) - FIXMAP;
    if (count > MAX_FIELDS || newerCount > MAX_FIELDS || !this.listFields(newer, newerEnd, newerCount)) return 0;
    let written = out + 2;
    let unmatched = (1 << newerCount) - 1;
    for (let index: u32 = 0; index < count; index++) {
      const nameBytes = nameBytesAt(older);
      const a = older + nameBytes;
      const next = a + tokenBytes(a);
      if (nameBytes === 0 || next === a || next > olderEnd) return 0;
      const match = this.findField(older, nameBytes, unmatched);
      copy(written, older, match < 0 ? next - older : nameBytes);
      if (match < 0) written += next - older;
      else {
        const b = this.fieldAt(match) + nameBytes;
        written = combineTokens(
          this.ruleFor(older, nameBytes),
          a,
          next,
          b,
          this.fieldAt(match + 1),
          written + nameBytes,
        );
        if (written === 0) return 0;
        unmatched ^= 1 << match;
      }
      older = next;
    }
    for (; unmatched !== 0; unmatched &= unmatched - 1, count++) {
      const field = this.fieldAt(ctz(unmatched));
      const length = this.fieldAt(ctz(unmatched) + 1) - field;
      copy(written, field, length);
      written += length;
    }
    store<u8>(out, <u8>(FIXMAP + count), 1);
    return older === olderEnd && count <= MAX_FIELDS ? written - out : 0;
  }

  private listFields(at: usize, end: usize, count: u32): bool {
    for (let index: u32 = 0; index < count; index++) {
      store<u32>(this.fields + (index << 2), at);
      const value = at + nameBytesAt(at);
      const next = value + tokenBytes(value);
      if (value === at || next === value || next > end) return false;
      at = next;
    }
    store<u32>(this.fields + (count << 2), at);
    return at === end;
  }

  private fieldAt(index: i32): usize {
    return load<u32>(this.fields + (index << 2));
  }

  /** Which of the listed fields that have a bit in `among` has this name, or -1. */
  private findField(name: usize, nameBytes: usize, among: i32): i32 {
    for (; among !== 0; among &= among - 1) {
      if (commonPrefix(name, this.fieldAt(ctz(among)), nameBytes) === nameBytes) return ctz(among);
    }
    return -1;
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
    return isExact(sum) ? writeField(out, sum, olderEnd - older) : 0;
  }
  let keepsNewer = rule === KEEPS_LAST;
  if (isShortText(older) && isShortText(newer) && (rule === KEEPS_LEAST || rule === KEEPS_GREATEST)) {
    keepsNewer = isNewerKept(rule, 0, compare(newer + 1, newerEnd - newer - 1, older + 1, olderEnd - older - 1));
  } else if (rule !== KEEPS_FIRST && rule !== KEEPS_LAST) {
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

function isShortText(at: usize): bool {
  return (load<u8>(at) & 0xe0) === FIXSTR;
}

/** The length of the token of a short name, or 0. */
function nameBytesAt(at: usize): usize {
  return isShortText(at) ? <usize>(load<u8>(at) & 0x1f) + 1 : 0;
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
  if (isShortText(at)) return nameBytesAt(at);
  if (!Number.isNaN(readField(at))) return fieldBytes(at);
  if (type === STR8) return 2 + <usize>load<u8>(at, 1);
  if (type === EXT16) return 4 + <usize>bswap<u16>(load<u16>(at, 1));
  if (type >= NIL && type <= TRUE) return 1;
  return load<u16>(at) === TIMESTAMP32 ? 6 : load<u16>(at) === TIMESTAMP64 ? 10 : 0;
}
