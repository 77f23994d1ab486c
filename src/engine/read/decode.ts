// Records as the user sees them.

import { type Key, readKey } from '../codec/key.js';
import { MAX_FOLDED_BYTES, MAX_VALUE_BYTES } from '../codec/limits.js';
import { type RecordView, UPDATE } from '../codec/record.js';
import { readValue, writeValue } from '../codec/value.js';
import { Combiner, Encoded, type Failure } from '../fold/combiner.js';
import { settle } from '../fold/fold.js';
import type { Operator } from '../fold/operators.js';
import { Bytes } from '../util/bytes.js';
import { describe, describeKey, messageOf, RunfoldError } from '../util/errors.js';

export function keyOf({ key, keyStart, keyEnd }: RecordView): Key {
  return readKey(key, keyStart, keyEnd);
}

/** The value of a folded record that is not a DELETE. `key` is for the error, if the record's own is not at hand. */
export function rowValue(record: RecordView, operator: Operator, key?: Bytes): unknown {
  if (record.tag !== UPDATE) settle(record);
  const { value, valueStart, valueEnd } = record;
  try {
    return readValue(value, valueStart, valueEnd);
  } catch {
    // What kept its sides apart in a fold may not hold here and now.
    const outcome = new Combiner(operator, 'read').read([new Encoded(value, valueStart, valueEnd)]);
    if ('value' in outcome) return outcome.value;
    throw unreadable(key === undefined ? keyOf(record) : readKey(key, 0, key.length), outcome);
  }
}

function unreadable(key: Key, { reason, sides, cause }: Failure): RunfoldError {
  const trouble = {
    mismatch: `holds ${describe(sides[0])}, and a delta of ${describe(sides[1])} does not combine with it`,
    undecodable: `holds a value that cannot be decoded here (${messageOf(cause)})`,
    dropped: 'grew past 1000 MiB by its deltas, and the newest of them were dropped',
  }[reason];
  const message = `The key ${describeKey(key)} ${trouble}. What it holds is in this error's \`sides\`. A put or a delete replaces it.`;
  return new RunfoldError('RUNFOLD_DELTA_MISMATCH', message, { key, sides, cause });
}

/** What a delta would leave of a value, or of none. */
export function applyOperand(operator: Operator, value: unknown, operand: unknown): unknown {
  const bytes = Bytes.allocate(64);
  if (value !== undefined) writeValue(bytes, value, MAX_FOLDED_BYTES);
  const split = bytes.length;
  writeValue(bytes, operand, MAX_VALUE_BYTES, operator.operandRule);
  if (split === 0) return readValue(bytes, 0, bytes.length);
  const parts = [new Encoded(bytes, 0, split), new Encoded(bytes, split, bytes.length)];
  const outcome = new Combiner(operator, 'read').read(parts);
  if ('value' in outcome) return outcome.value;
  const message = `A delta of ${describe(operand)} does not combine with ${describe(value)} under the operator '${operator.name}'.`;
  throw new RunfoldError('RUNFOLD_DELTA_MISMATCH', message, { sides: outcome.sides, cause: outcome.cause });
}
