// The flags of `import`, and the fields of the value that they ask for.

import type { IngestOptions } from '../../index.js';

/** The operator behind each flag of a group-by. */
export const AGGREGATES = {
  sum: 'add',
  min: 'min',
  max: 'max',
  first: 'first',
  last: 'last',
  distinct: 'distinct',
  count: 'add',
} as const;

export interface Aggregate {
  readonly flag: keyof typeof AGGREGATES;
  /** --count has none. */
  readonly column: string | undefined;
}

export interface Plan {
  readonly as: NonNullable<IngestOptions['as']>;
  /** Whether `as` is put only by default, so that rows which replace others may be a surprise. */
  readonly mindsRepeats: boolean;
  readonly key: readonly string[];
  readonly value: readonly string[];
  readonly aggregates: readonly Aggregate[];
  readonly number: readonly string[];
  readonly text: readonly string[];
  readonly missing: readonly string[];
  readonly skipBad?: boolean;
  readonly skipTotals?: boolean;
  readonly ragged?: boolean;
  readonly normalize?: boolean;
  readonly mongo?: boolean;
  readonly format?: 'csv' | 'tsv' | 'jsonl' | 'json' | 'lines';
  readonly encoding?: string;
  readonly delimiter?: string;
  readonly quotes: boolean;
  readonly escapes?: boolean;
  readonly comment?: string;
  readonly decimal?: 'point' | 'comma';
  readonly headerLine?: number;
  readonly columns?: readonly string[];
  readonly maxRow?: number;
  readonly id?: string;
}

/** A field of the value, or with no name, all of it. With no column it is the number 1. */
export interface Field extends Partial<Aggregate> {
  readonly name: string | undefined;
}

/** None for a value that is the whole row, and for a delete. */
export function fieldsOf({ aggregates, value, as }: Plan): Field[] {
  if (aggregates.length > 0) {
    return aggregates.map(({ flag, column }) => {
      const isShared = column === 'count' || aggregates.some((other) => other.column === column && other.flag !== flag);
      return { flag, column, name: column === undefined ? flag : isShared ? `${column}_${flag}` : column };
    });
  }
  if (value.length === 0) return as === 'delta' ? [{ name: undefined }] : [];
  return [...new Set(value)].map((column) => ({ column, name: value.length > 1 ? column : undefined }));
}

export function namedColumns(plan: Plan): string[] {
  return [...plan.key, ...fieldsOf(plan).flatMap(({ column }) => column ?? []), ...plan.number, ...plan.text];
}

/** With no --key, the lines are those of `export`. */
export function isRestore({ key, format }: Plan): boolean {
  return key.length === 0 && format !== 'lines';
}
