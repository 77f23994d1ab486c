// Records as the user sees them.

import type { Bytes } from '../codec/bytes.js';
import { type Key, readKey } from '../codec/key.js';
import { type RecordView, UPDATE } from '../codec/record.js';
import { Mismatch, readValue } from '../codec/value.js';
import { corruption, describe, RunfoldError } from '../errors.js';
import { settle } from '../fold/fold.js';

export function keyOf({ key, keyStart, keyEnd }: RecordView): Key {
  return readKey(key, keyStart, keyEnd);
}

/** The value of a folded record that is not a DELETE. `key` is for the error, if the record's own is not at hand. */
export function rowValue(record: RecordView, key?: Bytes): unknown {
  if (record.tag !== UPDATE) settle(record);
  const value = readValue(record.value, record.valueStart, record.valueEnd);
  if (value instanceof Mismatch) throw mismatch(key === undefined ? keyOf(record) : readKey(key, 0, key.length), value);
  return value;
}

function mismatch(key: Key, { sides }: Mismatch): RunfoldError {
  const message =
    `The key ${describe(key)} holds ${describe(sides[0])}, and a delta of ${describe(sides[1])} does not combine ` +
    "with it. Both are in this error's `sides`. A put or a delete replaces them.";
  return new RunfoldError('RUNFOLD_DELTA_MISMATCH', message, { key, sides });
}

/** Whatever else a read throws comes from bytes that passed their checksums, yet make no sense. */
export function asReadError(error: unknown, path: string): RunfoldError {
  return error instanceof RunfoldError
    ? error
    : corruption(path, 0, 'a record in one of its files is malformed', error);
}
