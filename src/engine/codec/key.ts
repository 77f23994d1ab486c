// Keys as bytes whose plain byte order is the order of the keys. Each starts with its type:
//
//   01       the id of a write, and then a key. It is no row, so only the engine makes one.
//   10, 11   false, true
//   20       number    8 bytes: 2^63 plus or minus the bits of its magnitude
//   30, 31   bigint    negative or not: length (2 bytes), magnitude; both inverted if negative
//   40, 50   string, bytes
//   60       array     its elements
//
// Inside an array, strings, bytes and arrays end with 00, and the bytes 00 and 01 are written 01 01 and 01 02.
// The outermost key ends where its bytes do, so it has no terminator and no escapes, and a number drops trailing zeros.

import { types } from 'node:util';
import { Bytes, byteLengthOf, copyOut, DETACHED } from '../util/bytes.js';
import { describe, RunfoldError } from '../util/errors.js';
import { Pool } from '../util/pool.js';
import { MAX_DEPTH, MAX_KEY_BYTES, tooDeep, tooLarge } from './limits.js';
import { readText, writeText } from './text.js';

/** Types sort in this order. Strings sort by their UTF-8 bytes, arrays element by element. */
export type Key = boolean | number | bigint | string | Uint8Array | readonly Key[];

const END = 0x00;
const ESCAPE = 0x01;
export const ID = 0x01;
const FALSE = 0x10;
const TRUE = 0x11;
const NUMBER = 0x20;
const NEGATIVE_BIGINT = 0x30;
const BIGINT = 0x31;
export const STRING = 0x40;
const BYTES = 0x50;
const ARRAY = 0x60;

const SIGN = 1 << 31;
const double = new DataView(new ArrayBuffer(8));
const unescaped = Bytes.allocate(256);

/** Appends a key. Unless it is inert, nobody but the caller may reach `out`. After a throw, `out` may hold a part. */
export function writeKey(out: Bytes, key: unknown): void {
  const limit = out.length + 1 + MAX_KEY_BYTES;
  if (typeof key === 'string') writeString(out, key);
  else if (typeof key === 'number') {
    writeNumber(out, key);
    while (out.array[out.length - 1] === 0) out.length--;
  } else if (Array.isArray(key)) writeArray(out, key, limit, undefined);
  else writeOther(out, key);
  if (out.length > limit) throw tooLarge('key');
}

function writeArray(out: Bytes, array: readonly unknown[], limit: number, outer: object[] | undefined): void {
  out.appendByte(ARRAY);
  for (const element of array) {
    const start = out.length;
    if (typeof element === 'number') writeNumber(out, element);
    else if (Array.isArray(element)) {
      const path = outer ?? [array];
      if (path.push(element) > MAX_DEPTH) throw tooDeep('key', path);
      writeArray(out, element, limit, path);
      path.pop();
      out.appendByte(END);
    } else {
      if (typeof element === 'string') writeString(out, element);
      else writeOther(out, element);
      if (out.array[start] >= STRING) terminate(out, start + 1);
    }
    if (out.length > limit) throw tooLarge('key');
  }
}

function writeString(out: Bytes, text: string): void {
  if (text.length > MAX_KEY_BYTES) throw tooLarge('key');
  out.appendByte(STRING);
  if (!writeText(out, text)) throw invalidKey(`${describe(text)}, which has a lone surrogate`);
}

function writeNumber(out: Bytes, number: number): void {
  if (Number.isNaN(number)) throw invalidKey('NaN');
  double.setFloat64(0, Math.abs(number));
  let high = double.getInt32(0);
  let low = double.getInt32(4);
  if (number < 0) {
    high = low === 0 ? -high : ~high;
    low = -low;
  }
  out.reserve(9);
  out.array[out.length] = NUMBER;
  out.view.setInt32(out.length + 1, high ^ SIGN);
  out.view.setInt32(out.length + 5, low);
  out.length += 9;
}

function writeOther(out: Bytes, key: unknown): void {
  if (typeof key === 'boolean') out.appendByte(key ? TRUE : FALSE);
  else if (typeof key === 'bigint') writeBigint(out, key);
  else if (types.isUint8Array(key)) {
    const length = byteLengthOf(key);
    if (length > MAX_KEY_BYTES) throw tooLarge('key');
    if (length < 0) throw invalidKey(DETACHED);
    out.appendByte(BYTES);
    out.appendArray(key, length);
  } else throw invalidKey(describe(key));
}

function writeBigint(out: Bytes, value: bigint): void {
  if (BigInt.asIntN(8 * MAX_KEY_BYTES, value) !== value) throw tooLarge('key');
  const digits = (value < 0n ? -value : value).toString(16);
  const length = Math.ceil(digits.length / 2);
  const body = Buffer.from(length.toString(16).padStart(4, '0') + digits.padStart(length * 2, '0'), 'hex');
  out.appendByte(value < 0n ? NEGATIVE_BIGINT : BIGINT);
  out.appendArray(value < 0n ? body.map((byte) => ~byte) : body);
}

