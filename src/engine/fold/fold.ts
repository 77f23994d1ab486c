// Two records for one key fold into one, whatever lies beneath them. A newer UPDATE or DELETE always wins. Otherwise:
//
//   older \ newer   INSERT w     DELTA e          BOTH(w, e)
//   UPDATE v        UPDATE v     UPDATE v+e       UPDATE v+e
//   DELETE          UPDATE w     UPDATE e         UPDATE w
//   INSERT v        INSERT v     BOTH(v+e, e)     BOTH(v+e, e)
//   DELTA d         DELTA d      DELTA d+e        DELTA d+e
//   BOTH(v, d)      BOTH(v, d)   BOTH(v+e, d+e)   BOTH(v+e, d+e)
//
// A record that expires has two times, and one more rule: if `newer.first >= older.until`, the older one counts as a DELETE.
// The result has the older `first` and the newer `until`.
//
// The table is associative, so reads, flushes and merges may each fold any neighbours and all come to the same value.

import { ID } from '../codec/key.js';
import { BOTH, DELETE, DELTA, INSERT, NEVER, RecordView, type Tag, UPDATE } from '../codec/record.js';
import { beginSized, endSized, readNumber, sizedValueEnd, writeNumber } from '../codec/value.js';
import { SEPARATE } from '../kernel/protocol.js';
import { Bytes } from '../util/bytes.js';
import { Combiner, Encoded, type Part, writeSide } from './combiner.js';
import { ADD, type Operator } from './operators.js';
import { addNumbers } from './sum.js';

const KEPT_BYTES = 64 * 1024;

/** Whether a record decides its key's value alone, so that nothing older need be read. */
export function isFinal(tag: Tag): boolean {
  return tag <= DELETE;
}

/** Turns a record that has nothing beneath it, and is not a DELETE, into the plain value that it amounts to. */
export function settle(record: RecordView): void {
  if (record.tag === BOTH) {
    record.valueEnd = sizedValueEnd(record.value, record.valueStart, record.valueEnd);
    record.valueStart += 4;
  }
  record.tag = UPDATE;
}

/** The records of one key, counted from the newest. Each is good until the next is asked for. */
export interface Group {
  readonly size: number;
  record(age: number): RecordView;
}

/**
 * Folds the records of one key, from the newest to the oldest: `start`, then `under` until it returns true or the
 * records run out, then `finish`. A record is needed only during the call that it is passed to.
 */
export class Fold {
  readonly #combiner: Combiner;
  readonly #adds: boolean;
  readonly #result = new RecordView();
  readonly #bytes = Bytes.allocate(256);
  /** Copies of the parts below. */
  readonly #copies = Bytes.allocate(256);
  #tag: Tag = UPDATE;
  #isTimed = false;
  #first = 0;
  #until = NEVER;
  /** The operands met so far, newest first, in the first `#operandCount` places. */
  readonly #operands: Part[] = [0];
  #operandCount = 0;
  /** The oldest value met, if it still counts, and how many of the operands are newer than it. */
  #value: Part | undefined;
  #operandsOverValue = 0;

  constructor(operator: Operator) {
    this.#combiner = new Combiner(operator, 'fold');
    this.#adds = operator === ADD;
  }

  /** All three steps at once. */
  all(group: Group): RecordView {
    const { size } = group;
    const newest = group.record(0);
    if (size === 1 || isFinal(newest.tag)) return newest;
    let final = this.start(newest);
    for (let age = 1; age < size && !final; age++) final = this.under(group.record(age));
    return this.finish(newest);
  }

  /** Begins with the newest record. Returns whether the result is final already. */
  start(record: RecordView): boolean {
    this.#isTimed = record.isTimed;
    this.#first = record.first;
    this.#until = record.until;
    return this.#restart(record);
  }

