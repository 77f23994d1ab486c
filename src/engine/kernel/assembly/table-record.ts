// Makes a record of a line's cells, with the bytes that codec/key.ts and codec/value.ts would give it.

import { AS_DATE, AS_NUMBER, AS_ONE, AS_TEXT, KEEPS_MISSING, MAX_STORED_KEY_BYTES, OMITS_MISSING } from '../protocol';
import { COLON, DOT, MINUS, ZERO } from './ascii';
import { allocate, copy, leadingWord } from './bytes';
import { writeDistinctOf } from './distinct';
import { DOUBLE_NUMBER_BYTES, WORD_NUMBER_BYTES, writeField, writeNumber } from './numbers';
import { DELETE, DELTA, keyAt, writeHeader } from './record';
import { Cell, ESCAPED_NULL, TableLine } from './table-line';

const END: u32 = 0x00;
const NUMBER_KEY: u32 = 0x20;
const STRING_KEY: u32 = 0x40;
const ARRAY_KEY: u32 = 0x60;
const TEXT: u32 = 0x00;
const PLAIN: u32 = 0x04;
const FIXMAP: u32 = 0x80;
const FIXSTR: u32 = 0xa0;
const NIL: u32 = 0xc0;
const STR8: u32 = 0xd9;
const MAP16: u32 = 0xde;

const ZULU: u32 = 0x5a;
/** A space and UTC. */
const UTC: u32 = 0x43545520;
const DAY_BYTES: usize = 10;
/** So many digits, and their powers of ten, are exact as doubles. Their quotient is then correctly rounded. */
const EXACT_DIGITS: usize = 15;
/** More than any header, number or Distinct takes. */
const MAX_TOKEN_BYTES: usize = 32;

/** An element of the key, a field of the value, or all of either. */
@unmanaged
export class Part {
  next: Part = NO_PART;
  /** What comes between a day and its time. */
  timeMark: u32 = 0;

  /** A field's name is a token of MessagePack. A member is stored as a Distinct. */
  constructor(
    public column: u32,
    public reading: i32,
    public ifMissing: i32,
    public isMember: bool,
    public name: usize,
    public nameBytes: usize,
  ) {}
}

/** Ends a list of parts. */
export const NO_PART = changetype<Part>(0);

@unmanaged
export class TableRecord {
  key: Part = NO_PART;
  value: Part = NO_PART;
  /** How many missing values the last line left out. */
  omitted: u32 = 0;
  /** A number of fewer characters, not counting its sign, makes its line hard. */
  minNumberLength: usize = 0;
  private fieldCount: u32 = 0;
  private lastPart: Part = NO_PART;
  private number: f64 = 0;
  private hasFraction: bool = false;

  /** Records may reach up to `limit`. */
  constructor(
    private line: TableLine,
    private tag: u32,
    private decimalMark: u32,
    private limit: usize,
  ) {}

  /** A delta leaves room for its sum, because a record that grows has to move within its memtable. */
  private get numberBytes(): usize {
    return this.tag !== DELTA ? 0 : this.hasFraction ? DOUBLE_NUMBER_BYTES : WORD_NUMBER_BYTES;
  }

  /** All the parts of the key come before those of the value. */
  addPart(part: Part, isKey: bool): void {
    if (this.key === NO_PART) this.key = part;
    else if (!isKey && this.value === NO_PART) this.value = part;
    else this.lastPart.next = part;
    this.lastPart = part;
    if (part.nameBytes > 0) this.fieldCount++;
  }

  /** Returns where the record ends, which is `out` if its one value is missing, or 0 for a hard line. */
  write(out: usize): usize {
    this.omitted = 0;
    const keyEnd = this.writeKey(keyAt(out));
    if (keyEnd === 0 || keyEnd - keyAt(out) > <usize>MAX_STORED_KEY_BYTES) return 0;
    const end = this.tag === DELETE ? keyEnd : this.fieldCount > 0 ? this.writeFields(keyEnd) : this.writeValue(keyEnd);
    if (end === 0) return 0;
    if (end === keyEnd && this.tag !== DELETE) return out;
    writeHeader(out, this.tag, keyEnd - keyAt(out), end - keyEnd);
    return end;
  }

