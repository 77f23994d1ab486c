// The one way from a store's rows to stdout.

import { describe, hasCode } from '../../engine/util/errors.js';
import type { Key, Range, Store } from '../../index.js';
import { EXIT } from '../exit.js';
import { toJson } from '../json.js';
import { print, warn } from '../terminal/output.js';
import { Lines } from './lines.js';
import { bareExpiry } from './text.js';

/** Only the rows of a store with expiry have a time, which may be Infinity. */
export type Row = [key: Key, value: unknown, expiresAt?: number];
/** Writes a line without its end. It returns false to have no line after all. */
export type Write<T> = (lines: Lines, item: T) => unknown;
export type OnMismatch = (key: Key, sides: unknown[]) => void;

const CHUNK_BYTES = 128 * 1024;
const [TAB, NEWLINE, CLOSE_OBJECT] = Buffer.from('\t\n}');
/** About how much of a value a message shows. */
const MAX_SHOWN_LENGTH = 1024 * 1024;

/** Like `db.range`, but a key whose deltas did not combine goes to `onMismatch`, and the rows after it follow. */
export function rowsOf(db: Store, range: Range, onMismatch: OnMismatch = reportMismatch): IterableIterator<Row> {
  const { offset = 0, limit = Infinity } = range;
  const hasExpiry = db.ttlMs !== undefined;
  let source: Iterator<Row> = db.range(range);
  let taken = 0;
  // Resuming a generator for each row would slow a scan down.
  const rows: IterableIterator<Row> = {
    next() {
      let step: IteratorResult<Row>;
      try {
        step = source.next();
      } catch (error) {
        if (!hasCode(error, 'RUNFOLD_DELTA_MISMATCH')) throw error;
        // That ended the range. Keys cannot fail in this way, however many more there are like it.
        source = rowsByKey(db, { ...range, offset: offset + taken, limit: limit - taken }, onMismatch);
        step = source.next();
      }
      taken++;
      return hasExpiry && !step.done ? { value: timed(db, step.value) } : step;
    },
    return: () => source.return?.() ?? { done: true, value: undefined },
    [Symbol.iterator]: () => rows,
  };
  return rows;
}

function* rowsByKey(db: Store, range: Range, onMismatch: OnMismatch): Generator<Row> {
  for (const key of db.keys(range)) {
    try {
      yield [key, db.get(key)];
    } catch (error) {
      if (!hasCode(error, 'RUNFOLD_DELTA_MISMATCH')) throw error;
      onMismatch(key, error.sides ?? []);
    }
  }
}

/** Adds the row's time, in a store with expiry. */
export function timed(db: Store, row: Row): Row {
  return db.ttlMs === undefined ? row : [row[0], row[1], db.expiresAt(row[0])];
}

export function printLines<T>(items: Iterable<T>, lineOf: (item: T) => string): Promise<void> {
  return printEach(items, (lines, item) => lines.text(lineOf(item)));
}

/** Prints a line for each item, until they end or the reader has gone. */
export async function printEach<T>(
  items: Iterable<T>,
  write: Write<T>,
  onProgress?: (count: number) => void,
): Promise<void> {
  const lines = new Lines();
  const iterator = items[Symbol.iterator]();
  let count = 0;
  function fill(): boolean {
    while (lines.length < CHUNK_BYTES) {
      const { done, value } = iterator.next();
      if (done) return false;
      const start = lines.length;
      if (write(lines, value) === false) lines.length = start;
      else lines.byte(NEWLINE);
      count++;
    }
    return true;
  }
  try {
    for (let hasMore = true; hasMore; onProgress?.(count)) {
      hasMore = fill();
      if (!(await print(lines.take()))) return;
    }
  } finally {
    iterator.return?.();
  }
}

/** Like `printEach`, but a row whose line would outgrow the longest string is reported, and the rest follow. */
export function printRows(rows: Iterable<Row>, write: Write<Row>, onProgress?: (count: number) => void): Promise<void> {
  function writeIfItFits(lines: Lines, row: Row): false | undefined {
    try {
      return void write(lines, row);
    } catch (error) {
      if (!(error instanceof RangeError) && (error as NodeJS.ErrnoException).code !== 'ERR_STRING_TOO_LONG')
        throw error;
      leaveOut(row[0], 'its value is too large to write as text');
      return false;
    }
  }
  return printEach(rows, writeIfItFits, onProgress);
}

export function writeTextRow(lines: Lines, row: Row): void {
  lines.bare(row[0]);
  lines.byte(TAB);
  lines.bare(row[1]);
  if (row.length > 2) lines.text(`\t${bareExpiry(row[2] as number)}`);
}

export function writeJsonRow(lines: Lines, row: Row): void {
  lines.text('{"key":');
  lines.json(row[0]);
  lines.text(',"value":');
  lines.json(row[1]);
  if (row.length > 2) lines.text(`,"expiresAt":${row[2] === Infinity ? null : row[2]}`);
  lines.byte(CLOSE_OBJECT);
}

function reportMismatch(key: Key, sides: unknown[]): void {
  const shown =
    roomAfter(sides, MAX_SHOWN_LENGTH) >= 0 ? toJson(sides) : `(${sides.slice(0, 5).map(describe).join(', ')})`;
  const fault = sides.length > 1 ? `its value and deltas ${shown} do not combine` : `its value ${shown} cannot be read`;
  leaveOut(key, `${fault}. A put mends it`);
}

function leaveOut(key: Key, why: string): void {
  warn(`The key ${toJson(key)} is left out: ${why}.`);
  process.exitCode = EXIT.data;
}

/** Negative once a value has been found to be longer than `room`. */
function roomAfter(value: unknown, room: number): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return room - 1 - value.length;
  if (typeof value === 'bigint') return room - value.toString(16).length;
  let left = room - 1;
  if (typeof value !== 'object' || value === null) return left;
  for (const part of Symbol.iterator in value ? (value as Iterable<unknown>) : Object.entries(value)) {
    if (left < 0) break;
    left = roomAfter(part, left);
  }
  return left;
}
