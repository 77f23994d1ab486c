// Which operator a store has, as plain JSON.

import { isFields } from '../util/checks.js';
import { describe, RunfoldError } from '../util/errors.js';

export const BUILT_IN_NAMES = ['add', 'min', 'max', 'concat', 'first', 'last', 'distinct'] as const;
export type BuiltInName = (typeof BUILT_IN_NAMES)[number];
/** A user's operator cannot have one of these. The later names were free in format 1, so they still are. */
export const RESERVED_NAMES: readonly string[] = BUILT_IN_NAMES.slice(0, 4);
export const BY_FIELDS = 'fields';

/** Sorted by field, and without the fields that add. */
export type FieldOperators = readonly (readonly [field: string, operator: BuiltInName])[];

export interface OperatorSource {
  readonly name: string;
  /** The URL that the user gave for their own. It is never stored. */
  readonly module?: string;
  readonly fields?: FieldOperators;
}

/** A bare name is one of the reserved ones, or else a user's. */
export type StoredOperator = string | { readonly builtIn: BuiltInName } | { readonly fields: FieldOperators };

export function storedFormOf({ name, module, fields }: OperatorSource): StoredOperator {
  if (fields !== undefined) return { fields };
  return module !== undefined || RESERVED_NAMES.includes(name) ? name : { builtIn: name as BuiltInName };
}

export function isStoredOperator(stored: StoredOperator): boolean {
  if (typeof stored === 'string') return true;
  if (!isFields(stored as unknown)) return false;
  if ('builtIn' in stored) return BUILT_IN_NAMES.includes(stored.builtIn);
  const isPair = (pair: FieldOperators[number]): boolean =>
    typeof pair?.[0] === 'string' && BUILT_IN_NAMES.includes(pair[1]);
  return Array.isArray(stored.fields) && stored.fields.every(isPair);
}

export function isSameOperator(a: StoredOperator, b: StoredOperator): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** The operator to use for the store at `path`, which remembers `stored`. Code is never found by a name. */
export function matchOperator(path: string, stored: StoredOperator, asked: OperatorSource | undefined): OperatorSource {
  const source = asked ?? builtInFor(stored);
  if (source !== undefined && isSameOperator(storedFormOf(source), stored)) return source;
  const given = asked === undefined ? 'none was given' : `${nameOf(storedFormOf(asked))} is asked for`;
  const remedy = builtInFor(stored) === undefined ? `{ name: ${nameOf(stored)}, module }` : nameOf(stored);
  const message = `The store ${path} was written with the operator ${nameOf(stored)}, but ${given}. Use operator: ${remedy}.`;
  throw new RunfoldError('RUNFOLD_OPERATOR_MISMATCH', message);
}

function builtInFor(stored: StoredOperator): OperatorSource | undefined {
  if (typeof stored === 'string') return RESERVED_NAMES.includes(stored) ? { name: stored } : undefined;
  return 'builtIn' in stored ? { name: stored.builtIn } : { name: BY_FIELDS, fields: stored.fields };
}

function nameOf(stored: StoredOperator): string {
  if (typeof stored === 'string') return describe(stored);
  return 'builtIn' in stored ? describe(stored.builtIn) : JSON.stringify({ fields: Object.fromEntries(stored.fields) });
}
