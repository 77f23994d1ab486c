import type { KeyRange } from '../codec/range.js';
import { DELETE, RANGE_DELETE, RecordView } from '../codec/record.js';
import { DeletedRanges } from '../memtable/deleted-ranges.js';
import type { RecordBuffer } from '../memtable/record-buffer.js';

/** A scan that passes this many deletes for each row says so. */
export const MIN_PASSED = 8;
const MAX_RANGES = 4096;
/** Each write has to be checked against the ranges. They are forgotten when that has cost more than finding them again. */
const MIN_CREDIT = 4096;

/**
 * Ranges in which scans have found only deletes, and nothing has been written since. Later scans pass over them unread.
 * A queue leaves its deletes in front of the next job, and no merge can keep up with a caller who reads after each one.
 */
export class EmptyRanges {
  ranges = new DeletedRanges();
  /** Changes with every write but a delete, so that a scan can tell whether what it saw still holds. */
  epoch = 0;
  readonly #record = new RecordView();
  #passed = 0;
  #unusedWrites = 0;

  /** `passed` is how many deletes the scan had to read. */
  add(range: KeyRange, passed: number): void {
    if (this.ranges.size >= MAX_RANGES) this.clear();
    this.ranges.add(range, Infinity);
    this.#passed += passed;
    this.#unusedWrites = 0;
  }

  /** Needs to be told of every write. While it has no ranges, a single one only has to change `epoch`. */
  noteWrites(batch: RecordBuffer): void {
    if (batch.records > batch.deletes + batch.rangeDeletes) this.epoch++;
    if (this.ranges.isEmpty) return;
    this.#unusedWrites += batch.records;
    if (this.#unusedWrites > MIN_CREDIT + this.#passed) this.clear();
    for (const part of this.ranges.isEmpty ? [] : batch.parts) {
      for (let at = 0; at < part.length; at = this.#record.valueEnd) {
        const { tag } = this.#record.load(part, at);
        if (tag !== DELETE && tag !== RANGE_DELETE) this.ranges.spare(this.#record.bound);
      }
    }
  }

  /** For when rows may have appeared anywhere. */
  clear(): void {
    this.epoch++;
    this.ranges = new DeletedRanges();
    this.#passed = this.#unusedWrites = 0;
  }
}
