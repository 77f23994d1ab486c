// Writes a structure as MessagePack in one walk, so that each field is read once and the size limit stops the walk.
//
// Plain MessagePack has no Set or large bigint, and its decoder would turn a Map into an object, rename a field called
// __proto__ and drop a leading byte-order mark. A value with any of those is escaped: every container in it becomes an
// array that starts with its kind. That is known only after the walk, so it is done to the bytes.

import { types } from 'node:util';
import { type Bytes, byteLengthOf, DETACHED } from '../util/bytes.js';
import { isFields } from '../util/checks.js';
import { describe, RunfoldError } from '../util/errors.js';
import { Distinct, writeDistinct } from './distinct.js';
import { MAX_DEPTH, tooDeep, tooLarge } from './limits.js';
import * as msgpack from './msgpack.js';

export const KIND = { array: 0, object: 1, map: 2, set: 3, bigint: 4, markedText: 5 };

const BYTE_ORDER_MARK = 0xfeff;
/** Until the value is escaped, the other kinds begin with a byte that MessagePack never uses, the kind and a count. */
const PLACEHOLDER = 0xc1;
const PLACEHOLDER_BYTES = 6;
/** A part this large is copied when it is met again, so that a value built of shared parts soon meets the limit. */
const SHARED_PART_BYTES = 4096;

/** What an operator makes of a delta's operand. */
export interface OperandRule {
  /** Returns what is to be stored, or throws for what could combine with nothing. */
  take(operand: unknown): unknown;
  /** Whether `take` may return anything but the operand. */
  readonly converts?: boolean;
  forField?(name: string): OperandRule | undefined;
}

export function invalidValue(what: string): RunfoldError {
  const message =
    `A value cannot be or hold ${what}. Use null, booleans, numbers, bigints, strings, bytes, dates, ` +
    'arrays, plain objects, maps and sets.';
  return new RunfoldError('RUNFOLD_INVALID_VALUE', message);
}

/** Appends a structure, and returns whether it had to be escaped. It runs the value's getters. */
export function writeStructure(out: Bytes, value: unknown, maxBytes: number, rule?: OperandRule): boolean {
  const start = out.length;
  const walk = new Walk(out, start + maxBytes);
  walk.write(value, rule);
  if (walk.isPlain) return false;
  escapeFrom(out, start);
  if (out.length - start > maxBytes) throw tooLarge('value');
  return true;
}

/** Where a part was written, at what depth, and the rule that it passed. */
interface Written {
  readonly start: number;
  readonly end: number;
  readonly depth: number;
  readonly rule: OperandRule | undefined;
}

class Walk {
  isPlain = true;
  readonly #path: object[] = [];
  #largeParts: Map<object, Written> | undefined;

  constructor(
    private readonly out: Bytes,
    private limit: number,
  ) {}

  write(value: unknown, rule: OperandRule | undefined): void {
    const out = this.out;
    if (typeof value === 'number') msgpack.writeNumber(out, value);
    else if (typeof value === 'string') this.#writeString(value);
    else if (typeof value === 'boolean') out.appendByte(value ? msgpack.TRUE : msgpack.FALSE);
    else if (typeof value === 'bigint') this.#writeBigint(value);
    else if (value === null) out.appendByte(msgpack.NIL);
    else if (typeof value === 'object') this.#writeObject(value, rule);
    else throw invalidValue(describe(value));
    this.#needRoom(0);
  }