  private writeKey(out: usize): usize {
    const isArray = this.key.next !== NO_PART;
    if (isArray) store<u8>(out++, ARRAY_KEY);
    for (let part = this.key; part !== NO_PART; part = part.next) {
      const cell = this.line.cell(part.column);
      if (!this.fits(out, part, cell) || !this.read(part, cell)) return 0;
      out = this.writeKeyPart(out, part, cell, isArray);
    }
    return out;
  }

  /** Text needs no escapes, because a line with those bytes is hard. */
  private writeKeyPart(out: usize, part: Part, cell: Cell, isElement: bool): usize {
    if (part.reading !== AS_NUMBER) {
      store<u8>(out, STRING_KEY);
      copy(out + 1, cell.start, cell.length);
      store<u8>(out + 1 + cell.length, END);
      return out + 1 + cell.length + <usize>isElement;
    }
    const magnitude = reinterpret<u64>(abs(this.number));
    const word = (this.number < 0 ? 0 - magnitude : magnitude) ^ ((<u64>1) << 63);
    store<u8>(out, NUMBER_KEY);
    store<u64>(out, bswap<u64>(word), 1);
    return out + 9 - (isElement ? 0 : <usize>ctz(word) >> 3);
  }

  private writeValue(out: usize): usize {
    const part = this.value;
    const cell = this.line.cell(part.column);
    if (!this.fits(out, part, cell)) return 0;
    const isMissing = isMissingFor(part, cell);
    if (isMissing && part.ifMissing === OMITS_MISSING) {
      this.omitted++;
      return out;
    }
    if (!isMissing && !this.read(part, cell)) return 0;
    if (isMissing || part.isMember) {
      store<u8>(out, PLAIN);
      return this.writeToken(out + 1, part, cell, isMissing);
    }
    if (isNumeric(part)) return out + writeNumber(out, this.number, this.numberBytes);
    store<u8>(out, TEXT);
    copy(out + 1, cell.start, cell.length);
    return out + 1 + cell.length;
  }

  private writeFields(start: usize): usize {
    const isShort = this.fieldCount < 16;
    let out = start + (isShort ? 2 : 4);
    for (let part = this.value; part !== NO_PART; part = part.next) {
      const cell = this.line.cell(part.column);
      const isMissing = isMissingFor(part, cell);
      if (isMissing && part.ifMissing === OMITS_MISSING) {
        this.omitted++;
        continue;
      }
      if (!this.fits(out, part, cell) || (!isMissing && !this.read(part, cell))) return 0;
      copy(out, part.name, part.nameBytes);
      out = this.writeToken(out + part.nameBytes, part, cell, isMissing);
    }
    const count = this.fieldCount - this.omitted;
    store<u8>(start, PLAIN);
    store<u8>(start, <u8>(isShort ? FIXMAP | count : MAP16), 1);
    if (!isShort) store<u16>(start, bswap<u16>(<u16>count), 2);
    return out;
  }

  private writeToken(out: usize, part: Part, cell: Cell, isNull: bool): usize {
    if (isNull) {
      store<u8>(out, NIL);
      return out + 1;
    }
    if (part.isMember) return writeDistinctOf(out, this.writeKeyPart(out, part, cell, false) - out);
    return isNumeric(part) ? writeField(out, this.number, this.numberBytes) : writeString(out, cell.start, cell.length);
  }

  private fits(out: usize, part: Part, cell: Cell): bool {
    const maxLength: usize = part.isMember ? MAX_STORED_KEY_BYTES - 1 : u16.MAX_VALUE;
    return cell.length <= maxLength && out + part.nameBytes + cell.length + MAX_TOKEN_BYTES <= this.limit;
  }

