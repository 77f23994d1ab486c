import { isEmpty, type KeyRange } from '../codec/range.js';
import {
  DELETE,
  RANGE_DELETE,
  RecordView,
  recordEndAt,
  type Tag,
  writeRangeDelete,
  writeRecord,
} from '../codec/record.js';
import type { OperandCheck } from '../codec/structure-writer.js';
import { Bytes } from '../util/bytes.js';
import { Pool } from '../util/pool.js';
import type { Span } from './sorted-layer.js';

/** A reader may have to sort a whole memtable, so one of tiny records is closed before its bytes run out. */
const MIN_RECORD_LIMIT = 1 << 18;
const BYTES_PER_RECORD_LIMIT = 128;
/** Each range delete is work for every scan until it is flushed. */
const MAX_RANGE_DELETES = 256;
const MAX_SPARE_BYTES = 4 * 1024 * 1024;

const spares = new Pool(2, () => new RecordBuffer(Bytes.allocate(1024)));

/** Records one after another in a buffer, and a tally of them. A batch is one, and so is a memtable. */
export class RecordBuffer {
  records = 0;
  deletes = 0;
  rangeDeletes = 0;

  constructor(readonly bytes: Bytes) {}

  /** An empty one that nobody else can reach, until `recycle`. */
  static take(): RecordBuffer {
    return spares.take();
  }

  recycle(): void {
    this.bytes.length = this.records = this.deletes = this.rangeDeletes = 0;
    if (this.bytes.capacity <= MAX_SPARE_BYTES) spares.give(this);
  }

  /** Encodes a write, or throws and stays as it was. See `writeRecord` for who may reach the buffer meanwhile. */
  add(tag: Tag, key: unknown, value: unknown, check: OperandCheck | undefined): this {
    writeRecord(this.bytes, tag, key, value, check);
    this.#count(tag);
    return this;
  }

  addRangeDelete(range: KeyRange): this {
    if (isEmpty(range)) return this;
    writeRangeDelete(this.bytes, range);
    this.#count(RANGE_DELETE);
    return this;
  }

  /** Counts a record that was just written to `bytes`. */
  #count(tag: Tag): void {
    this.records++;
    if (tag === DELETE) this.deletes++;
    else if (tag === RANGE_DELETE) this.rangeDeletes++;
  }

  append(other: RecordBuffer): void {
    this.bytes.append(other.bytes, 0, other.bytes.length);
    this.records += other.records;
    this.deletes += other.deletes;
    this.rangeDeletes += other.rangeDeletes;
  }

  /** Appends whole records that have not been counted. */
  appendRecords(source: Bytes, start: number, end: number): void {
    this.bytes.append(source, start, end);
    for (let offset = start; offset < end; offset = recordEndAt(source.view, offset)) this.#count(source.array[offset]);
  }

  /** The ranges of its range deletes. */
  deletedRanges(): KeyRange[] {
    const { bytes } = this;
    const ranges: KeyRange[] = [];
    for (let offset = 0; ranges.length < this.rangeDeletes; offset = recordEndAt(bytes.view, offset)) {
      if (bytes.array[offset] === RANGE_DELETE) ranges.push(new RecordView().load(bytes, offset).range);
    }
    return ranges;
  }

  /** All that it holds now. */
  get span(): Span {
    return { start: 0, end: this.bytes.length, records: this.records };
  }

  /** Whether it is time to flush, for a memtable of `memtableBytes`. */
  isFull(memtableBytes: number): boolean {
    if (this.bytes.length >= memtableBytes || this.rangeDeletes >= MAX_RANGE_DELETES) return true;
    return this.records >= MIN_RECORD_LIMIT && this.records * BYTES_PER_RECORD_LIMIT >= memtableBytes;
  }
}
