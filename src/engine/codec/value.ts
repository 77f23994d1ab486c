// A value is a type byte and a body that runs to the end of the record:
//
//   00  text        UTF-8              04  plain structure     MessagePack
//   01  bytes       as they are        05  escaped structure   MessagePack, see structure.ts
//   02  integer     2 or 4 bytes       06  mismatch            each side as length (4 bytes), value
//   03  double      8 bytes            80 to ff                the integers 0 to 127, with no body

import { types } from 'node:util';
import { describe } from '../errors.js';
import { Bytes, copyOut, DETACHED, isDetached } from './bytes.js';
import { tooLarge } from './limits.js';
import { pack, SCRATCH_BYTES, unpack } from './packing.js';
import { invalidValue, unescapeValue } from './structure.js';
import { readText, writeText } from './text.js';

const TEXT = 0x00;
const BYTES = 0x01;
const INTEGER = 0x02;
const DOUBLE = 0x03;
const PLAIN = 0x04;
const ESCAPED = 0x05;
const MISMATCH = 0x06;
const SMALL_INTEGER = 0x80;

/** Operands that could not be combined, kept side by side, oldest first. */
export class Mismatch {
  readonly sides: unknown[];

  constructor(sides: unknown[]) {
    this.sides = sides;
  }
}

const packed = Bytes.allocate(SCRATCH_BYTES);

/**
 * Does the part of encoding that can run the caller's code (getters, proxies), which might itself write to the store.
 * Nothing else may be encoded between this and the `writeValue` that takes the result.
 */
export function prepareValue(value: unknown, maxBytes: number): unknown {
  if (typeof value === 'string' || typeof value === 'number') return value;
  if (value instanceof Uint8Array || value instanceof Mismatch || types.isUint8Array(value)) return value;
  const { plain, bytes } = pack(value, maxBytes);
  packed.reset(SCRATCH_BYTES);
  packed.appendByte(plain ? PLAIN : ESCAPED);
  packed.appendArray(bytes);
  return packed;
}

/** Appends what `prepareValue` returned. After a throw, `out` may hold a part of it. */
export function writeValue(out: Bytes, prepared: unknown, maxBytes: number): void {
  if (typeof prepared === 'number') writeNumber(out, prepared);
  else if (typeof prepared === 'string') {
    if (prepared.length * 3 > maxBytes && Buffer.byteLength(prepared) > maxBytes) throw tooLarge('value');
    out.appendByte(TEXT);
    if (!writeText(out, prepared)) throw invalidValue(`${describe(prepared)}, which has a lone surrogate`);
  } else if (prepared === packed) {
    if (packed.length - 1 > maxBytes) throw tooLarge('value');
    out.append(packed, 0, packed.length);
  } else if (prepared instanceof Mismatch) {
    out.appendByte(MISMATCH);
    for (const side of prepared.sides) writeSizedValue(out, side);
  } else {
    if ((prepared as Uint8Array).length > maxBytes) throw tooLarge('value');
    if (isDetached(prepared as Uint8Array)) throw invalidValue(DETACHED);
    out.appendByte(BYTES);
    out.appendArray(prepared as Uint8Array);
  }
}

/** Appends the result of a fold. No limit applies, because its parts were accepted long ago. */
export function writeFoldedValue(out: Bytes, value: unknown): void {
  writeValue(out, prepareValue(value, Infinity), Infinity);
}

/** The same after its length, for where another value follows. */
export function writeSizedValue(out: Bytes, value: unknown): void {
  const at = out.length;
  out.appendUint32(0);
  writeFoldedValue(out, value);
  out.view.setUint32(at, out.length - at - 4, true);
}

/** Where the sized value at `start` ends. Its own bytes begin four after `start`. */
export function sizedValueEnd(source: Bytes, start: number): number {
  return start + 4 + source.view.getUint32(start, true);
}

function writeNumber(out: Bytes, number: number): void {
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

/** Decodes a value into memory that the store does not share. */
export function readValue(source: Bytes, start: number, end: number): unknown {
  const type = source.array[start++];
  if (type >= SMALL_INTEGER) return type - SMALL_INTEGER;
  switch (type) {
    case TEXT:
      return readText(source, start, end);
    case BYTES:
      return copyOut(source, start, end);
    case INTEGER:
      return end - start === 2 ? source.view.getInt16(start, true) : source.view.getInt32(start, true);
    case DOUBLE:
      return source.view.getFloat64(start, true);
    case PLAIN:
      return unpack(source, start, end);
    case ESCAPED:
      return unescapeValue(unpack(source, start, end));
    case MISMATCH:
      return readMismatch(source, start, end);
    default:
      throw new RangeError('a value is of no known type');
  }
}

function readMismatch(source: Bytes, start: number, end: number): Mismatch {
  const sides: unknown[] = [];
  for (let at = start; at < end; at = sizedValueEnd(source, at)) {
    if (sizedValueEnd(source, at) > end) throw new RangeError('a value is malformed');
    sides.push(readValue(source, at + 4, sizedValueEnd(source, at)));
  }
  return new Mismatch(sides);
}
