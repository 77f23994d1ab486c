// The one way from a store's rows to stdout.

import { describe, hasCode } from '../../engine/util/errors.js';
import type { Key, Range, Store } from '../../index.js';
import { EXIT } from '../exit.js';
import { toJson } from '../json.js';
import { print, warn } from '../terminal/output.js';

/** Only the rows of a store with expiry have a time, which may be Infinity. */
export type Row = [key: Key, value: unknown, expiresAt?: number];
export type OnMismatch = (key: Key, sides: unknown[]) => void;

const CHUNK_LENGTH = 64 * 1024;
/** About how much of a value a message shows. */
const MAX_SHOWN_LENGTH = 1024 * 1024;

/** Like `db.range`, but a key whose deltas did not combine goes to `onMismatch`, and the rows after it follow. */
export function* rowsOf(db: Store, range: Range, onMismatch: OnMismatch = reportMismatch): Generator<Row> {
  const { offset = 0, limit = Infinity } = range;
  const hasExpiry = db.ttlMs !== undefined;
  const timed = (row: Row): Row => (hasExpiry ? [row[0], row[1], db.expiresAt(row[0])] : row);
  let taken = 0;
  try {
    for (const row of db.range(range)) {
      yield timed(row);
      taken++;
    }
    return;
  } catch (error) {
    if (!hasCode(error, 'RUNFOLD_DELTA_MISMATCH')) throw error;
  }
  // That ended the range. Keys cannot fail in this way, however many more there are like it.
  for (const key of db.keys({ ...range, offset: offset + taken, limit: limit - taken })) {
    try {
      yield timed([key, db.get(key)]);
    } catch (error) {
      if (!hasCode(error, 'RUNFOLD_DELTA_MISMATCH')) throw error;
      onMismatch(key, error.sides ?? []);
    }
  }
}

/** Prints a line for each item, until they end or the reader has gone. */
export async function printLines<T>(
  items: Iterable<T>,
  lineOf: (item: T) => string,
  onProgress?: (count: number) => void,
): Promise<void> {
  let chunk = '';
  let count = 0;
  for (const item of items) {
    chunk += `${lineOf(item)}\n`;
    count++;
    if (chunk.length < CHUNK_LENGTH) continue;
    if (!(await print(chunk))) return;
    chunk = '';
    onProgress?.(count);
  }
  await print(chunk);
}

/** Like `printLines`, but a row whose line would outgrow the longest string is reported, and the rest follow. */
export function printRows(
  rows: Iterable<Row>,
  lineOf: (row: Row) => string,
  onProgress?: (count: number) => void,
): Promise<void> {
  function* lines(): Generator<string> {
    for (const row of rows) {
      try {
        yield lineOf(row);
      } catch (error) {
        if (!(error instanceof RangeError) && (error as NodeJS.ErrnoException).code !== 'ERR_STRING_TOO_LONG')
          throw error;
        leaveOut(row[0], 'its value is too large to write as text');
      }
    }
  }
  return printLines(lines(), (line) => line, onProgress);
}

export function jsonLine([key, value, expiresAt]: Row): string {
  const time = expiresAt === undefined ? '' : `,"expiresAt":${expiresAt === Infinity ? null : expiresAt}`;
  return `{"key":${toJson(key)},"value":${toJson(value)}${time}}`;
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