  /** Whether the cell is plainly what the part needs. A number is left in `number`. */
  private read(part: Part, cell: Cell): bool {
    if (part.reading === AS_NUMBER) return this.readNumber(cell);
    this.number = 1;
    this.hasFraction = false;
    if (part.reading === AS_TEXT) return !isEscapedNull(cell);
    return part.reading === AS_ONE || (part.reading === AS_DATE && isPlainDate(cell, part.timeMark));
  }

  private readNumber(cell: Cell): bool {
    const end = cell.start + cell.length;
    const isNegative = cell.length > 1 && load<u8>(cell.start) === MINUS;
    if (cell.length - 1 >= EXACT_DIGITS || cell.length - <usize>isNegative < this.minNumberLength) return false;
    let digits: i64 = 0;
    let scale: i64 = 0;
    for (let at = cell.start + <usize>isNegative; at < end; at++) {
      const byte = <u32>load<u8>(at);
      if (byte - ZERO < 10) {
        digits = digits * 10 + (byte - ZERO);
        scale *= 10;
      } else if (byte === this.decimalMark && scale === 0 && at < end - 1) scale = 1;
      else return false;
    }
    this.number = <f64>(isNegative ? -digits : digits);
    this.hasFraction = scale !== 0;
    if (scale !== 0) this.number /= <f64>scale;
    return true;
  }
}

/** A copy of a field's name, as a token. */
export function partOf(column: u32, reading: i32, ifMissing: i32, isMember: bool, name: usize, length: i32): Part {
  const token = allocate(length + MAX_TOKEN_BYTES);
  return new Part(
    column,
    reading,
    ifMissing,
    isMember,
    token,
    length < 0 ? 0 : writeString(token, name, length) - token,
  );
}

function isNumeric(part: Part): bool {
  return part.reading === AS_NUMBER || part.reading === AS_ONE;
}

/** Only the commonest spellings. Any other is no number either, which makes its line hard. */
function isMissingFor(part: Part, cell: Cell): bool {
  if (part.ifMissing === KEEPS_MISSING || cell.length > 4) return false;
  if (cell.length === 0 || part.reading === AS_TEXT) return cell.length === 0;
  const word = leadingWord(cell.start, cell.length);
  const isNa = word === 0x4e410000;
  const isNull = word === 0x4e554c4c;
  return isNa || isNull || isEscapedNull(cell);
}

function isEscapedNull(cell: Cell): bool {
  return cell.length === 2 && load<u16>(cell.start) === ESCAPED_NULL;
}

/** Whether it is like 2024-01-31, perhaps with a time that has no offset from UTC. */
function isPlainDate(cell: Cell, timeMark: u32): bool {
  let length = cell.length;
  if (length > DAY_BYTES && load<u32>(cell.start + length - 4) === UTC) length -= 4;
  else if (length > DAY_BYTES && load<u8>(cell.start + length - 1) === ZULU) length--;
  for (let index: usize = 0; index < length; index++) {
    const byte = <u32>load<u8>(cell.start + index);
    if (index === 4 || index === 7 || index === DAY_BYTES) {
      if (byte !== (index === DAY_BYTES ? timeMark : MINUS)) return false;
    } else if (byte - ZERO > 9 && (index < DAY_BYTES + 3 || (byte !== COLON && byte !== DOT))) return false;
  }
  return length === DAY_BYTES || length >= DAY_BYTES + 3;
}

/** Of less than 64 KiB. Returns where the token ends. */
function writeString(out: usize, text: usize, length: usize): usize {
  const lengthBytes: usize = length < 32 ? 0 : length < 0x100 ? 1 : 2;
  store<u8>(out, <u8>(lengthBytes === 0 ? FIXSTR | length : STR8 + lengthBytes - 1));
  store<u16>(out, lengthBytes === 1 ? <u16>length : bswap<u16>(<u16>length), 1);
  copy(out + 1 + lengthBytes, text, length);
  return out + 1 + lengthBytes + length;
}
