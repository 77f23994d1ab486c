// The tokens of MessagePack. A container's token is its header, and its members follow as tokens of their own.

import type { Bytes } from '../util/bytes.js';
import { writeText } from './text.js';

/** The first byte for a length that fits in that byte (and the greatest such length), and for one of 1, 2 and 4 bytes. */
interface Family {
  readonly fixed: number;
  readonly maxFixed: number;
  readonly byte: number | undefined;
  readonly short: number;
  readonly long: number;
}

export const ARRAY: Family = { fixed: 0x90, maxFixed: 15, byte: undefined, short: 0xdc, long: 0xdd };
export const MAP: Family = { fixed: 0x80, maxFixed: 15, byte: undefined, short: 0xde, long: 0xdf };
export const BINARY: Family = { fixed: 0, maxFixed: -1, byte: 0xc4, short: 0xc5, long: 0xc6 };
const STRING: Family = { fixed: 0xa0, maxFixed: 31, byte: 0xd9, short: 0xda, long: 0xdb };
const UNSIGNED: Family = { fixed: 0, maxFixed: 127, byte: 0xcc, short: 0xcd, long: 0xce };

export const NIL = 0xc0;
export const FALSE = 0xc2;
export const TRUE = 0xc3;
const FLOAT64 = 0xcb;
const INT8 = 0xd0;
const INT64 = 0xd3;
const TIMESTAMP = 0xff;

function headerBytes(family: Family, length: number): number {
  return length <= family.maxFixed ? 1 : length < 0x100 && family.byte !== undefined ? 2 : length < 0x10000 ? 3 : 5;
}

export function writeHeader(out: Bytes, family: Family, length: number): void {
  out.reserve(5);
  const { view, length: at } = out;
  const size = headerBytes(family, length);
  if (size === 1) view.setUint8(at, family.fixed | length);
  else {
    view.setUint8(at, size === 2 ? (family.byte as number) : size === 3 ? family.short : family.long);
    if (size === 2) view.setUint8(at + 1, length);
    else if (size === 3) view.setUint16(at + 1, length);
    else view.setUint32(at + 1, length);
  }
  out.length = at + size;
}

/** Returns false for text with a lone surrogate. */
export function writeString(out: Bytes, text: string): boolean {
  const at = out.length;
  writeHeader(out, STRING, text.length);
  const start = out.length;
  const isWellFormed = writeText(out, text);
  const length = out.length - start;
  if (length === text.length) return isWellFormed;
  // The header was written for ASCII, which most text is.
  out.reserve(4);
  out.array.copyWithin(at + headerBytes(STRING, length), start, start + length);
  out.length = at;
  writeHeader(out, STRING, length);
  out.length += length;
  return isWellFormed;
}

export function writeNumber(out: Bytes, number: number): void {
  if (number >>> 0 === number) {
    writeHeader(out, UNSIGNED, number);
    return;
  }
  out.reserve(9);
  const { view, length: at } = out;
  if ((number | 0) !== number) {
    view.setUint8(at, FLOAT64);
    view.setFloat64(at + 1, number);
    out.length += 9;
  } else if (number >= -32) view.setInt8(out.length++, number);
  else {
    const shift = number >= -0x80 ? 0 : number >= -0x8000 ? 1 : 2;
    view.setUint8(at, INT8 + shift);
    view.setInt32(at + 1, number << (32 - (8 << shift)));
    out.length += 1 + (1 << shift);
  }
}

export function writeInt64(out: Bytes, value: bigint): void {
  out.reserve(9);
  out.view.setUint8(out.length, INT64);
  out.view.setBigInt64(out.length + 1, value);
  out.length += 9;
}

/** In the shortest of the three forms that holds it. */
export function writeTimestamp(out: Bytes, timeMs: number): void {
  const seconds = Math.floor(timeMs / 1000);
  const nanoseconds = (timeMs - seconds * 1000) * 1e6;
  out.reserve(15);
  const { view, length: at } = out;
  if (seconds >>> 0 === seconds && nanoseconds === 0) {
    view.setUint16(at, 0xd600 | TIMESTAMP);
    view.setUint32(at + 2, seconds);
    out.length += 6;
  } else if (seconds >= 0 && seconds < 2 ** 34) {
    view.setUint16(at, 0xd700 | TIMESTAMP);
    view.setUint32(at + 2, nanoseconds * 4 + Math.floor(seconds / 2 ** 32));
    view.setUint32(at + 6, seconds >>> 0);
    out.length += 10;
  } else {
    view.setUint16(at, 0xc70c);
    view.setUint8(at + 2, TIMESTAMP);
    view.setUint32(at + 3, nanoseconds);
    view.setBigInt64(at + 7, BigInt(seconds));
    out.length += 15;
  }
}

/** How many members, or for a map pairs, the token at `at` has, or -1 if it is of another family. */
export function countAt(view: DataView, at: number, family: Family): number {
  const type = view.getUint8(at);
  if ((type & 0xf0) === family.fixed) return type & 0x0f;
  return type === family.short ? view.getUint16(at + 1) : type === family.long ? view.getUint32(at + 1) : -1;
}

// For the first bytes from c0 to df: the size of the token without a payload, and that of the payload's length.
const TOKEN_BYTES = [1, 1, 1, 1, 2, 3, 5, 3, 4, 6, 5, 9, 2, 3, 5, 9, 2, 3, 5, 9, 3, 4, 6, 10, 18, 2, 3, 5, 3, 5, 3, 5];
const LENGTH_BYTES = [0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 0, 0, 0, 0];

export function tokenEnd(view: DataView, at: number): number {
  const type = view.getUint8(at);
  if (type < STRING.fixed || type >= 0xe0) return at + 1;
  if (type < NIL) return at + 1 + (type & STRING.maxFixed);
  const lengthBytes = LENGTH_BYTES[type - NIL];
  return at + TOKEN_BYTES[type - NIL] + (lengthBytes === 0 ? 0 : view.getUint32(at + 1) >>> (32 - 8 * lengthBytes));
}
