// Two records for one key fold into one, whatever lies beneath them. A newer UPDATE or DELETE always wins. Otherwise:
//
//   older \ newer   INSERT w     DELTA e          BOTH(w, e)
//   UPDATE v        UPDATE v     UPDATE v+e       UPDATE v+e
//   DELETE          UPDATE w     UPDATE e         UPDATE w
//   INSERT v        INSERT v     BOTH(v+e, e)     BOTH(v+e, e)
//   DELTA d         DELTA d      DELTA d+e        DELTA d+e
//   BOTH(v, d)      BOTH(v, d)   BOTH(v+e, d+e)   BOTH(v+e, d+e)
//
// The table is associative, so reads, flushes and merges may each fold any neighbours and all come to the same value.

import { Bytes } from '../codec/bytes.js';
import { BOTH, DELETE, DELTA, INSERT, RecordView, type Tag, UPDATE } from '../codec/record.js';
import { Mismatch, readValue, sizedValueEnd, writeFoldedValue, writeSizedValue } from '../codec/value.js';
import { ADD, type Operator } from './operators.js';

const KEPT_BYTES = 64 * 1024;

/** Whether a record decides its key's value alone, so that nothing older need be read. */
export function isFinal(tag: Tag): boolean {
  return tag <= DELETE;
}

/** Turns a record that has nothing beneath it, and is not a DELETE, into the plain value that it amounts to. */
export function settle(record: RecordView): void {
  if (record.tag === BOTH) {
    record.valueEnd = sizedValueEnd(record.value, record.valueStart);
    record.valueStart += 4;
  }
  record.tag = UPDATE;
}

/**
 * Folds the records of one key, from the newest to the oldest: `start`, then `under` until it returns true or the
 * records run out, then `finish`. A record is needed only during the call that it is passed to.
 */
export class Fold {
  readonly #operator: Operator;
  readonly #adds: boolean;
  readonly #result = new RecordView();
  readonly #bytes = Bytes.allocate(256);
  #tag: Tag = UPDATE;
  /** Whether the state is still one record's own bytes, in `#bytes`. Saves decoding values that nothing is added to. */
  #verbatim = false;
  #value: unknown;
  /** The operands met so far, newest first, in the first `#operandCount` places. */
  readonly #operands: unknown[] = [null];
  #operandCount = 0;

  constructor(operator: Operator) {
    this.#operator = operator;
    this.#adds = operator === ADD;
  }

  /** Begins with the newest record. Returns whether the result is final already. */
  start(record: RecordView): boolean {
    const { tag, value, valueStart, valueEnd } = record;
    this.#tag = tag;
    this.#operandCount = 0;
    this.#verbatim = tag < DELTA;
    this.#bytes.reset(KEPT_BYTES);
    if (tag === DELTA) this.#addOperand(readValue(value, valueStart, valueEnd));
    else if (tag === BOTH) this.#takeBoth(record);
    else this.#bytes.append(value, valueStart, valueEnd);
    return isFinal(tag);
  }

  /** Folds in the next older record. Returns whether the result is final. */
  under(older: RecordView): boolean {
    if (older.tag === DELETE) {
      if (this.#tag === DELTA) this.#value = this.#operand();
      this.#tag = UPDATE;
      return true;
    }
    if (this.#tag === INSERT) return this.start(older);
    if (older.tag === BOTH) {
      this.#takeBoth(older);
      return false;
    }
    const value = readValue(older.value, older.valueStart, older.valueEnd);
    if (older.tag === DELTA) {
      this.#addOperand(value);
      this.#tag = DELTA;
      return false;
    }
    this.#value = this.#combine(value, this.#operand());
    this.#tag = older.tag === UPDATE ? UPDATE : BOTH;
    return this.#tag === UPDATE;
  }

  /** The folded record, with the key of `keyed`. It is good until the next `start`. */
  finish(keyed: RecordView): RecordView {
    const bytes = this.#bytes;
    if (!this.#verbatim) {
      if (this.#tag === BOTH) writeSizedValue(bytes, this.#value);
      writeFoldedValue(bytes, this.#tag === UPDATE ? this.#value : this.#operand());
    }
    const result = this.#result;
    result.copyFrom(keyed);
    result.tag = this.#tag;
    result.value = bytes;
    result.valueStart = 0;
    result.valueEnd = bytes.length;
    return result;
  }

  #takeBoth({ value: bytes, valueStart, valueEnd }: RecordView): void {
    const split = sizedValueEnd(bytes, valueStart);
    const value = readValue(bytes, valueStart + 4, split);
    this.#value = this.#operandCount === 0 ? value : this.#combine(value, this.#operand());
    this.#addOperand(readValue(bytes, split, valueEnd));
    this.#tag = BOTH;
  }

  #addOperand(older: unknown): void {
    const newer = this.#operands[0];
    // Counters are the common case, and need no list.
    if (this.#adds && this.#operandCount === 1 && typeof older === 'number' && typeof newer === 'number') {
      if (Number.isSafeInteger(older + newer)) {
        this.#operands[0] = older + newer;
        return;
      }
    }
    this.#operands[this.#operandCount++] = older;
  }

  /** All operands as one. Combining neighbours in rounds keeps a long list of appends from taking quadratic time. */
  #operand(): unknown {
    const operands = this.#operands;
    if (this.#operandCount === 1) return operands[0];
    for (let count = this.#operandCount; count > 1; count = Math.ceil(count / 2)) {
      for (let index = 0; index < count; index += 2) {
        operands[index / 2] = index + 1 < count ? this.#combine(operands[index + 1], operands[index]) : operands[index];
      }
    }
    operands.length = this.#operandCount = 1;
    return operands[0];
  }

  /** Never fails: what does not combine is kept side by side, and the two sides that meet get their chance. */
  #combine(older: unknown, newer: unknown): unknown {
    if (older instanceof Mismatch || newer instanceof Mismatch) {
      const left = sidesOf(older);
      const right = sidesOf(newer);
      const middle = sidesOf(this.#combine(left.at(-1), right[0]));
      return new Mismatch([...left.slice(0, -1), ...middle, ...right.slice(1)]);
    }
    try {
      const combined = this.#operator.combine(older, newer);
      if (combined !== undefined) return combined;
    } catch {
      // An operator that throws has refused. The reader of this key is told, and nobody else.
    }
    return new Mismatch([older, newer]);
  }
}

function sidesOf(value: unknown): unknown[] {
  return value instanceof Mismatch ? value.sides : [value];
}
