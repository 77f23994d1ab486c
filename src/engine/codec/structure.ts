// MessagePack, as msgpackr writes it, would lose a few things without a word: a Map becomes an object, a field named
// __proto__ is renamed, a leading byte-order mark is dropped. So each value is inspected first. Most are plain, and are
// packed as they are. The rest are escaped: every container becomes an array that starts with its kind.

import { types } from 'node:util';
import { describe, RunfoldError } from '../errors.js';
import { DETACHED, isDetached } from './bytes.js';
import { MAX_DEPTH, tooDeep, tooLarge } from './limits.js';

const ARRAY = 0;
const OBJECT = 1;
const MAP = 2;
const SET = 3;
const BIGINT = 4;
const MARKED_TEXT = 5;
const BYTE_ORDER_MARK = 0xfeff;

export type Fields = { [name: string]: unknown };

/** An object that is stored as its own enumerable fields: a plain one, or an instance of the user's class. */
export function isFields(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  return (
    Object.getPrototypeOf(value) === Object.prototype || Object.prototype.toString.call(value) === '[object Object]'
  );
}

/** Sets an own field, also when it is named __proto__. */
export function setField(fields: Fields, name: string, value: unknown): void {
  if (name !== '__proto__') fields[name] = value;
  else Object.defineProperty(fields, name, { value, enumerable: true, writable: true, configurable: true });
}

export function invalidValue(what: string): RunfoldError {
  const message =
    `A value cannot be or hold ${what}. Use null, booleans, numbers, bigints, strings, bytes, dates, ` +
    'arrays, plain objects, maps and sets.';
  return new RunfoldError('RUNFOLD_INVALID_VALUE', message);
}

/** One walk over a value, which throws if it cannot be stored. */
export class Inspection {
  plain = true;
  /** Counts down by a floor of the packed size, so that a value built from shared parts cannot take forever. */
  #room: number;
  readonly #path: object[] = [];

  constructor(value: unknown, maxBytes: number) {
    this.#room = maxBytes;
    this.#visit(value);
  }

  #visit(value: unknown): void {
    if (typeof value === 'string') {
      this.#room -= value.length;
      if (value.charCodeAt(0) === BYTE_ORDER_MARK) this.plain = false;
      if (!value.isWellFormed()) throw invalidValue(`${describe(value)}, which has a lone surrogate`);
    } else if (typeof value === 'object') {
      if (value !== null) this.#visitObject(value);
    } else if (typeof value === 'bigint') {
      if (!fitsInt64(value)) this.plain = false;
    } else if (typeof value !== 'number' && typeof value !== 'boolean') throw invalidValue(describe(value));
    if (--this.#room < 0) throw tooLarge('value');
  }

  #visitObject(value: object): void {
    if (Array.isArray(value)) this.#visitAll(value, value);
    else if (isFields(value)) this.#visitFields(value);
    else if (types.isUint8Array(value)) {
      if (isDetached(value)) throw invalidValue(DETACHED);
      this.#room -= value.length;
      if (!(value instanceof Uint8Array)) this.plain = false;
    } else if (types.isDate(value)) {
      if (Number.isNaN(value.getTime())) throw invalidValue('an invalid Date');
      if (!(value instanceof Date)) this.plain = false;
    } else if (types.isSet(value) || types.isMap(value)) {
      this.plain = false;
      this.#visitAll(value, membersOf(value));
    } else throw invalidValue(describe(value));
  }

  #visitAll(container: object, members: readonly unknown[]): void {
    if (this.#path.push(container) > MAX_DEPTH) throw tooDeep('value', this.#path);
    for (let index = 0; index < members.length; index++) this.#visit(members[index]);
    this.#path.pop();
  }

  #visitFields(fields: Fields): void {
    if (this.#path.push(fields) > MAX_DEPTH) throw tooDeep('value', this.#path);
    for (const name of Object.keys(fields)) {
      if (name === '__proto__') this.plain = false;
      this.#visit(name);
      this.#visit(fields[name]);
    }
    this.#path.pop();
  }
}

function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

function membersOf(collection: ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>): unknown[] {
  return types.isMap(collection) ? [...collection].flat() : [...collection];
}

export function escapeValue(value: unknown): unknown {
  if (typeof value === 'bigint') return fitsInt64(value) ? value : [BIGINT, value.toString(16)];
  if (typeof value === 'string' && value.charCodeAt(0) === BYTE_ORDER_MARK) return [MARKED_TEXT, ` ${value}`];
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return [ARRAY, ...value.map(escapeValue)];
  if (types.isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.length);
  if (types.isDate(value)) return new Date(value.getTime());
  if (types.isMap(value)) return [MAP, ...membersOf(value).map(escapeValue)];
  if (types.isSet(value)) return [SET, ...membersOf(value).map(escapeValue)];
  return [OBJECT, ...Object.entries(value).flat().map(escapeValue)];
}

export function unescapeValue(escaped: unknown): unknown {
  if (!Array.isArray(escaped)) return escaped;
  const members = escaped.slice(1).map(unescapeValue);
  switch (escaped[0]) {
    case ARRAY:
      return members;
    case OBJECT:
      return Object.fromEntries(pairsOf(members));
    case MAP:
      return new Map(pairsOf(members));
    case SET:
      return new Set(members);
    case MARKED_TEXT:
      return (members[0] as string).slice(1);
    default: {
      const digits = members[0] as string;
      return digits.startsWith('-') ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
    }
  }
}

function pairsOf(members: unknown[]): [unknown, unknown][] {
  return Array.from({ length: members.length / 2 }, (_, index) => [members[index * 2], members[index * 2 + 1]]);
}
