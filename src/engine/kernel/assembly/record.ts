// A record, and its layout in an arena: tag (1) | key length (2) | value length (4) | key | value

import { APART, FIRST_ROW_BYTE, TIMED, TIMES_BYTES } from '../protocol';

export const UPDATE: u32 = 0;
export const DELETE: u32 = 1;
export const INSERT: u32 = 2;
export const DELTA: u32 = 3;
export const BOTH: u32 = 4;
export const RANGE_DELETE: u32 = 5;

const KEY_LENGTH_AT = 1;
const VALUE_LENGTH_AT = 3;
export const HEADER_BYTES: usize = 7;
/** A BOTH record's value comes after its length, and before the operand. */
export const SIZE_BYTES: usize = 4;

export function tagAt(record: usize): u32 {
  return load<u8>(record);
}

export function keyAt(record: usize): usize {
  return record + HEADER_BYTES;
}

export function keyLengthAt(record: usize): usize {
  return load<u16>(record, KEY_LENGTH_AT);
}

function valueLengthAt(record: usize): usize {
  return load<u32>(record, VALUE_LENGTH_AT);
}

export function endOf(record: usize): usize {
  return keyAt(record) + keyLengthAt(record) + valueLengthAt(record);
}

export function writeHeader(record: usize, tag: u32, keyLength: usize, valueLength: usize): void {
  store<u8>(record, <u8>tag);
  store<u16>(record, <u16>keyLength, KEY_LENGTH_AT);
  store<u32>(record, valueLength, VALUE_LENGTH_AT);
}

/** A record seen in place. The caller reads these fields straight from memory, so their order matters. */
@unmanaged
export class RecordView {
  tag: u32 = UPDATE;
  key: usize = 0;
  keyLength: usize = 0;
  value: usize = 0;
  valueLength: usize = 0;
  /** Whether the value is only a reference. */
  isApart: bool = false;
  /** Without this it never expires, and the two times mean nothing. */
  isTimed: bool = false;
  first: f64 = 0;
  until: f64 = 0;

  pointAt(record: usize): RecordView {
    this.key = keyAt(record);
    this.keyLength = keyLengthAt(record);
    this.value = this.key + this.keyLength;
    this.valueLength = valueLengthAt(record);
    this.takeTag(tagAt(record));
    return this;
  }

  /** Sets the tag as it is stored, once `value` is set. */
  takeTag(stored: u32): void {
    this.isTimed = stored === TIMED;
    const tag = this.isTimed ? this.takeTimes() : stored;
    this.isApart = tag === APART;
    this.tag = this.isApart ? <u32>load<u8>(this.value) : tag;
  }

  private takeTimes(): u32 {
    const times = this.value;
    this.first = load<f64>(times, 1);
    this.until = load<f64>(times, 9);
    this.value += TIMES_BYTES;
    this.valueLength -= TIMES_BYTES;
    return load<u8>(times);
  }

  /** The tag that it is stored under, and how many bytes of times then come before its value. */
  get storedTag(): u32 {
    return this.isTimed ? TIMED : this.isApart ? APART : this.tag;
  }

  get timesBytes(): usize {
    return this.isTimed ? TIMES_BYTES : 0;
  }

  /** Returns where the value goes. */
  writeTimes(at: usize): usize {
    if (!this.isTimed) return at;
    store<u8>(at, <u8>(this.isApart ? APART : this.tag));
    // Nothing older counts for a final record, and zeros compress well.
    store<f64>(at, this.isFinal ? 0 : this.first, 1);
    store<f64>(at, this.until, 9);
    return at + TIMES_BYTES;
  }

  /** Whether it says that its key has no row at a time. */
  isGoneAt(time: f64): bool {
    return this.tag === DELETE || (this.isTimed && this.until <= time);
  }

  get isRow(): bool {
    return load<u8>(this.key) >= <u8>FIRST_ROW_BYTE;
  }

  /** Whether it decides its key's value alone, so that nothing older need be read. */
  get isFinal(): bool {
    return this.tag <= DELETE;
  }

  /** Whether a BOTH record's value ends within the record. */
  get hasSoundSplit(): bool {
    return this.valueLength >= SIZE_BYTES && load<u32>(this.value) <= this.valueLength - SIZE_BYTES;
  }

  /** Makes a record that has nothing beneath it, and is not a DELETE, a plain value. Returns false if it is malformed. */
  settle(): bool {
    if (this.tag === BOTH) {
      if (!this.hasSoundSplit) return false;
      this.valueLength = load<u32>(this.value);
      this.value += SIZE_BYTES;
    }
    this.tag = UPDATE;
    return true;
  }
}
