import { types } from 'node:util';
import type { OperandCheck } from '../codec/structure-writer.js';
import { isFields } from '../util/checks.js';
import { describe, messageOf, RunfoldError } from '../util/errors.js';

/** An operator as plain JSON. Only the name is ever stored; `module` is the URL that the user gave for their own. */
export interface OperatorSource {
  readonly name: string;
  readonly module?: string;
}

/** What `combine` returns for operands that do not go together. No value can be undefined, so none is mistaken for it. */
const REFUSED = undefined;

export interface Operator extends OperatorSource {
  /** Associative. It returns undefined, or throws, for values that cannot be combined. */
  combine(older: unknown, newer: unknown): unknown;
  /** Throws for an operand, or a field of one, that this operator could combine with nothing. */
  readonly checkOperand: OperandCheck | undefined;
  /** Whether text, and bytes, combine by being put end to end. */
  readonly joins: boolean;
  /** Whether `combine` is the user's code, which may change its arguments and call any store. */
  readonly isUsers: boolean;
  /** Whether that code is running. Its own store is then in the middle of a read or a flush, and refuses calls. */
  isRunning: boolean;
}

type Combine = Operator['combine'];

function isNumeric(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || Number.isFinite(value);
}

function isWhole(value: number | bigint): boolean {
  return typeof value === 'bigint' || Number.isInteger(value);
}

function sum(older: unknown, newer: unknown): unknown {
  if (!isNumeric(older) || !isNumeric(newer)) return REFUSED;
  if (typeof older === 'number' && typeof newer === 'number' && Number.isSafeInteger(older + newer))
    return older + newer;
  if (isWhole(older) && isWhole(newer)) return BigInt(older) + BigInt(newer);
  const total = Number(older) + Number(newer);
  return Number.isFinite(total) ? total : REFUSED;
}

function isOrdered(value: unknown): boolean {
  return isNumeric(value) || typeof value === 'string' || types.isDate(value);
}

/** `min` for a sign of -1, `max` for 1. Of two equals the older stays. */
function extreme(sign: number): Combine {
  return (older, newer) => {
    if (typeof older === 'string' && typeof newer === 'string') {
      // In the order of keys, which is not that of `<` beyond the basic plane.
      return Buffer.compare(Buffer.from(newer), Buffer.from(older)) === sign ? newer : older;
    }
    // A value may start at an infinity, though no operand can be one.
    const isNumber = isNumeric(older) || older === Infinity || older === -Infinity;
    if ((isNumber && isNumeric(newer)) || (types.isDate(older) && types.isDate(newer))) {
      const [a, b] = [older, newer] as number[];
      return (sign < 0 ? b < a : b > a) ? newer : older;
    }
    return REFUSED;
  };
}

/** Sets an own field, also when it is named __proto__. */
function setField(fields: { [name: string]: unknown }, name: string, value: unknown): void {
  if (name !== '__proto__') fields[name] = value;
  else Object.defineProperty(fields, name, { value, enumerable: true, writable: true, configurable: true });
}

/** An operator that applies `combineLeaves` to single values, and to objects field by field. */
function fieldByField(
  name: string,
  combineLeaves: Combine,
  isLeaf: (value: unknown) => boolean,
  takes: string,
): Operator {
  function combine(older: unknown, newer: unknown): unknown {
    if (!isFields(older) || !isFields(newer)) return combineLeaves(older, newer);
    const result = { ...older };
    for (const field of Object.keys(newer)) {
      const value = Object.hasOwn(older, field) ? combine(older[field], newer[field]) : newer[field];
      if (value === REFUSED) return REFUSED;
      setField(result, field, value);
    }
    return result;
  }
  function checkOperand(operand: unknown): void {
    if (isLeaf(operand) || isFields(operand)) return;
    throw invalidOperand(name, `${takes}, or objects whose fields are such`, operand);
  }
  return { name, combine, checkOperand, joins: false, isUsers: false, isRunning: false };
}

const concat: Operator = {
  name: 'concat',
  combine(older, newer) {
    if (typeof older === 'string' && typeof newer === 'string') return older + newer;
    if (Array.isArray(older) && Array.isArray(newer)) return older.concat(newer);
    return older instanceof Uint8Array && newer instanceof Uint8Array ? Buffer.concat([older, newer]) : REFUSED;
  },
  checkOperand(operand) {
    if (typeof operand === 'string' || Array.isArray(operand) || types.isUint8Array(operand)) return;
    throw invalidOperand('concat', 'strings, bytes and arrays', operand);
  },
  joins: true,
  isUsers: false,
  isRunning: false,
};

function invalidOperand(name: string, takes: string, operand: unknown): RunfoldError {
  const message = `A delta cannot be or hold ${describe(operand)}: the operator '${name}' takes ${takes}.`;
  return new RunfoldError('RUNFOLD_INVALID_VALUE', message);
}

export const ADD = fieldByField('add', sum, isNumeric, 'finite numbers and bigints');

const ORDERED = 'finite numbers, bigints, strings and dates';
export const BUILT_IN: ReadonlyMap<string, Operator> = new Map(
  [
    ADD,
    fieldByField('min', extreme(-1), isOrdered, ORDERED),
    fieldByField('max', extreme(1), isOrdered, ORDERED),
    concat,
  ].map((operator) => [operator.name, operator]),
);

/** Each call gives a user's operator of its own, so that `isRunning` speaks of one store. */
export async function loadOperator({ name, module }: OperatorSource): Promise<Operator> {
  const builtIn = BUILT_IN.get(name);
  if (builtIn !== undefined) return builtIn;
  try {
    const exported = await import(module as string);
    const combine: unknown = typeof exported.default === 'function' ? exported.default : exported[name];
    if (typeof combine !== 'function') throw new Error(`it exports no function, by default or as ${describe(name)}`);
    return userOperator({ name, module }, combine as Combine);
  } catch (cause) {
    const message = `operator.module ${module} cannot be used: ${messageOf(cause)}`;
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', message, { cause });
  }
}

function userOperator(source: OperatorSource, combine: Combine): Operator {
  return {
    ...source,
    combine: (older, newer) => combine(older, newer),
    checkOperand: undefined,
    joins: false,
    isUsers: true,
    isRunning: false,
  };
}

export function refuseWhileRunning(operator: Operator): void {
  if (!operator.isRunning) return;
  const message = `The operator ${describe(operator.name)} called its own store, which is waiting for it. It may call only other stores.`;
  throw new RunfoldError('RUNFOLD_LOCKED', message);
}
