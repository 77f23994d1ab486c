// What the readers of tables and of JSON Lines have in common.

import { RunfoldError } from '../../engine/util/errors.js';
import type { IngestOptions, Key } from '../../index.js';

/** The flags of `import`. */
export interface Plan {
  readonly as: NonNullable<IngestOptions['as']>;
  readonly key: readonly string[];
  readonly value: readonly string[];
  readonly number: readonly string[];
  readonly text: readonly string[];
  readonly skipBad?: boolean;
  readonly format?: 'csv' | 'tsv' | 'jsonl';
  readonly encoding?: string;
  readonly delimiter?: string;
  readonly quotes: boolean;
  readonly decimal?: 'point' | 'comma';
  readonly headerLine?: number;
  readonly columns?: readonly string[];
  readonly maxRow?: number;
}

export type Pair = [Key, unknown];

/** Where the rows of one file go. */
export interface Sink {
  /** `expiresAt` comes from a line of an export, and may be Infinity. */
  add(pair: Pair, line: number, expiresAt?: number): void;
  /** Skips the row if `error` is a `BadRow` and skipping is asked for. Otherwise it throws. */
  refuse(error: unknown, line: number): void;
  warn(message: string): void;
}

export interface RowReader {
  /** The line on which the next row begins. */
  readonly line: number;
  /** Passes on the whole rows at the start of `text`, and returns how long they were. */
  read(text: string, isLast: boolean): number;
}

/** A fault of one row alone. Its message is a sentence, and whoever catches it adds the place. */
export class BadRow extends Error {}

/** A row that shows the whole file to be ambiguous or of another kind. Skipping it would hide that others are misread. */
export class BadFile extends Error {}

export function badInput(message: string, cause?: unknown): RunfoldError {
  return new RunfoldError('RUNFOLD_INVALID_VALUE', message, { cause });
}

/** One column makes a plain key, and several an array. */
export function keyFrom<Row>(parts: readonly ((row: Row) => unknown)[]): (row: Row) => Key {
  return (parts.length === 1 ? parts[0] : (row) => parts.map((part) => part(row))) as (row: Row) => Key;
}

/** One column makes a plain value, and several an object. With none it is the whole row, or for a delta 1. */
export function valueFrom<Row>(
  plan: Plan,
  column: (name: string) => (row: Row) => unknown,
  wholeRow: () => (row: Row) => unknown,
): (row: Row) => unknown {
  if (plan.value.length === 0) return plan.as === 'delta' || plan.as === 'delete' ? () => 1 : wholeRow();
  const parts = plan.value.map(column);
  if (parts.length === 1) return parts[0];
  const blank = blankObject(plan.value);
  return (row) => {
    const fields = { ...blank };
    for (let index = 0; index < parts.length; index++) fields[plan.value[index]] = parts[index](row);
    return fields;
  };
}

/** Copies of it are quick to make and to fill, and have `__proto__` as a field of their own if a column is so named. */
export function blankObject(names: readonly string[]): Record<string, unknown> {
  return Object.fromEntries(names.map((name) => [name, null]));
}
