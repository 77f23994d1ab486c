// Finds the wanted fields in one line of JSON, and makes them the cells of a `TableLine`. It checks the whole line, and
// gives up on anything that cli/readers/json-rows.ts would refuse or read in a special way.

import { BACKSLASH, COLON, DOT, MINUS, QUOTE, SPACE, TAB, ZERO } from './ascii';
import { allocate, commonPrefix, copy } from './bytes';
import { Cell, isBreak, nextLine, TableLine } from './table-line';

const DOLLAR: u32 = 0x24;
const COMMA: u32 = 0x2c;
const OPEN_ARRAY: u32 = 0x5b;
const OPEN_OBJECT: u32 = 0x7b;
/** A closing bracket is so far from its opening one. */
const TO_CLOSING: u32 = 2;
// Each word's first four bytes.
const NULL: u32 = 0x6c6c756e;
const TRUE: u32 = 0x65757274;
const FALS: u32 = 0x736c6166;
const MAX_DEPTH = 32;

/** Sets of fields are bits, in the order of `want`. */
@unmanaged
export class JsonLine {
  /** A `Cell` for each name, in which a dot leads into an object. */
  private names: usize = allocate(32 * offsetof<Cell>());
  private all: u32 = 0;
  private numbers: u32 = 0;
  private nullable: u32 = 0;
  private hasDots: bool = false;
  private found: u32 = 0;
  /** The last string. If it had escapes, it has been written out without them. */
  private text: Cell = new Cell();
  private unescaped: usize;
  private unescapedEnd: usize = 0;

  constructor(
    private line: TableLine,
    maxBytes: usize,
  ) {
    this.unescaped = allocate(maxBytes);
  }

  /** The next cell is this field, which must be a number or else a string. A null is a blank cell. */
  want(name: usize, length: usize, isNumber: bool, mayBeNull: bool): void {
    const index = this.line.count++;
    const own = this.nameAt(index);
    own.start = allocate(length);
    own.length = length;
    copy(own.start, name, length);
    this.all |= 1 << index;
    this.numbers |= (<u32>isNumber) << index;
    this.nullable |= (<u32>mayBeNull) << index;
    if (hasDot(own)) this.hasDots = true;
  }

  /** Needs a line break ahead. Returns false for a hard line. */
  cut(start: usize): bool {
    this.found = 0;
    this.unescapedEnd = this.unescaped;
    const at = afterBlanks(start);
    const end = load<u8>(at) === OPEN_OBJECT ? afterBlanks(this.readMembers(at, this.all, 0, 0)) : 0;
    if (end === 0 || !isBreak(load<u8>(end))) return false;
    this.line.end = nextLine(end);
    return this.found === this.all;
  }

  // Each of these four returns where what it has read ends, or 0.

  /** Of an object or an array. The names of the fields in `among` lead here with their first `matched` bytes. */
  private readMembers(at: usize, among: u32, matched: usize, depth: i32): usize {
    const opening = <u32>load<u8>(at);
    if (depth === MAX_DEPTH) return 0;
    if (load<u8>(afterBlanks(at + 1)) === opening + TO_CLOSING) return afterBlanks(at + 1) + 1;
    do {
      at = afterBlanks(at + 1);
      at = opening === OPEN_ARRAY ? this.readValue(at, 0, 0, 0, depth) : this.readField(at, among, matched, depth);
      at = afterBlanks(at);
    } while (at !== 0 && load<u8>(at) === COMMA);
    return at !== 0 && load<u8>(at) === opening + TO_CLOSING ? at + 1 : 0;
  }

  private readField(at: usize, among: u32, matched: usize, depth: i32): usize {
    const name = this.text;
    at = load<u8>(at) === QUOTE ? afterBlanks(this.readString(at)) : 0;
    if (at === 0 || load<u8>(at) !== COLON || load<u8>(name.start) === DOLLAR) return 0;
    if (this.hasDots && among !== 0 && hasDot(name)) return 0;
    const end = matched + name.length;
    let here: u32 = 0;
    let within: u32 = 0;
    for (; among !== 0; among &= among - 1) {
      const wanted = this.nameAt(ctz(among));
      if (wanted.length < end || (wanted.length > end && load<u8>(wanted.start + end) !== DOT)) continue;
      if (commonPrefix(wanted.start + matched, name.start, name.length) < name.length) continue;
      if (wanted.length === end) here |= 1 << ctz(among);
      else within |= 1 << ctz(among);
    }
    // Of two fields with one name, the last counts.
    this.found &= ~within;
    return this.readValue(afterBlanks(at + 1), here, within, end + 1, depth);
  }

