// A record as it lies in a batch, an arena and the log:
//
//   tag (1) | key length (2) | value length (4) | key | value
//
// Under the tag TIMED, the value begins with the true tag (1), `first` (8) and `until` (8). See `RecordView`.

import { Bytes } from '../util/bytes.js';
import { ID, readKey, writeKey } from './key.js';
import { MAX_VALUE_BYTES } from './limits.js';
import { type Bound, type KeyRange, readBound, writeBound } from './range.js';
import type { OperandRule } from './structure-writer.js';
import { sizedValueEnd, writeValue } from './value.js';

export const HEADER_BYTES = 7;

export const UPDATE = 0;
export const DELETE = 1;
export const INSERT = 2;
export const DELTA = 3;
/** Made only by the fold: "this value if the key is absent, else add this operand". The value is sized. */
export const BOTH = 4;
/** A range delete, with its low bound for a key and its high bound for a value. It never reaches a tree. */
export const RANGE_DELETE = 5;

export const TIMED = 6;
export const TIMES_BYTES = 17;
export const NEVER = Number.MAX_SAFE_INTEGER;

export type Tag = number;

const NOTHING = Bytes.allocate(0);

/** A record seen in place. Readers fill the same one again and again, so it is good only until their next move. */
export class RecordView {
  tag: Tag = UPDATE;
  key = NOTHING;
  keyStart = 0;
  keyEnd = 0;
  value = NOTHING;
  valueStart = 0;
  valueEnd = 0;
  /** Whether a record from a kernel has only a reference for its value. Whoever gave it to the kernel mends that. */
  isApart = false;
  /** Whether it is stored with times: when its oldest write was made, and when it expires, in milliseconds since 1970. */
  isTimed = false;
  first = 0;
  until = NEVER;

  /** Points at the record that starts at `offset`. */
  load(source: Bytes, offset: number): this {
    this.tag = source.view.getUint8(offset);
    this.key = this.value = source;
    this.keyStart = offset + HEADER_BYTES;
    this.keyEnd = this.valueStart = keyEndAt(source.view, offset);
    this.valueEnd = this.valueStart + source.view.getInt32(offset + 3, true);
    if (this.tag === TIMED) this.#loadTimes();
    else if (this.isTimed) this.setTimes(false, 0, NEVER);
    return this;
  }

  #loadTimes(): void {
    const { view } = this.value;
    this.tag = view.getUint8(this.valueStart);
    this.setTimes(true, view.getFloat64(this.valueStart + 1, true), view.getFloat64(this.valueStart + 9, true));
    this.valueStart += TIMES_BYTES;
  }

  setTimes(isTimed: boolean, first: number, until: number): void {
    this.isTimed = isTimed;
    this.first = first;
    this.until = until;
  }

  copyFrom(other: RecordView): void {
    this.tag = other.tag;
    this.key = other.key;
    this.keyStart = other.keyStart;
    this.keyEnd = other.keyEnd;
    this.value = other.value;
    this.valueStart = other.valueStart;
    this.valueEnd = other.valueEnd;
    this.setTimes(other.isTimed, other.first, other.until);
  }

  pointValueAt(source: Bytes, start: number, end: number): void {
    this.value = source;
    this.valueStart = start;
    this.valueEnd = end;
    this.isApart = false;
  }

  get bound(): Bound {
    return readBound(this.key, this.keyStart, this.keyEnd);
  }

  /** The range of a RANGE_DELETE record. */
  get range(): KeyRange {
    return { low: this.bound, high: readBound(this.value, this.valueStart, this.valueEnd) };
  }
}

export function keyLengthAt(view: DataView, offset: number): number {
  return view.getUint16(offset + 1, true);
}

export function keyEndAt(view: DataView, offset: number): number {
  return offset + HEADER_BYTES + keyLengthAt(view, offset);
}

export function recordEndAt(view: DataView, offset: number): number {
  return keyEndAt(view, offset) + view.getUint32(offset + 3, true);
}

export function expiryAfter(now: number, ttlMs: number): number {
  return Math.min(now + ttlMs, NEVER);
}

/** Puts a record's times at `at`, and returns where its value goes. */
export function writeTimes({ view }: Bytes, at: number, tag: Tag, first: number, until: number): number {
  view.setUint8(at, tag);
  view.setFloat64(at + 1, first, true);
  view.setFloat64(at + 9, until, true);
  return at + TIMES_BYTES;
}

function appendTimes(out: Bytes, tag: Tag, first: number, until: number): void {
  out.reserve(TIMES_BYTES);
  out.length = writeTimes(out, out.length, tag, first, until);
}

/** Appends a record, or throws and appends nothing. Unless its key and value are inert, only the caller may reach `out`. */
export function writeRecord(
  out: Bytes,
  tag: Tag,
  key: unknown,
  value: unknown,
  rule?: OperandRule,
  until?: number,
): void {
  const start = beginRecord(out);
  try {
    writeKey(out, key);
    const keyEnd = out.length;
    if (until !== undefined) appendTimes(out, tag, 0, until);
    if (tag !== DELETE) writeValue(out, value, MAX_VALUE_BYTES, tag === DELTA ? rule : undefined);
    endRecord(out, start, until === undefined ? tag : TIMED, keyEnd);
  } catch (error) {
    out.length = start;
    throw error;
  }
}

export function writeRangeDelete(out: Bytes, range: KeyRange): void {
  const start = beginRecord(out);
  writeBound(out, range.low);
  const keyEnd = out.length;
  writeBound(out, range.high);
  endRecord(out, start, RANGE_DELETE, keyEnd);
}

export function copyRecord(out: Bytes, record: RecordView): void {
  const start = beginRecord(out);
  out.append(record.key, record.keyStart, record.keyEnd);
  const keyEnd = out.length;
  if (record.isTimed) appendTimes(out, record.tag, record.first, record.until);
  out.append(record.value, record.valueStart, record.valueEnd);
  endRecord(out, start, record.isTimed ? TIMED : record.tag, keyEnd);
}

/** The same record, in memory of its own. */
export function ownCopyOf(record: RecordView): RecordView {
  const own = Bytes.allocate(0);
  copyRecord(own, record);
  return new RecordView().load(own, 0);
}

export function beginRecord(out: Bytes): number {
  out.reserve(HEADER_BYTES);
  out.length += HEADER_BYTES;
  return out.length - HEADER_BYTES;
}

export function endRecord(out: Bytes, start: number, tag: Tag, keyEnd: number): void {
  out.view.setUint8(start, tag);
  out.view.setUint16(start + 1, keyEnd - start - HEADER_BYTES, true);
  out.view.setInt32(start + 3, out.length - keyEnd, true);
}

/** Throws if it is malformed. A value is not decoded: it passed its checksum, and is that key's own affair. */
export function checkRecord({ tag, key, keyStart, keyEnd, value, valueStart, valueEnd, isApart }: RecordView): void {
  readKey(key, keyStart + (key.array[keyStart] === ID ? 1 : 0), keyEnd);
  if (tag === BOTH && !isApart) sizedValueEnd(value, valueStart, valueEnd);
}
