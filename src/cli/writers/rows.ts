// The one way from a store's rows to stdout.

import { hasCode } from '../../engine/errors.js';
import type { Key, Range, Store } from '../../index.js';
import { EXIT } from '../exit.js';
import { toJson } from '../json.js';
import { print, warn } from '../terminal/output.js';

export type Row = [Key, unknown];
export type OnMismatch = (key: Key, sides: unknown[]) => void;

const CHUNK_LENGTH = 64 * 1024;

/** Like `db.range`, but a key whose deltas did not combine goes to `onMismatch`, and the rows after it follow. */
export function* rowsOf(db: Store, range: Range, onMismatch: OnMismatch = reportMismatch): Generator<Row> {
  const { offset = 0, limit = Infinity } = range;
  let taken = 0;
  try {
    for (const row of db.range(range)) {
      yield row;
      taken++;
    }
    return;
  } catch (error) {
    if (!hasCode(error, 'RUNFOLD_DELTA_MISMATCH')) throw error;
  }
  // That ended the range. Keys cannot fail in this way, however many more there are like it.
  for (const key of db.keys({ ...range, offset: offset + taken, limit: limit - taken })) {
    try {
      yield [key, db.get(key)];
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

export function jsonLine([key, value]: Row): string {
  return `{"key":${toJson(key)},"value":${toJson(value)}}`;
}

function reportMismatch(key: Key, sides: unknown[]): void {
  warn(`The key ${toJson(key)} is left out: its value and deltas ${toJson(sides)} do not combine. A put mends it.`);
  process.exitCode = EXIT.data;
}
