import { types } from 'node:util';
import { checkFields } from '../../engine/checks.js';
import { invalidOption, RunfoldError } from '../../engine/errors.js';
import type { Key } from '../../index.js';
import { isPlainObject } from './key-filter.js';
import { compare } from './keys.js';
import { isNumeric, isSameValue, LAST_TEXT, termOf } from './values.js';

type Ordered = number | bigint | string | Date;

interface ValueBounds {
  gt?: Ordered;
  gte?: Ordered;
  lt?: Ordered;
  lte?: Ordered;
  prefix?: string;
}

/** One value, those of one type within bounds, or those that a function accepts. An object as the value needs `eq`. */
export type ValueCondition<V = unknown> =
  (unknown extends V ? Key | Date | null : V) | { eq: V } | ValueBounds | ((value: V) => boolean);

/** A `ValueCondition` that has been checked. */
export interface ValueFilter {
  test(value: unknown): boolean;
  /** The least and the greatest term of a value that can pass, where that is known. */
  readonly terms?: readonly [Key, Key];
}

/** The types that bounds apply to, each with its least and greatest term. */
const TERMS_OF_TYPE = {
  number: [-Infinity, Infinity],
  string: ['', LAST_TEXT],
  date: [
    ['date', -Infinity],
    ['date', Infinity],
  ],
} satisfies Record<string, [Key, Key]>;

export function valueFilterOf(condition: unknown): ValueFilter {
  if (typeof condition === 'function') return { test: (value) => condition(value) };
  if (!isPlainObject(condition)) return equalTo(condition);
  checkFields('A condition on the value', condition, ['eq', 'gt', 'gte', 'lt', 'lte', 'prefix']);
  if (!('eq' in condition)) return within(condition);
  if (Object.keys(condition).length === 1) return equalTo(condition.eq);
  throw new RunfoldError('RUNFOLD_INVALID_OPTION', 'A condition on the value has eq and a bound. Leave one out.');
}

function equalTo(given: unknown): ValueFilter {
  const wanted = copyOfValue(given);
  const term = termOf(wanted);
  return { test: (value) => isSameValue(value, wanted), terms: [term, term] };
}

function copyOfValue(given: unknown): unknown {
  const isBroken = (typeof given === 'string' || types.isDate(given)) && typeOf(given) === undefined;
  try {
    if (given !== undefined && !isBroken && !types.isRegExp(given)) return structuredClone(given);
  } catch {
    // What cannot be cloned cannot be stored.
  }
  throw invalidOption('value', 'something that a cell can hold, bounds or a function', given);
}

function within(given: ValueBounds): ValueFilter {
  const bounds = Object.entries(given).filter(([, bound]) => bound !== undefined);
  if (bounds.length === 0) throw invalidOption('value', 'a condition with eq, gt, gte, lt, lte or prefix', given);
  const type = given.prefix === undefined ? typeOf(bounds[0][1]) : 'string';
  for (const [name, bound] of bounds) {
    if (type !== undefined && typeOf(bound) === type) continue;
    throw invalidOption(name, type === undefined ? 'a number, a string or a date' : `a ${type}`, bound);
  }
  const { gt, gte, lt, lte, prefix }: ValueBounds = structuredClone(Object.fromEntries(bounds));
  const [first, last] = TERMS_OF_TYPE[type as keyof typeof TERMS_OF_TYPE];
  const low = gt ?? gte ?? prefix;
  const high = lt ?? lte ?? (prefix === undefined ? undefined : prefix + LAST_TEXT);
  return {
    terms: [low === undefined ? first : termOf(low), high === undefined ? last : termOf(high)],
    test: (value) =>
      typeOf(value) === type &&
      (gt === undefined || isBelow(gt, value as Ordered)) &&
      (gte === undefined || !isBelow(value as Ordered, gte)) &&
      (lt === undefined || isBelow(value as Ordered, lt)) &&
      (lte === undefined || !isBelow(lte, value as Ordered)) &&
      (prefix === undefined || (value as string).startsWith(prefix)),
  };
}

function typeOf(value: unknown): keyof typeof TERMS_OF_TYPE | undefined {
  if (isNumeric(value)) return 'number';
  if (typeof value === 'string') return value.isWellFormed() ? 'string' : undefined;
  return types.isDate(value) && !Number.isNaN(value.getTime()) ? 'date' : undefined;
}

function isBelow(a: Ordered, b: Ordered): boolean {
  return typeof a === 'string' ? compare(a, b as string) < 0 : a < b;
}
