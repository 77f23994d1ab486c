import { Bytes } from '../codec/bytes.js';
import { type Key, prepareKey } from '../codec/key.js';
import { MAX_BATCH_BYTES, tooLarge } from '../codec/limits.js';
import { isEmpty } from '../codec/range.js';
import {
  CLEAR,
  DELETE,
  DELTA,
  INSERT,
  prepareRecord,
  type Tag,
  UPDATE,
  writeClear,
  writeRecord,
} from '../codec/record.js';
import { RunfoldError } from '../errors.js';
import type { Operator } from '../fold/operators.js';
import { RecordBuffer } from '../memtable/memtable.js';
import { type Bounds, rangeToDelete } from './query.js';

/** A delta's operand. For objects that are combined field by field, it may leave fields out. */
export type Operand<V> = V extends number | bigint
  ? number | bigint
  : V extends readonly unknown[] | Uint8Array | Date | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>
    ? V
    : V extends object
      ? { [Field in keyof V]?: Operand<V[Field]> }
      : V;

const MAX_SPARE_BYTES = 4 * 1024 * 1024;
/** The buffer of the last batch to be committed, for the next. */
let spare: Bytes | undefined;

/**
 * Writes that take effect together at `commit`, or not at all, for readers and across crashes. A bad key or value
 * throws at its own call and leaves the batch as it was.
 */
export class Batch<K extends Key = Key, V = unknown> {
  #buffer: RecordBuffer | undefined;
  readonly #operator: Operator;
  readonly #commit: (buffer: RecordBuffer) => Promise<void>;

  /** @internal */
  constructor(operator: Operator, commit: (buffer: RecordBuffer) => Promise<void>) {
    this.#buffer = new RecordBuffer(spare ?? Bytes.allocate(1024));
    spare = undefined;
    this.#operator = operator;
    this.#commit = commit;
  }

  put(key: K, value: V): this {
    return this.#add(UPDATE, key, value);
  }

  insert(key: K, value: V): this {
    return this.#add(INSERT, key, value);
  }

  delete(key: K): this {
    return this.#add(DELETE, key, undefined);
  }

  delta(key: K, operand: Operand<V>): this {
    this.#operator.checkOperand(operand);
    return this.#add(DELTA, key, operand);
  }

  deleteRange(range: Bounds<K>): this {
    const keys = rangeToDelete(range);
    const buffer = this.#open();
    if (isEmpty(keys)) return this;
    const start = buffer.bytes.length;
    writeClear(buffer.bytes, keys);
    return this.#count(buffer, CLEAR, start);
  }

  /** Applies the writes at once. The promise is like that of a single write. The batch cannot be used again. */
  commit(): Promise<void> {
    const buffer = this.#open();
    const committed = this.#commit(buffer);
    this.#buffer = undefined;
    buffer.bytes.length = 0;
    if (buffer.bytes.capacity <= MAX_SPARE_BYTES) spare = buffer.bytes;
    return committed;
  }

  #add(tag: Tag, key: unknown, value: unknown): this {
    const preparedKey = prepareKey(key);
    const prepared = prepareRecord(tag, value);
    const buffer = this.#open();
    const start = buffer.bytes.length;
    writeRecord(buffer.bytes, tag, preparedKey, prepared);
    return this.#count(buffer, tag, start);
  }

  #count(buffer: RecordBuffer, tag: Tag, start: number): this {
    if (buffer.bytes.length > MAX_BATCH_BYTES) {
      buffer.bytes.length = start;
      throw tooLarge('batch');
    }
    buffer.count(tag);
    return this;
  }

  #open(): RecordBuffer {
    if (this.#buffer !== undefined) return this.#buffer;
    throw new RunfoldError('RUNFOLD_CLOSED', 'This batch has been committed. Begin another with batch().');
  }
}
