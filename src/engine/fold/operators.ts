import { types } from 'node:util';
import { Bytes } from '../codec/bytes.js';
import { MAX_DEPTH, tooDeep } from '../codec/limits.js';
import { type Fields, isFields, setField } from '../codec/structure.js';
import { prepareValue, readValue, writeValue } from '../codec/value.js';
import { describe, messageOf, RunfoldError } from '../errors.js';

/** An operator as plain JSON. Only the name is ever stored; `module` is the URL that the user gave for their own. */
export interface OperatorSource {
  readonly name: string;
  readonly module?: string;
}

/** What `combine` returns for operands that do not go together. No value can be undefined, so none is mistaken for it. */
const REFUSED = undefined;

export interface Operator {
  readonly name: string;
  /** Associative. Changes neither argument, and returns undefined or throws if they cannot be combined. */
  combine(older: unknown, newer: unknown): unknown;
  /** Throws for an operand that this operator could combine with nothing. */
  checkOperand(operand: unknown): void;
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

/** An operator that applies `combineLeaves` to single values, and to objects field by field. */
function fieldByField(
  name: string,
  combineLeaves: Combine,
  isLeaf: (value: unknown) => boolean,
  takes: string,
): Operator {
  function combine(older: unknown, newer: unknown): unknown {
    if (!isFields(older) || !isFields(newer)) return combineLeaves(older, newer);
    const result: Fields = { ...older };
    for (const field of Object.keys(newer)) {
      const value = Object.hasOwn(older, field) ? combine(older[field], newer[field]) : newer[field];
      if (value === REFUSED) return REFUSED;
      setField(result, field, value);
    }
    return result;
  }
  function checkFields(fields: unknown, path: object[]): void {
    if (!isFields(fields)) throw invalidOperand(name, `${takes}, or objects whose fields are such`, fields);
    if (path.push(fields) > MAX_DEPTH) throw tooDeep('value', path);
    for (const field of Object.keys(fields)) if (!isLeaf(fields[field])) checkFields(fields[field], path);
    path.pop();
  }
  return { name, combine, checkOperand: (operand) => (isLeaf(operand) ? undefined : checkFields(operand, [])) };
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

export async function loadOperator({ name, module }: OperatorSource): Promise<Operator> {
  const builtIn = BUILT_IN.get(name);
  if (builtIn !== undefined) return builtIn;
  try {
    const exported = await import(module as string);
    const combine: unknown = typeof exported.default === 'function' ? exported.default : exported[name];
    if (typeof combine !== 'function') throw new Error(`it exports no function, by default or as ${describe(name)}`);
    return userOperator(name, combine as Combine);
  } catch (cause) {
    const message = `operator.module ${module} cannot be used: ${messageOf(cause)}`;
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', message, { cause });
  }
}

const scratch = Bytes.allocate(256);

/** A copy of a value, as a read from disk would give it. */
function throughCodec(value: unknown): unknown {
  const prepared = prepareValue(value, Infinity);
  scratch.reset(64 * 1024);
  writeValue(scratch, prepared, Infinity);
  return readValue(scratch, 0, scratch.length);
}

/** What a delta would leave of a value, or of none. */
export function applyOperand(operator: Operator, value: unknown, operand: unknown): unknown {
  operator.checkOperand(operand);
  if (value === undefined) return throughCodec(operand);
  const sides = [throughCodec(value), throughCodec(operand)];
  let cause: unknown;
  try {
    const combined = operator.combine(sides[0], sides[1]);
    if (combined !== REFUSED) return combined;
  } catch (error) {
    cause = error;
  }
  const message = `A delta of ${describe(operand)} does not combine with ${describe(value)} under the operator '${operator.name}'.`;
  throw new RunfoldError('RUNFOLD_DELTA_MISMATCH', message, { sides, cause });
}

function userOperator(name: string, combine: Combine): Operator {
  return {
    name,
    // The function gets copies, which it may change, and what it returns is what a read from disk would give.
    combine: (older, newer) => throughCodec(combine(throughCodec(older), throughCodec(newer))),
    checkOperand() {},
  };
}