  #needRoom(bytes: number): void {
    if (this.out.length + bytes > this.limit) throw tooLarge('value');
  }

  #writeString(text: string): void {
    this.#needRoom(text.length);
    const isMarked = text.charCodeAt(0) === BYTE_ORDER_MARK;
    if (isMarked) this.#writePlaceholder(KIND.markedText, 1);
    if (msgpack.writeString(this.out, isMarked ? ` ${text}` : text)) return;
    throw invalidValue(`${describe(text)}, which has a lone surrogate`);
  }

  #writeBigint(value: bigint): void {
    if (BigInt.asIntN(64, value) === value) msgpack.writeInt64(this.out, value);
    else if (BigInt.asIntN(4 * (this.limit - this.out.length), value) !== value) throw tooLarge('value');
    else {
      this.#writePlaceholder(KIND.bigint, 1);
      msgpack.writeString(this.out, value.toString(16));
    }
  }

  #writeObject(value: object, rule: OperandRule | undefined): void {
    const out = this.out;
    const { length: start } = out;
    const { length: depth } = this.#path;
    const written = this.#largeParts?.get(value);
    // Deeper than before, it might pass the limit on nesting, so it is walked again.
    if (written !== undefined && depth <= written.depth && (rule === undefined || rule === written.rule)) {
      this.#needRoom(written.end - written.start);
      out.append(out, written.start, written.end);
      return;
    }
    if (Array.isArray(value)) this.#writeArray(value);
    else if (ArrayBuffer.isView(value)) this.#writeBytes(value);
    else if (value instanceof Distinct) writeDistinct(out, value);
    else if (isFields(value)) this.#writeFields(value, rule);
    else if (types.isDate(value)) this.#writeDate(value);
    else if (types.isMap(value) || types.isSet(value)) this.#writeCollection(value);
    else throw invalidValue(describe(value));
    if (out.length - start < SHARED_PART_BYTES || depth === 0) return;
    this.#largeParts ??= new Map();
    this.#largeParts.set(value, { start, end: out.length, depth, rule });
  }

  #writeArray(array: readonly unknown[]): void {
    const count = array.length >>> 0;
    this.#enter(array);
    msgpack.writeHeader(this.out, msgpack.ARRAY, count);
    for (let index = 0; index < count; index++) this.write(array[index], undefined);
    this.#path.pop();
  }

  #writeFields(fields: { [name: string]: unknown }, rule: OperandRule | undefined): void {
    const names = Object.keys(fields);
    this.#enter(fields);
    msgpack.writeHeader(this.out, msgpack.MAP, names.length);
    for (const name of names) {
      if (name === '__proto__') this.isPlain = false;
      this.#writeString(name);
      const own = rule?.forField?.(name);
      this.write(own === undefined ? fields[name] : own.take(fields[name]), own);
    }
    this.#path.pop();
  }

  #writeCollection(collection: ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>): void {
    const isMap = types.isMap(collection);
    this.#enter(collection);
    const countAt = this.#writePlaceholder(isMap ? KIND.map : KIND.set, 0);
    let count = 0;
    for (const member of collection) {
      if (isMap) this.write((member as unknown[])[0], undefined);
      this.write(isMap ? (member as unknown[])[1] : member, undefined);
      count += isMap ? 2 : 1;
    }
    this.out.view.setUint32(countAt, count, true);
    this.#path.pop();
  }

  #writeBytes(bytes: ArrayBufferView): void {
    if (!types.isUint8Array(bytes)) throw invalidValue(describe(bytes));
    const length = byteLengthOf(bytes);
    if (length < 0) throw invalidValue(DETACHED);
    this.#needRoom(length);
    msgpack.writeHeader(this.out, msgpack.BINARY, length);
    this.out.appendArray(bytes, length);
  }

  #writeDate(date: Date): void {
    const timeMs = Date.prototype.getTime.call(date);
    if (Number.isNaN(timeMs)) throw invalidValue('an invalid Date');
    msgpack.writeTimestamp(this.out, timeMs);
  }

  #enter(container: object): void {
    if (this.#path.push(container) > MAX_DEPTH) throw tooDeep('value', this.#path);
  }

  /** Returns where the count is. */
  #writePlaceholder(kind: number, count: number): number {
    const out = this.out;
    this.isPlain = false;
    // What replaces it may be as short as two bytes.
    this.limit += PLACEHOLDER_BYTES - 2;
    out.appendByte(PLACEHOLDER);
    out.appendByte(kind);
    out.appendUint32(count);
    return out.length - 4;
  }
}

/** Rewrites the header of each container from `start` on as that of an array with one more member: its kind. */
function escapeFrom(out: Bytes, start: number): void {
  // The escaped form is built after the other, and then moved over it.
  const end = out.length;
  const begin = (kind: number, count: number): void => {
    msgpack.writeHeader(out, msgpack.ARRAY, count + 1);
    out.appendByte(kind);
  };
  for (let at = start; at < end; ) {
    const { view } = out;
    const isPlaceholder = view.getUint8(at) === PLACEHOLDER;
    const next = isPlaceholder ? at + PLACEHOLDER_BYTES : msgpack.tokenEnd(view, at);
    const [members, pairs] = [msgpack.countAt(view, at, msgpack.ARRAY), msgpack.countAt(view, at, msgpack.MAP)];
    if (isPlaceholder) begin(view.getUint8(at + 1), view.getUint32(at + 2, true));
    else if (members >= 0) begin(KIND.array, members);
    else if (pairs >= 0) begin(KIND.object, 2 * pairs);
    else out.append(out, at, next);
    at = next;
  }
  out.array.copyWithin(start, end, out.length);
  out.length -= end - start;
}
