// The values of cells: when two are the same, and how the index knows them.

import { isDeepStrictEqual, types } from 'node:util';
import { describe, describeKey, hasCode, RunfoldError } from '../../engine/util/errors.js';
import { Distinct, type Key, type Reader } from '../../index.js';
import { copyOf } from '../copies.js';

/** How many characters or bytes of a value its term keeps. */
const TERM_LENGTH = 64;
/** No term of a string comes after this one. */
export const LAST_TEXT = '\u{10ffff}'.repeat(TERM_LENGTH);

/**
 * What the index holds in place of a value, which may be no key, or too large for one. Equal values have one term, and
 * terms keep the order of numbers, of strings and of dates. Values may share a term, so a search still tests each cell.
 */
export function termOf(value: unknown): Key {
  if (isNumeric(value)) return Number(value);
  if (typeof value === 'boolean') return value;
  if (typeof value === 'string') {
    return value.length <= TERM_LENGTH ? value : [...value.slice(0, 2 * TERM_LENGTH)].slice(0, TERM_LENGTH).join('');
  }
  if (types.isUint8Array(value)) return value.subarray(0, TERM_LENGTH);
  if (types.isDate(value)) return ['date', value.getTime()];
  return [value === null ? 'null' : 'other'];
}

export function isNumeric(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isNaN(value));
}

export function isSameValue(a: unknown, b: unknown): boolean {
  // A total turns into a bigint by itself, and is still the same number.
  if (isNumeric(a) && isNumeric(b)) return a <= b && a >= b;
  if (typeof a !== 'object' || typeof b !== 'object') return Object.is(a, b);
  if (a instanceof Unreadable || b instanceof Unreadable) return false;
  return isDeepStrictEqual(comparable(a), comparable(b));
}

/** A copy without the differences that the store does not keep, such as that between a Buffer and a Uint8Array. */
export function comparable(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  // Its members are private, so its bytes stand for it, in a type that no cell can hold.
  if (value instanceof Distinct) return new Int8Array(value.toBytes());
  if (types.isUint8Array(value)) return new Uint8Array(value);
  if (types.isInt8Array(value)) return value;
  if (types.isDate(value)) return new Date(value);
  if (Array.isArray(value)) return value.map(comparable);
  if (types.isSet(value)) return new Set(Array.from(value, comparable));
  if (types.isMap(value)) return new Map(Array.from(value, ([key, each]) => [comparable(key), comparable(each)]));
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, comparable(field)]));
}

/** Stands for the value of a cell that cannot be folded or decoded, so that only a call which uses that value fails. */
export class Unreadable {
  readonly #sides: unknown[];
  readonly #cause: unknown;

  /** Throws any other error again. */
  constructor(error: unknown) {
    if (!hasCode(error, 'RUNFOLD_DELTA_MISMATCH')) throw error;
    this.#sides = error.sides as unknown[];
    this.#cause = error.cause;
  }

  errorAt(row: Key, column: Key): RunfoldError {
    const sides = this.#sides;
    const place = `in row ${describeKey(row)}, column ${describeKey(column)}`;
    const fault =
      sides.length > 1
        ? `A delta of ${describe(sides[1])} does not combine with ${describe(sides[0])} ${place}. Both are`
        : `The value ${place} cannot be read. What there is of it is`;
    const message = `${fault} in this error's \`sides\`. Set or delete that cell.`;
    return new RunfoldError('RUNFOLD_DELTA_MISMATCH', message, {
      key: copyOf([row, column]),
      sides,
      cause: this.#cause,
    });
  }
}

/** The value at a key of the store, which may be `Unreadable`. */
export function valueAt(reader: Reader, key: Key): unknown {
  try {
    return reader.get(key);
  } catch (error) {
    return new Unreadable(error);
  }
}

export type Cell = [row: Key, column: Key, value: unknown];

export function readable([row, column, value]: Cell): unknown {
  if (value instanceof Unreadable) throw value.errorAt(row, column);
  return value;
}
