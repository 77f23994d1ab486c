// A value is a type byte and a body that runs to the end of the record:
//
//   00  text        UTF-8              04  plain structure     MessagePack
//   01  bytes       as they are        05  escaped structure   MessagePack, see structure-writer.ts
//   02  integer     2 or 4 bytes       06  mismatch            each side as length (4 bytes), value
//   03  double      8 bytes            80 to ff                the integers 0 to 127, with no body

import { types } from 'node:util';
import { type Bytes, byteLengthOf, copyOut, DETACHED } from '../util/bytes.js';
import { describe } from '../util/errors.js';
import { tooLarge } from './limits.js';
import { heapForStructure, readStructure } from './structure-reader.js';
import { invalidValue, type OperandRule, writeStructure } from './structure-writer.js';
import { readText, writeText } from './text.js';

export const TEXT = 0x00;
export const BYTES = 0x01;
const INTEGER = 0x02;
const DOUBLE = 0x03;
const PLAIN = 0x04;
const ESCAPED = 0x05;
/** Operands that did not combine, side by side. Only the fold writes and reads it. */
export const MISMATCH = 0x06;
const SMALL_INTEGER = 0x80;
const SMALL_LENGTH = 32 * 1024;

/** Whether a key or value is encoded without running any of the user's code, such as a getter or a proxy. */
export function isInert(item: unknown): boolean {
  return typeof item !== 'object' || item === null || types.isUint8Array(item);
}

/** Whether a value is inert, and takes less than 128 KiB. */
export function isSmallAndInert(value: unknown): boolean {
  if (typeof value === 'string') return value.length < SMALL_LENGTH;
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint';
  return types.isUint8Array(value) && byteLengthOf(value) < SMALL_LENGTH;
}

/** Appends a value. Unless it is inert, nobody but the caller may reach `out`. After a throw, `out` may hold a part. */
export function writeValue(out: Bytes, given: unknown, maxBytes: number, rule?: OperandRule): void {
  const value = rule === undefined ? given : rule.take(given);
  if (typeof value === 'number') writeNumber(out, value);
  else if (typeof value === 'string') {
    const mayBeTooLong = value.length * 3 > maxBytes;
    if (mayBeTooLong && (value.length > maxBytes || Buffer.byteLength(value) > maxBytes)) throw tooLarge('value');
    out.appendByte(TEXT);
    if (!writeText(out, value)) throw invalidValue(`${describe(value)}, which has a lone surrogate`);
  } else if (types.isUint8Array(value)) {
    const length = byteLengthOf(value);
    if (length > maxBytes) throw tooLarge('value');
    if (length < 0) throw invalidValue(DETACHED);
    out.appendByte(BYTES);
    out.appendArray(value, length);
  } else {
    const typeAt = out.length;
    out.appendByte(PLAIN);
    if (writeStructure(out, value, maxBytes, rule)) out.array[typeAt] = ESCAPED;
  }
}

export function writeNumber(out: Bytes, number: number): void {
  out.reserve(9);
  const { view, length } = out;
  if ((number | 0) !== number) {
    view.setUint8(length, DOUBLE);
    view.setFloat64(length + 1, number, true);
    out.length = length + 9;
  } else if (number >= 0 && number < 0x80) {
    view.setUint8(length, SMALL_INTEGER | number);
    out.length = length + 1;
  } else {
    view.setUint8(length, INTEGER);
    view.setInt32(length + 1, number, true);
    out.length = length + ((number << 16) >> 16 === number ? 3 : 5);
  }
}

// Where another value follows, a value is sized: it comes after its length, of four bytes.

/** Returns what to give `endSized` once the value is written. */
export function beginSized(out: Bytes): number {
  out.appendUint32(0);
  return out.length;
}

export function endSized(out: Bytes, start: number): void {
  out.view.setUint32(start - 4, out.length - start, true);
}

/** Where the sized value at `start` ends, which must be by `limit`. Its own bytes begin four after `start`. */
export function sizedValueEnd(source: Bytes, start: number, limit: number): number {
  const end = start + 4 + source.view.getUint32(start, true);
  if (end > limit) throw new RangeError('a length runs past the end of its record');
  return end;
}

/** The number that a span holds, or undefined if it holds anything else. */
export function readNumber(source: Bytes, start: number, end: number): number | undefined {
  const type = source.array[start++];
  if (type >= SMALL_INTEGER) return start === end ? type - SMALL_INTEGER : undefined;
  if (type === DOUBLE) return end - start === 8 ? source.view.getFloat64(start, true) : undefined;
  if (type !== INTEGER) return undefined;
  if (end - start === 2) return source.view.getInt16(start, true);
  return end - start === 4 ? source.view.getInt32(start, true) : undefined;
}

/** Decodes a value into memory that nothing else shares. Throws for a mismatch, and for what does not decode. */
export function readValue(source: Bytes, start: number, end: number): unknown {
  const type = start < end ? source.array[start] : MISMATCH;
  if (type === TEXT) return readText(source, start + 1, end);
  if (type === BYTES) return copyOut(source, start + 1, end);
  if (type === PLAIN || type === ESCAPED) return readStructure(source, start + 1, end, type === ESCAPED);
  const number = readNumber(source, start, end);
  if (number === undefined) throw new RangeError('the value is of no known type');
  return number;
}

/** An estimate of the heap that `readValue` would take. */
export function heapForValue(source: Bytes, start: number, end: number): number {
  const type = source.array[start];
  if (type === PLAIN || type === ESCAPED) return heapForStructure(source, start + 1, end, type === ESCAPED);
  return type === TEXT ? end - start : 0;
}