/** Escapes what was written from `start` on, and ends it. */
function terminate(out: Bytes, start: number): void {
  let clean = start;
  while (clean < out.length && out.array[clean] > ESCAPE) clean++;
  unescaped.length = 0;
  if (clean < out.length) unescaped.append(out, clean, out.length);
  out.length = clean;
  for (let index = 0; index < unescaped.length; index++) {
    const byte = unescaped.array[index];
    if (byte <= ESCAPE) out.appendByte(ESCAPE);
    out.appendByte(byte <= ESCAPE ? byte + 1 : byte);
  }
  out.appendByte(END);
}

function invalidKey(what: string): RunfoldError {
  const message = `A key cannot be or hold ${what}. Use a boolean, number, bigint, string, Uint8Array or an array of these.`;
  return new RunfoldError('RUNFOLD_INVALID_KEY', message);
}

/** Buffers to encode one key in. A getter in a key may encode another meanwhile, so each call takes its own. */
export const keyBuffers = new Pool(4, () => Bytes.allocate(256));

/** A key in a buffer from `keyBuffers`, which the caller gives back. */
export function encodeKey(key: unknown): Bytes {
  const encoded = keyBuffers.take();
  encoded.length = 0;
  writeKey(encoded, key);
  return encoded;
}

/** Where the element last read ends. It is kept here so that reading an element allocates only the element. */
let position = 0;

/** Decodes a whole key. Throws a RangeError for bytes that `writeKey` cannot have written. */
export function readKey(source: Bytes, start: number, end: number): Key {
  const type = start < end ? source.array[start] : END;
  if (type === STRING) return readText(source, start + 1, end);
  if (type === BYTES) return copyOut(source, start + 1, end);
  position = start;
  const key = readElement(source, end, 0);
  if (position < end) throw malformed();
  return key;
}

function readElement(source: Bytes, end: number, depth: number): Key {
  const type = position < end ? source.array[position++] : END;
  switch (type) {
    case FALSE:
    case TRUE:
      return type === TRUE;
    case NUMBER:
      return readNumber(source, end);
    case NEGATIVE_BIGINT:
    case BIGINT:
      return readBigint(source, end, type === NEGATIVE_BIGINT);
    case STRING:
      return readString(source, end);
    case BYTES:
      return copyOut(readEscaped(source, end), 0, unescaped.length);
    case ARRAY: {
      if (depth === MAX_DEPTH) throw malformed();
      const elements: Key[] = [];
      while (position < end && source.array[position] !== END) elements.push(readElement(source, end, depth + 1));
      if (depth > 0) position++;
      return elements;
    }
    default:
      throw malformed();
  }
}

function readNumber(source: Bytes, end: number): number {
  const length = end - position;
  let high = (source.view.getInt32(position) & leadingBytes(length)) ^ SIGN;
  let low = source.view.getInt32(position + 4) & leadingBytes(length - 4);
  position += 8;
  const negative = high < 0;
  if (negative) {
    high = low === 0 ? -high : ~high;
    low = -low;
  }
  double.setInt32(0, high);
  double.setInt32(4, low);
  const magnitude = double.getFloat64(0);
  if (Number.isNaN(magnitude)) throw malformed();
  return negative ? 0 - magnitude : magnitude;
}

/** The first six bytes of a span as a number. Spans whose numbers differ sort as these do. */
export function sortNumber({ view }: Bytes, start: number, end: number): number {
  const high = view.getInt32(start) & leadingBytes(end - start);
  const low = view.getInt32(start + 4) & leadingBytes(end - start - 4);
  return (high >>> 0) * 0x10000 + (low >>> 16);
}

/** A mask for the first `count` bytes of a big-endian word. */
export function leadingBytes(count: number): number {
  return count >= 4 ? -1 : count <= 0 ? 0 : -1 << (32 - count * 8);
}

function readBigint(source: Bytes, end: number, negative: boolean): bigint {
  const length = source.view.getUint16(position) ^ (negative ? 0xffff : 0);
  const start = position + 2;
  position = start + length;
  if (length === 0 || position > end) throw malformed();
  const stored = BigInt(`0x${source.array.toString('hex', start, position)}`);
  return negative ? -BigInt.asUintN(length * 8, ~stored) : stored;
}

function readString(source: Bytes, end: number): string {
  const start = position;
  let plainEnd = start;
  while (plainEnd < end && source.array[plainEnd] > ESCAPE) plainEnd++;
  if (plainEnd === end || source.array[plainEnd] !== END)
    return readText(readEscaped(source, end), 0, unescaped.length);
  position = plainEnd + 1;
  return readText(source, start, plainEnd);
}

function readEscaped(source: Bytes, end: number): Bytes {
  unescaped.length = 0;
  while (position < end) {
    const byte = source.array[position++];
    if (byte === END) return unescaped;
    unescaped.appendByte(byte === ESCAPE ? source.array[position++] - 1 : byte);
  }
  throw malformed();
}

function malformed(): RangeError {
  return new RangeError('a key is malformed');
}
