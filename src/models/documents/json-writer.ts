// Writes what `JSON.stringify` does. That cannot be told to stop at a size, and shows a replacer only what `toJSON`
// made of a field, so that finding an invalid date would mean reading the field again.

import { types } from 'node:util';
import { isFields } from '../../engine/util/checks.js';
import { describe, RunfoldError } from '../../engine/util/errors.js';

export const MAX_DEPTH = 100;
export const MAX_JSON_BYTES = 64 * 1024 * 1024;
/** A part this long is written once, however many places it is in. Shorter pieces are joined up to this length. */
const LONG = 1024;
const MAY_NEED_ESCAPES = /[^ !#-[\]-\ud7ff]/;

const { isRawJSON } = JSON as { isRawJSON?: (value: unknown) => boolean };

export function invalidDocument(message: string): RunfoldError {
  return new RunfoldError('RUNFOLD_INVALID_VALUE', message);
}

export function documentTooLarge(): RunfoldError {
  return new RunfoldError('RUNFOLD_TOO_LARGE', 'The document is larger than the limit of 64 MiB. Split it up.');
}

/** For one document. It reads each field once, and refuses what JSON would turn into null or `{}`. */
export class JsonWriter {
  /** In characters, which are never more than bytes. */
  #room = MAX_JSON_BYTES;
  /** By the field as well for a part with a `toJSON`, which is told it. */
  #long: Map<unknown, Map<string | number, { text: string; depth: number }>> | undefined;
  readonly #path: object[] = [];

  /** Undefined for what is left out. */
  write(given: unknown, field: string | number): string | undefined {
    const isPlain = typeof given === 'string' || typeof given === 'number' || typeof given === 'boolean';
    if (isPlain || given === null || given === undefined) return this.#textOf(given, field);
    const { toJSON } = given as { toJSON?: unknown };
    const converts = typeof toJSON === 'function';
    const place = converts ? field : '';
    const known = this.#long?.get(given)?.get(place);
    const depth = this.#path.length;
    // Further down than it was, it may be too deep.
    if (known !== undefined && depth <= known.depth) return this.#counted(known.text);
    const value = converts ? toJSON.call(given, `${field}`) : given;
    if (value === null && types.isDate(given)) throw invalidDocument('A JSON document cannot hold an invalid date.');
    const text = this.#textOf(value, field);
    if (text !== undefined && text.length >= LONG) {
      this.#long ??= new Map();
      this.#long.set(given, (this.#long.get(given) ?? new Map()).set(place, { text, depth }));
    }
    return text;
  }

  #textOf(value: unknown, field: string | number): string | undefined {
    if (typeof value === 'string') return this.#quoted(value);
    if (value === null || typeof value === 'boolean' || Number.isFinite(value)) return this.#counted(`${value}`);
    if (value === undefined && typeof field === 'string') return undefined;
    if (Array.isArray(value)) return this.#array(value);
    if (isFields(value)) {
      return isRawJSON?.(value) ? this.#counted(JSON.stringify(value)) : this.#object(value);
    }
    const where = field === '' ? '' : `, as the field ${describe(`${field}`)} does`;
    throw invalidDocument(`A JSON document cannot hold ${describe(value)}${where}. Convert it first.`);
  }

  #array(array: readonly unknown[]): string {
    const list = this.#enter(array);
    for (let index = 0, { length } = array; index < length; index++)
      list.add(this.write(array[index], index) as string);
    return `[${this.#leave(list)}]`;
  }

  #object(fields: Record<string, unknown>): string {
    const list = this.#enter(fields);
    for (const name of Object.keys(fields)) {
      const text = this.write(fields[name], name);
      if (text !== undefined) list.add(`${this.#quoted(name)}:${text}`);
    }
    return `{${this.#leave(list)}}`;
  }

  #enter(container: object): List {
    if (this.#path.includes(container)) throw invalidDocument('The document cannot be JSON: it is circular.');
    if (this.#path.push(container) <= MAX_DEPTH) return new List();
    throw new RunfoldError('RUNFOLD_TOO_LARGE', `A document is nested more than ${MAX_DEPTH} deep. Flatten it.`);
  }

  #leave(list: List): string {
    this.#path.pop();
    this.#spend(list.count + 1);
    return list.text();
  }

  #quoted(text: string): string {
    if (text.length > this.#room) throw documentTooLarge();
    return this.#counted(text.length < LONG && !MAY_NEED_ESCAPES.test(text) ? `"${text}"` : JSON.stringify(text));
  }

  #counted(text: string): string {
    this.#spend(text.length);
    return text;
  }

  #spend(length: number): void {
    this.#room -= length;
    if (this.#room < 0) throw documentTooLarge();
  }
}

/** Pieces with commas between. Adding strings takes 32 bytes for each, and joining them copies, so it does some of both. */
class List {
  count = 0;
  #text = '';
  readonly #short: string[] = [];
  #shortLength = 0;

  add(piece: string): void {
    this.count++;
    if (piece.length >= LONG) {
      this.text();
      this.#append(piece);
      return;
    }
    this.#short.push(piece);
    this.#shortLength += piece.length;
    if (this.#shortLength >= LONG) this.text();
  }

  text(): string {
    if (this.#shortLength > 0) this.#append(this.#short.join(','));
    this.#short.length = this.#shortLength = 0;
    return this.#text;
  }

  #append(text: string): void {
    this.#text = this.#text === '' ? text : `${this.#text},${text}`;
  }
}
