import { isEmpty, type KeyRange } from '../codec/range.js';
import {
  copyRecord,
  DELETE,
  endRecord,
  expiryAfter,
  keyEndAt,
  NEVER,
  RANGE_DELETE,
  type RecordView,
  recordEndAt,
  type Tag,
  TIMED,
  TIMES_BYTES,
  writeRangeDelete,
  writeRecord,
  writeTimes,
} from '../codec/record.js';
import type { OperandRule } from '../codec/structure-writer.js';
import { Bytes, copy } from '../util/bytes.js';
import { Pool } from '../util/pool.js';
import { Sketch } from './sketch.js';
import { Tally } from './tally.js';

/** A large batch goes on in a new part after this, so that it is not copied each time it grows. */
const PART_BYTES = 4 * 1024 * 1024;
/** For fewer records than this, a sketch costs more than it saves. */
const MIN_SKETCHED = 8;

const spares = new Pool(2, () => new RecordBuffer());

/** Records one after another in a buffer, on their way to a memtable. A batch is one. */
export class RecordBuffer extends Tally {
  readonly #parts = [Bytes.allocate(1024)];
  /** The last of them, and the length of the others. */
  #bytes = this.#parts[0];
  #earlierLength = 0;
  /** The records that come after those in `#bytes`. */
  #sketch: Sketch | undefined;

  /** An empty one that nobody else can reach, until `recycle`. */
  static take(): RecordBuffer {
    return spares.take();
  }

  /** Each holds whole records. */
  get parts(): readonly Bytes[] {
    this.#sketch?.moveTo(this.#bytes);
    return this.#parts;
  }

  get length(): number {
    this.#sketch?.moveTo(this.#bytes);
    return this.roughLength;
  }

  /** Its length, less that of the last few records. It is quicker to tell. */
  get roughLength(): number {
    return this.#earlierLength + this.#bytes.length;
  }

  clear(): void {
    [this.#bytes] = this.parts;
    if (this.#earlierLength > 0) this.#parts.length = 1;
    this.#bytes.reset(2 * PART_BYTES);
    this.#earlierLength = this.records = this.deletes = this.rangeDeletes = 0;
    this.first = this.until = NEVER;
  }

  recycle(): void {
    this.clear();
    spares.give(this);
  }

  /** Encodes a write, or throws and stays as it was. See `writeRecord` for who may reach the buffer meanwhile. */
  add(tag: Tag, key: unknown, value: unknown, rule: OperandRule | undefined, until?: number): this {
    if (
      this.records >= MIN_SKETCHED &&
      until === undefined &&
      rule?.converts !== true &&
      Sketch.takes(tag, key, value)
    ) {
      this.#sketch ??= new Sketch();
      if (this.#sketch.isFull) this.#tail();
      this.#sketch.add(tag, key, value, rule);
    } else writeRecord(this.#tail(), tag, key, value, rule, until);
    this.count(tag);
    return this;
  }

  addRecord(record: RecordView): void {
    copyRecord(this.#tail(), record);
    this.count(record.tag);
    if (record.isTimed) this.countTimes(record.tag, record.first, record.until);
  }

  /**
   * The same writes, made at the time `now`, in a buffer that takes this one's place. Until then a write's `until` is its
   * own time to live, if it has one.
   */
  stamped(now: number, ttlMs: number): RecordBuffer {
    const stamped = RecordBuffer.take();
    for (const part of this.parts) stamped.#appendStamped(part, now, ttlMs);
    [stamped.records, stamped.deletes, stamped.rangeDeletes] = [this.records, this.deletes, this.rangeDeletes];
    this.recycle();
    return stamped;
  }

  /** Every write to a store with expiry passes through here, so it works on the bytes. */
  #appendStamped(part: Bytes, now: number, ttlMs: number): void {
    const { view } = part;
    const out = this.#tail();
    for (let at = 0, end = 0; at < part.length; at = end) {
      const keyEnd = keyEndAt(view, at);
      const hasOwn = view.getUint8(at) === TIMED;
      const tag = view.getUint8(hasOwn ? keyEnd : at);
      const start = out.length;
      end = recordEndAt(view, at);
      out.reserve(end - at + TIMES_BYTES);
      copy(part, at, tag === DELETE || tag === RANGE_DELETE ? end : keyEnd, out, start);
      out.length += end - at;
      if (tag === DELETE || tag === RANGE_DELETE) continue;
      const until = expiryAfter(now, hasOwn ? view.getFloat64(keyEnd + 9, true) : ttlMs);
      copy(
        part,
        hasOwn ? keyEnd + TIMES_BYTES : keyEnd,
        end,
        out,
        writeTimes(out, start + keyEnd - at, tag, now, until),
      );
      if (!hasOwn) out.length += TIMES_BYTES;
      endRecord(out, start, TIMED, start + keyEnd - at);
      this.countTimes(tag, now, until);
    }
  }

  addRangeDelete(range: KeyRange): this {
    if (isEmpty(range)) return this;
    writeRangeDelete(this.#tail(), range);
    this.count(RANGE_DELETE);
    return this;
  }

  append(other: RecordBuffer): void {
    for (const part of other.parts) this.#tail().append(part, 0, part.length);
    this.countAll(other);
  }

  /** Where the next record goes. */
  #tail(): Bytes {
    this.#sketch?.moveTo(this.#bytes);
    if (this.#bytes.length < PART_BYTES) return this.#bytes;
    this.#earlierLength += this.#bytes.length;
    // What is never touched costs nothing.
    this.#bytes = Bytes.allocate(2 * PART_BYTES);
    this.#parts.push(this.#bytes);
    return this.#bytes;
  }
}
