import { types } from 'node:util';
import { BOUNDS_FIELDS, checkFields, isFields } from '../../engine/util/checks.js';
import { invalidOption, RunfoldError } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';
import { compare } from './keys.js';
import { takeValue, Unfit } from './take-value.js';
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

export function valueFilterOf(given: unknown): ValueFilter {
  if (typeof given === 'function') return { test: (value) => given(value) };
  if (!isFields(given)) return equalTo(given);
  const condition = checkFields('A condition on the value', given, ['eq', ...BOUNDS_FIELDS]);
  if (!('eq' in condition)) return within(condition);
  if (Object.keys(condition).length === 1) return equalTo(condition.eq);
  throw new RunfoldError('RUNFOLD_INVALID_OPTION', 'A condition on the value has eq and a bound. Leave one out.');
}

function equalTo(given: unknown): ValueFilter {
  const wanted = takeValue(given);
  const isBroken = (typeof wanted === 'string' || types.isDate(wanted)) && typeOf(wanted) === undefined;
  if (given === undefined || isBroken || types.isRegExp(given) || (wanted instanceof Unfit && !isData(wanted.part))) {
    throw invalidOption('value', 'something that a cell can hold, bounds or a function', given);
  }
  const term = termOf(wanted);
  return { test: (value) => !(wanted instanceof Unfit) && isSameValue(value, wanted), terms: [term, term] };
}

/** Data that no cell can hold is equal to none. Anything else, such as a promise, is a mistake. */
function isData(part: unknown): boolean {
  try {
    structuredClone(part);
    return true;
  } catch {
    return false;
  }
}

function within(given: ValueBounds): ValueFilter {
  const present = Object.entries(given).filter(([, bound]) => bound !== undefined);
  const bounds = present.map(([name, bound]) => [name, types.isDate(bound) ? takeValue(bound) : bound] as const);
  if (bounds.length === 0) throw invalidOption('value', 'a condition with eq, gt, gte, lt, lte or prefix', given);
  const type = given.prefix === undefined ? typeOf(bounds[0][1]) : 'string';
  for (const [name, bound] of bounds) {
    if (type !== undefined && typeOf(bound) === type) continue;
    throw invalidOption(name, type === undefined ? 'a number, a string or a date' : `a ${type}`, bound);
  }
  const { gt, gte, lt, lte, prefix }: ValueBounds = Object.fromEntries(bounds);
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
