// What the readers of tables, of JSON and of lines have in common.

import type { TableLayout } from '../../engine/bulk/table-splitter.js';
import { RunfoldError } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';

export type Pair = [Key, unknown];

/** What all the files of an import have shown of one column. */
export interface Habits {
  /** A currency or a percent sign, and the first cell that had it. */
  unit?: { readonly name: string; readonly cell: string };
  /** Under --min or --max: what it holds, the offset from UTC of its times, and what parts them from their days. */
  kind?: 'number' | 'date' | 'MongoDB date';
  offset?: string;
  timeMark?: string;
  /** Whether the first delta that it made of JSON was an object. */
  holdsObjects?: boolean;
  /** Whether any row has had it, and what to say if none ever does. */
  isPresent?: boolean;
  absence?: string;
}

/** Where the rows of a file go. */
export interface Sink {
  /** The line of the row that is being read. */
  line: number;
  /** A value that is undefined is missing, and makes no write. `expiresAt` comes from an export, and may be Infinity. */
  add(pair: Pair, expiresAt?: number): void;
  /** Counts a missing value that a delta leaves out. */
  omit(): void;
  /** Skips the row if `error` is a `BadRow` and skipping is asked for. Otherwise it throws. */
  refuse(error: unknown): void;
  warn(message: string): void;
  /** Of the row that is being read, unless the import has warned of this topic before. */
  warnOnce(topic: string, message: string): void;
  hasWarned(topic: string): boolean;
  habitsOf(column: string): Habits;
  /** The name of the operator that a delta's value or field meets, or 'own' for the user's. */
  operatorOf(field: string | undefined): string;
}

export interface RowReader {
  /** The line on which the next row begins. */
  line: number;
  /** Passes on the whole rows at the start of `text`, and returns how long they were. */
  read(text: string, isLast: boolean): number;
  /** How the kernel may read plain lines in its place, from now on. */
  readonly layout?: TableLayout;
  /** The last line that the kernel must not read. */
  readonly headerLine?: number;
}

/** A fault of one row alone. Its message is a sentence, and whoever catches it adds the place. */
export class BadRow extends Error {
  /** With a `remedy`, even an empty one, such rows are likely to be data, so nobody is advised to skip them. */
  constructor(
    message: string,
    readonly remedy?: string,
  ) {
    super(remedy ? `${message} ${remedy}` : message);
  }
}

/** A row that shows the whole file to be ambiguous or of another kind. Skipping it would hide that others are misread. */
export class BadFile extends Error {}

export function badInput(message: string, cause?: unknown): RunfoldError {
  return new RunfoldError('RUNFOLD_INVALID_VALUE', message, { cause });
}
