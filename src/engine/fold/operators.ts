import { types } from 'node:util';
import { Distinct, distinctOf, unite } from '../codec/distinct.js';
import type { OperandRule } from '../codec/structure-writer.js';
import { isFields } from '../util/checks.js';
import { describe, hasCode, messageOf, RunfoldError } from '../util/errors.js';
import { importUsersModule } from '../util/packages.js';
import { kernelRulesOf, NO_RULES } from './kernel-rules.js';
import type { BuiltInName, FieldOperators, OperatorSource } from './operator-source.js';
import { addNumbers } from './sum.js';

/** What `combine` returns for operands that do not go together. No value can be undefined, so none is mistaken for it. */
const REFUSED = undefined;

export interface Operator extends OperatorSource {
  /** Associative. It returns undefined, or throws, for values that cannot be combined. */
  combine(older: unknown, newer: unknown): unknown;
  readonly operandRule: OperandRule | undefined;
  /** What the kernel can do of it by itself, laid out as in kernel/assembly/operator.ts. */
  readonly kernelRules: Uint8Array;
  /** Whether text, and bytes, combine by being put end to end. */
  readonly joins: boolean;
  /** Whether `combine` is the user's code, which may change its arguments and call any store. */
  readonly isUsers: boolean;
  /** Whether that code is running. Its own store is then in the middle of a read or a flush, and refuses calls. */
  isRunning: boolean;
}

type Combine = Operator['combine'];
type Fields = { [name: string]: unknown };

function isNumeric(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || Number.isFinite(value);
}

function isWhole(value: number | bigint): boolean {
  return typeof value === 'bigint' || Number.isInteger(value);
}

function sum(older: unknown, newer: unknown): unknown {
  if (!isNumeric(older) || !isNumeric(newer)) return REFUSED;
  const plain = typeof older === 'number' && typeof newer === 'number' ? addNumbers(older, newer) : Number.NaN;
  if (Math.abs(plain) <= Number.MAX_SAFE_INTEGER) return plain;
  if (isWhole(older) && isWhole(newer)) return BigInt(older) + BigInt(newer);
  const total = addNumbers(Number(older), Number(newer));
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
function setField(fields: Fields, name: string, value: unknown): void {
  if (name !== '__proto__') fields[name] = value;
  else Object.defineProperty(fields, name, { value, enumerable: true, writable: true, configurable: true });
}

/** Combines two objects, each field by the function that `combineFor` gives. */
function combineFields(older: Fields, newer: Fields, combineFor: (field: string) => Combine): unknown {
  const result = { ...older };
  for (const field of Object.keys(newer)) {
    const value = Object.hasOwn(older, field) ? combineFor(field)(older[field], newer[field]) : newer[field];
    if (value === REFUSED) return REFUSED;
    setField(result, field, value);
  }
  return result;
}

function builtIn(name: string, combine: Combine, operandRule?: OperandRule): Operator {
  return {
    name,
    combine,
    operandRule,
    kernelRules: kernelRulesOf(name),
    joins: false,
    isUsers: false,
    isRunning: false,
  };
}

/** An operator that applies `combineLeaves` to single values, and to objects field by field. */
function fieldByField(
  name: string,
  combineLeaves: Combine,
  isLeaf: (value: unknown) => boolean,
  takes: string,
): Operator {
  const combineFor = (): Combine => combine;
  function combine(older: unknown, newer: unknown): unknown {
    return isFields(older) && isFields(newer) ? combineFields(older, newer, combineFor) : combineLeaves(older, newer);
  }
  const rule: OperandRule = {
    take(operand) {
      if (isLeaf(operand) || isFields(operand)) return operand;
      throw invalidOperand(name, `${takes}, or objects whose fields are such`, operand);
    },
    forField: () => rule,
  };
  return builtIn(name, combine, rule);
}

function concat(older: unknown, newer: unknown): unknown {
  if (typeof older === 'string' && typeof newer === 'string') return older + newer;
  if (Array.isArray(older) && Array.isArray(newer)) return older.concat(newer);
  return types.isUint8Array(older) && types.isUint8Array(newer) ? Buffer.concat([older, newer]) : REFUSED;
}

function takeSequence(operand: unknown): unknown {
  if (typeof operand === 'string' || Array.isArray(operand) || types.isUint8Array(operand)) return operand;
  throw invalidOperand('concat', 'strings, bytes and arrays', operand);
}

/** Both were decoded for this fold alone, so one may be changed. */
function union(older: unknown, newer: unknown): unknown {
  return older instanceof Distinct && newer instanceof Distinct ? unite(older, newer) : REFUSED;
}

function takeMember(operand: unknown): Distinct {
  try {
    return operand instanceof Distinct ? operand : distinctOf(operand);
  } catch (error) {
    throw hasCode(error, 'RUNFOLD_INVALID_KEY')
      ? invalidOperand('distinct', 'what can be a key, or a Distinct', operand)
      : error;
  }
}

function invalidOperand(name: string, takes: string, operand: unknown): RunfoldError {
  const message = `A delta cannot be or hold ${describe(operand)}: the operator '${name}' takes ${takes}.`;
  return new RunfoldError('RUNFOLD_INVALID_VALUE', message);
}

export const ADD = fieldByField('add', sum, isNumeric, 'finite numbers and bigints');

const ORDERED = 'finite numbers, bigints, strings and dates';
const BUILT_IN: { readonly [name in BuiltInName]: Operator } = {
  add: ADD,
  min: fieldByField('min', extreme(-1), isOrdered, ORDERED),
  max: fieldByField('max', extreme(1), isOrdered, ORDERED),
  concat: { ...builtIn('concat', concat, { take: takeSequence }), joins: true },
  // These two take a value whole, or they would not be associative.
  first: builtIn('first', (older) => older),
  last: builtIn('last', (_, newer) => newer),
  distinct: builtIn('distinct', union, { take: takeMember, converts: true }),
};

/** Each field of an object has its own operator. The other fields, and values that are not objects, add. */
function byFields(name: string, fields: FieldOperators): Operator {
  const operators = new Map(fields.map(([field, each]) => [field, BUILT_IN[each]]));
  const combineFor = (field: string): Combine => (operators.get(field) ?? ADD).combine;
  const combine: Combine = (older, newer) =>
    isFields(older) && isFields(newer) ? combineFields(older, newer, combineFor) : sum(older, newer);
  const rule = {
    ...(ADD.operandRule as OperandRule),
    forField: (field: string) => (operators.get(field) ?? ADD).operandRule,
  };
  return { ...builtIn(name, combine, rule), fields, kernelRules: kernelRulesOf('add', fields) };
}

/** Each call gives a user's operator of its own, so that `isRunning` speaks of one store. */
export async function loadOperator({ name, module, fields }: OperatorSource): Promise<Operator> {
  if (fields !== undefined) return byFields(name, fields);
  if (module === undefined) return BUILT_IN[name as BuiltInName];
  try {
    const exported = await importUsersModule(module);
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
    operandRule: undefined,
    kernelRules: NO_RULES,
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