  #restart(record: RecordView): boolean {
    this.#operandCount = 0;
    this.#copies.reset(KEPT_BYTES);
    this.#take(record);
    this.#tag = record.tag;
    return isFinal(record.tag);
  }

  /** Folds in the next older record. Returns whether the result is final. */
  under(older: RecordView): boolean {
    if (older.tag === DELETE || (this.#isTimed && !this.#joinTimes(older))) this.#tag = UPDATE;
    else if (this.#tag === INSERT) return this.#restart(older);
    else {
      this.#take(older);
      this.#tag = older.tag === INSERT ? BOTH : older.tag;
    }
    return this.#tag === UPDATE;
  }

  /** The folded record, with the key of `keyed`. It is good until the next `finish`. */
  finish(keyed: RecordView): RecordView {
    const bytes = this.#bytes;
    const tag = this.#tag;
    bytes.reset(KEPT_BYTES);
    if (tag === BOTH) {
      const start = beginSized(bytes);
      this.#write(this.#value, this.#operandsOverValue);
      endSized(bytes, start);
    }
    if (tag >= DELTA || this.#value === undefined) this.#write(undefined, this.#operandCount);
    else this.#write(this.#value, this.#operandsOverValue);
    const result = this.#result;
    result.copyFrom(keyed);
    result.tag = tag;
    result.setTimes(this.#isTimed, this.#first, this.#until);
    result.value = bytes;
    result.valueStart = 0;
    result.valueEnd = bytes.length;
    return result;
  }

  /** Returns false if the older record had expired before the newer ones were written. */
  #joinTimes({ first, until, key, keyStart }: RecordView): boolean {
    if (this.#first >= until) return false;
    // Rows of separate stores combine and take the latest expiry, or else the winner keeps its own. Ids take the latest.
    const olderWins = this.#tag === INSERT && key.array[keyStart] !== ID;
    if (this.#first === SEPARATE) this.#until = olderWins ? until : Math.max(this.#until, until);
    else this.#first = first;
    return true;
  }

  #take({ tag, value: bytes, valueStart, valueEnd }: RecordView): void {
    this.#operandsOverValue = this.#operandCount;
    if (tag === DELTA) {
      this.#value = undefined;
      this.#addOperand(this.#copy(bytes, valueStart, valueEnd));
    } else if (tag === BOTH) {
      const split = sizedValueEnd(bytes, valueStart, valueEnd);
      this.#value = this.#copy(bytes, valueStart + 4, split);
      this.#operands[this.#operandCount++] = this.#copy(bytes, split, valueEnd);
    } else this.#value = this.#copy(bytes, valueStart, valueEnd);
  }

  #copy(source: Bytes, start: number, end: number): Part {
    const number = readNumber(source, start, end);
    if (number !== undefined) return number;
    // Large parts together could pass the size of any one buffer.
    const copies = end - start > KEPT_BYTES ? Bytes.allocate(end - start) : this.#copies;
    copies.append(source, start, end);
    return new Encoded(copies, copies.length - (end - start), copies.length);
  }

  #addOperand(older: Part): void {
    const last = this.#operandCount - 1;
    const sum = last < 0 ? undefined : this.#quickSum(older, this.#operands[last]);
    if (sum === undefined) this.#operands[this.#operandCount++] = older;
    else this.#operands[last] = sum;
  }

  /** Counters are the common case, and need no list and no combiner. */
  #quickSum(older: Part, newer: Part): number | undefined {
    if (!this.#adds || typeof older !== 'number' || typeof newer !== 'number') return undefined;
    const sum = addNumbers(older, newer);
    return Math.abs(sum) <= Number.MAX_SAFE_INTEGER ? sum : undefined;
  }

  /** Appends what a value, or none, and the newest `count` operands come to. */
  #write(value: Part | undefined, count: number): void {
    const operands = this.#operands;
    let sole: Part | undefined;
    if (count === 0) sole = value;
    else if (count === 1) sole = value === undefined ? operands[0] : this.#quickSum(value, operands[0]);
    if (typeof sole === 'number') writeNumber(this.#bytes, sole);
    else if (sole !== undefined) writeSide(this.#bytes, sole);
    else {
      const parts = operands.slice(0, count);
      if (value !== undefined) parts.push(value);
      this.#combiner.write(this.#bytes, parts.reverse());
      // So that the copies of an earlier, longer list can be collected.
      operands.length = this.#operandCount;
    }
  }
}
