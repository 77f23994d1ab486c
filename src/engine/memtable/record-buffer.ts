import { isEmpty, type KeyRange } from '../codec/range.js';
import { RANGE_DELETE, type Tag, writeRangeDelete, writeRecord } from '../codec/record.js';
import type { OperandCheck } from '../codec/structure-writer.js';
import { Bytes } from '../util/bytes.js';
import { Pool } from '../util/pool.js';
import { Sketch } from './sketch.js';
import { Tally } from './tally.js';

const MAX_SPARE_BYTES = 4 * 1024 * 1024;
/** For fewer records than this, a sketch costs more than it saves. */
const MIN_SKETCHED = 8;

const spares = new Pool(2, () => new RecordBuffer());

/** Records one after another in a buffer, on their way to a memtable. A batch is one. */
export class RecordBuffer extends Tally {
  readonly #bytes = Bytes.allocate(1024);
  /** The records that come after those in `#bytes`. */
  #sketch: Sketch | undefined;

  /** An empty one that nobody else can reach, until `recycle`. */
  static take(): RecordBuffer {
    return spares.take();
  }

  get bytes(): Bytes {
    this.#sketch?.moveTo(this.#bytes);
    return this.#bytes;
  }

  /** The length of `bytes`, less that of the last few records. It is quicker to tell. */
  get roughLength(): number {
    return this.#bytes.length;
  }

  clear(): void {
    this.bytes.length = this.records = this.deletes = this.rangeDeletes = 0;
  }

  recycle(): void {
    this.clear();
    if (this.#bytes.capacity <= MAX_SPARE_BYTES) spares.give(this);
  }

  /** Encodes a write, or throws and stays as it was. See `writeRecord` for who may reach the buffer meanwhile. */
  add(tag: Tag, key: unknown, value: unknown, check: OperandCheck | undefined): this {
    if (this.records >= MIN_SKETCHED && Sketch.takes(tag, key, value)) {
      this.#sketch ??= new Sketch();
      if (this.#sketch.isFull) this.#sketch.moveTo(this.#bytes);
      this.#sketch.add(tag, key, value, check);
    } else writeRecord(this.bytes, tag, key, value, check);
    this.count(tag);
    return this;
  }

  addRangeDelete(range: KeyRange): this {
    if (isEmpty(range)) return this;
    writeRangeDelete(this.bytes, range);
    this.count(RANGE_DELETE);
    return this;
  }

  append(other: RecordBuffer): void {
    const { bytes } = other;
    this.bytes.append(bytes, 0, bytes.length);
    this.countAll(other);
  }
}