  private readValue(at: usize, here: u32, within: u32, matched: usize, depth: i32): usize {
    const first = <u32>load<u8>(at);
    const text = this.text;
    let end: usize = 0;
    let allowed: u32 = 0;
    if (first === QUOTE) {
      end = this.readString(at);
      allowed = ~this.numbers;
    } else if (first === OPEN_OBJECT || first === OPEN_ARRAY) end = this.readMembers(at, within, matched, depth + 1);
    else if (load<u32>(at) === TRUE) end = at + 4;
    else if (load<u32>(at) === FALS) end = load<u8>(at, 4) === 0x65 ? at + 5 : 0;
    else {
      const isNull = load<u32>(at) === NULL;
      end = isNull ? at + 4 : afterNumber(at);
      allowed = isNull ? this.nullable : this.numbers;
      text.start = at;
      text.length = isNull ? 0 : end - at;
    }
    if ((here & ~allowed) !== 0) return 0;
    for (this.found |= here; here !== 0; here &= here - 1) {
      const cell = this.line.cell(ctz(here));
      cell.start = text.start;
      cell.length = text.length;
    }
    return end;
  }

  private readString(quote: usize): usize {
    const text = this.text;
    let at = nextSpecial(quote + 1);
    text.start = quote + 1;
    text.length = at - text.start;
    if (load<u8>(at) === BACKSLASH) at = this.unescape(text, at);
    // A value that begins with a byte-order mark is stored in another form.
    return at !== 0 && load<u8>(at) === QUOTE && (load<u32>(text.start) & 0xffffff) !== 0xbfbbef ? at + 1 : 0;
  }

  /** Goes on from the first backslash. Returns the next special byte that is no backslash, or 0. */
  private unescape(text: Cell, at: usize): usize {
    let to = this.unescapedEnd + text.length;
    copy(this.unescapedEnd, text.start, text.length);
    while (load<u8>(at) === BACKSLASH) {
      const isUnit = load<u8>(at, 1) === 0x75;
      const code = isUnit ? unitAt(at + 2) : escapedBy(load<u8>(at, 1));
      if (code < TAB || (code & 0xf800) === 0xd800) return 0;
      const from = at + (isUnit ? 6 : 2);
      to = writeUtf8(to, code);
      at = nextSpecial(from);
      copy(to, from, at - from);
      to += at - from;
    }
    text.start = this.unescapedEnd;
    text.length = to - text.start;
    this.unescapedEnd = to;
    return at;
  }

  private nameAt(index: u32): Cell {
    return changetype<Cell>(this.names + index * offsetof<Cell>());
  }
}

/** Hands on a 0. */
function afterBlanks(at: usize): usize {
  while (at !== 0 && (load<u8>(at) === SPACE || load<u8>(at) === TAB)) at++;
  return at;
}

/** The next quote, backslash or control character. */
function nextSpecial(at: usize): usize {
  if (ASC_FEATURE_SIMD) {
    let found = 0;
    for (; found === 0; at += 16) {
      const bytes = v128.load(at);
      const marks = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>QUOTE)), i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH)));
      found = i8x16.bitmask(v128.or(marks, i8x16.lt_u(bytes, i8x16.splat(<i8>SPACE))));
    }
    return at - 16 + ctz(found);
  }
  while (load<u8>(at) >= SPACE && load<u8>(at) !== QUOTE && load<u8>(at) !== BACKSLASH) at++;
  return at;
}

/** Or 0. It stops before an exponent, which then makes the line hard. */
function afterNumber(start: usize): usize {
  const whole = start + <usize>(load<u8>(start) === MINUS);
  const end = load<u8>(whole) === ZERO ? whole + 1 : afterDigits(whole);
  return end !== 0 && load<u8>(end) === DOT ? afterDigits(end + 1) : end;
}

function afterDigits(start: usize): usize {
  let at = start;
  while (<u32>load<u8>(at) - ZERO < 10) at++;
  return at > start ? at : 0;
}

function hasDot(name: Cell): bool {
  for (let at = name.start; at < name.start + name.length; at++) if (load<u8>(at) === DOT) return true;
  return false;
}

/** What a backslash and this letter stand for, or 0 for the rare and the wrong. */
function escapedBy(letter: u32): u32 {
  if (letter === QUOTE || letter === BACKSLASH || letter === 0x2f) return letter;
  return letter === 0x6e ? 0x0a : letter === 0x72 ? 0x0d : letter === 0x74 ? TAB : 0;
}

/** Four hexadecimal digits, or 0. */
function unitAt(start: usize): u32 {
  let unit: u32 = 0;
  for (let at = start; at < start + 4; at++) {
    const digit = <u32>load<u8>(at) - ZERO;
    const letter = (<u32>load<u8>(at) | 0x20) - 0x61;
    if (digit > 9 && letter > 5) return 0;
    unit = (unit << 4) | (digit <= 9 ? digit : letter + 10);
  }
  return unit;
}

function writeUtf8(to: usize, code: u32): usize {
  const following: u32 = code < 0x80 ? 0 : code < 0x800 ? 1 : 2;
  store<u8>(to++, <u8>((following === 0 ? 0 : 0xff80 >> following) | (code >> (6 * following))));
  for (let left = following; left > 0; left--) store<u8>(to++, <u8>(0x80 | ((code >> (6 * (left - 1))) & 0x3f)));
  return to;
}
