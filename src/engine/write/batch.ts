import type { Distinct } from '../codec/distinct.js';
import type { Key } from '../codec/key.js';
import { MAX_BATCH_BYTES, MAX_VALUE_BYTES, tooLarge } from '../codec/limits.js';
import { DELETE, DELTA, INSERT, type Tag, UPDATE } from '../codec/record.js';
import { isInert } from '../codec/value.js';
import { type Bounds, rangeToDelete } from '../config/query.js';
import { type Claim, claimIn, type IdOptions, ttlIn, type WriteOptions } from '../config/write-options.js';
import type { Operator } from '../fold/operators.js';
import { RecordBuffer } from '../memtable/record-buffer.js';
import { refuseExtraAfterKey, refuseOptions } from '../util/checks.js';
import { RunfoldError } from '../util/errors.js';

/** A delta's operand. For objects that are combined field by field, it may leave fields out. */
export type Operand<V> = V extends Distinct
  ? Distinct | Key
  : V extends number | bigint
    ? number | bigint
    : V extends readonly unknown[] | Uint8Array | Date | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>
      ? V
      : V extends object
        ? { [Field in keyof V]?: Operand<V[Field]> }
        : V;

type Commit = (buffer: RecordBuffer, claim: Claim | undefined) => Promise<unknown>;

/**
 * Writes that take effect together at `commit`, or not at all, for readers and across crashes. A bad key or value
 * throws at its own call and leaves the batch as it was.
 */
export class Batch<K extends Key = Key, V = unknown> {
  #buffer: RecordBuffer | undefined;
  readonly #operator: Operator;
  readonly #hasExpiry: boolean;
  readonly #commit: Commit;

  /** @internal */
  constructor(operator: Operator, hasExpiry: boolean, commit: Commit) {
    this.#hasExpiry = hasExpiry;
    this.#buffer = RecordBuffer.take();
    this.#operator = operator;
    this.#commit = commit;
  }

  put(key: K, value: V, options?: WriteOptions): this;
  put(key: K, value: V, options: unknown = undefined): this {
    return this.#add(UPDATE, key, value, options === undefined ? undefined : ttlIn('put', options, this.#hasExpiry));
  }

  insert(key: K, value: V, options?: WriteOptions): this;
  insert(key: K, value: V, options: unknown = undefined): this {
    return this.#add(INSERT, key, value, options === undefined ? undefined : ttlIn('insert', options, this.#hasExpiry));
  }

  delete(key: K): this;
  delete(key: K, extra: unknown = undefined): this {
    refuseOptions('delete', extra);
    return this.#add(DELETE, key, undefined, undefined);
  }

  delta(key: K, operand: Operand<V>, options?: WriteOptions): this;
  delta(key: K, operand: Operand<V>, options: unknown = undefined): this {
    return this.#add(DELTA, key, operand, options === undefined ? undefined : ttlIn('delta', options, this.#hasExpiry));
  }

  deleteRange(range: Bounds<K>): this;
  deleteRange(range: Bounds<K>, extra: unknown = undefined): this {
    refuseExtraAfterKey('deleteRange', extra);
    return this.#append(RecordBuffer.take().addRangeDelete(rangeToDelete(range)));
  }

  /** Applies the writes at once. The promise is like that of a single write. The batch cannot be used again. */
  commit(): Promise<void>;
  /** Resolves with true, or once the earlier write is durable with false if that id was applied before. */
  commit(options: IdOptions): Promise<boolean>;
  commit(options: unknown = undefined): Promise<unknown> {
    const claim = claimIn(options);
    if (claim === undefined) refuseExtraAfterKey('commit', options);
    const buffer = this.#open();
    // The commit may flush, and so run the user's operator, which must find the batch closed.
    this.#buffer = undefined;
    try {
      return this.#commit(buffer, claim);
    } catch (error) {
      this.#buffer = buffer;
      throw error;
    }
  }

  #add(tag: Tag, key: unknown, value: unknown, ttlMs: number | undefined): this {
    const { operandRule } = this.#operator;
    const buffer = this.#open();
    // A getter may use this batch, so a record that could have one is encoded apart. So is one that may pass the limit.
    if (!isInert(key) || !isInert(value) || buffer.roughLength > MAX_BATCH_BYTES - 2 * MAX_VALUE_BYTES) {
      return this.#append(RecordBuffer.take().add(tag, key, value, operandRule, ttlMs));
    }
    buffer.add(tag, key, value, operandRule, ttlMs);
    return this;
  }

  #append(record: RecordBuffer): this {
    const buffer = this.#open();
    if (buffer.length + record.length > MAX_BATCH_BYTES) throw tooLarge('batch');
    buffer.append(record);
    record.recycle();
    return this;
  }

  #open(): RecordBuffer {
    if (this.#buffer !== undefined) return this.#buffer;
    throw new RunfoldError('RUNFOLD_CLOSED', 'This batch has been committed. Begin another with batch().');
  }
}
