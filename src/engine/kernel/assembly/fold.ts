// The common folds. It follows the table at the top of fold/fold.ts, and gives up on what `Operator` cannot combine.

import { MAX_INLINE_BYTES, NEVER, SEPARATE } from '../protocol';
import { allocate } from './bytes';
import { MAX_RESULT_BYTES, Operator } from './operator';
import { BOTH, DELETE, DELTA, INSERT, RecordView, SIZE_BYTES, UPDATE } from './record';

/** The operand of an outsize BOTH record may not be here to be read. */
function isSplittable(both: RecordView): bool {
  return both.valueLength <= <usize>MAX_INLINE_BYTES && both.hasSoundSplit;
}

/** Folds the records of one key, from the newest to the oldest. After `finish`, it is the folded record. */
@unmanaged
export class Fold extends RecordView {
  private operand: usize = 0;
  private operandLength: usize = 0;
  /** The next sum of operands goes into one of these two, since the other may hold the last. */
  private operandSum: usize = allocate(MAX_RESULT_BYTES);
  private lastOperandSum: usize = allocate(MAX_RESULT_BYTES);
  /** Laid out as a BOTH record's value is: a length, the value, and room for the operand. */
  private valueSum: usize = allocate(SIZE_BYTES + 2 * MAX_RESULT_BYTES);

  constructor(private operator: Operator) {
    super();
  }

  // Each of the three returns false if the caller has to fold this key.

  start(newest: RecordView): bool {
    this.isTimed = newest.isTimed;
    this.first = newest.first;
    this.until = newest.until;
    return this.take(newest);
  }

  private take(newest: RecordView): bool {
    if (newest.isApart) return false;
    this.tag = newest.tag;
    this.key = newest.key;
    this.keyLength = newest.keyLength;
    this.value = this.operand = newest.value;
    this.valueLength = this.operandLength = newest.valueLength;
    if (newest.tag !== BOTH) return true;
    if (!isSplittable(newest)) return false;
    this.value += SIZE_BYTES;
    this.valueLength = load<u32>(newest.value);
    this.operand = this.value + this.valueLength;
    this.operandLength -= SIZE_BYTES + this.valueLength;
    return true;
  }

  /** Needs the record so far not to be final. */
  under(older: RecordView): bool {
    const tag = older.tag;
    if (tag === DELETE || (this.isTimed && !this.joinTimes(older))) {
      if (this.tag === DELTA) this.takeOperandAsValue();
      this.tag = UPDATE;
      return true;
    }
    if (older.isApart) return false;
    if (this.tag === INSERT) return this.take(older);
    this.tag = tag === INSERT ? BOTH : tag;
    if (tag === DELTA) return this.addToOperand(older.value, older.valueLength);
    if (tag !== BOTH) return this.addToValue(older.value, older.valueLength);
    if (!isSplittable(older)) return false;
    const length = <usize>load<u32>(older.value);
    const value = older.value + SIZE_BYTES;
    return this.addToValue(value, length) && this.addToOperand(value + length, older.valueLength - SIZE_BYTES - length);
  }

  finish(): bool {
    if (this.tag === DELTA) this.takeOperandAsValue();
    if (this.tag !== BOTH) return true;
    if (max(this.valueLength, this.operandLength) > MAX_RESULT_BYTES) return false;
    const value = this.valueSum + SIZE_BYTES;
    store<u32>(this.valueSum, this.valueLength);
    memory.copy(value, this.value, this.valueLength);
    memory.copy(value + this.valueLength, this.operand, this.operandLength);
    this.value = this.valueSum;
    this.valueLength += SIZE_BYTES + this.operandLength;
    return true;
  }

  /** Returns false if the older record had expired before this one was written. */
  private joinTimes(older: RecordView): bool {
    const until = older.isTimed ? older.until : NEVER;
    if (this.first >= until) return false;
    if (this.first === SEPARATE) this.until = this.tag === INSERT && older.isRow ? until : max(this.until, until);
    else this.first = older.isTimed ? older.first : 0;
    return true;
  }

  private takeOperandAsValue(): void {
    this.value = this.operand;
    this.valueLength = this.operandLength;
  }

  private addToValue(older: usize, length: usize): bool {
    this.value = this.valueSum + SIZE_BYTES;
    this.valueLength = this.sum(older, length, this.value);
    return this.valueLength > 0;
  }

  private addToOperand(older: usize, length: usize): bool {
    const sum = this.operandSum;
    this.operandLength = this.sum(older, length, sum);
    this.operand = sum;
    this.operandSum = this.lastOperandSum;
    this.lastOperandSum = sum;
    return this.operandLength > 0;
  }

  private sum(older: usize, length: usize, out: usize): usize {
    return this.operator.combine(older, length, this.operand, this.operandLength, out);
  }
}
