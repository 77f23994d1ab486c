import type { KeyRange } from '../codec/range.js';
import { copyRecord, type RecordView } from '../codec/record.js';
import type { Cursor } from '../fold/cursor.js';
import { type Bytes, LINE_BYTES } from '../util/bytes.js';

/** How many records are brought to the processor in one go. */
export const FETCHED_RECORDS = 64;

/** A readable index over some of a memtable's records, folded to one a key. */
export interface Layer {
  readonly size: number;
  /** The ranges deleted among these records. The layer's own records allow for them; all that is older is hidden. */
  readonly deletedRanges: readonly KeyRange[];
  /** `hash` is the key's. The result is good until the next call. */
  find(key: Bytes, hash: number): RecordView | undefined;
  cursor(range: KeyRange, reverse: boolean): Cursor;
  /** The layer as it is now, whatever is written later. */
  fixed(): Layer;
}

/**
 * Where a layer's records are. A reference is an offset in the arena, or for a key written more than once, the
 * complement of an offset in `folds`. Both only grow, so a reference stays good.
 */
export class Records {
  /** Keeps the optimizer from dropping the reads of `fetch`. */
  touched = 0;
  readonly #reach: number;

  /** `recordBytes` is the size of a usual record. */
  constructor(
    readonly arena: Bytes,
    readonly folds: Bytes,
    recordBytes = 0,
  ) {
    this.#reach = Math.min(recordBytes, 2 * LINE_BYTES) | 0;
  }

  load(reference: number, into: RecordView): RecordView {
    return reference >= 0 ? into.load(this.arena, reference) : into.load(this.folds, ~reference);
  }

  /**
   * In key order, each record is a miss in the processor's cache. Touching many in one tight loop lets those misses
   * overlap, which JavaScript has no other way to ask for.
   */
  fetch(references: Int32Array, start: number, end: number): void {
    const { array, capacity } = this.arena;
    const reach = this.#reach;
    let touched = 0;
    for (let index = start; index < end; index++) {
      const offset = references[index];
      if (offset < 0 || offset + reach > capacity) continue;
      touched += array[offset] + array[offset + (reach >> 1)] + array[offset + reach];
    }
    this.touched = touched;
  }

  addFolded(record: RecordView): number {
    const reference = ~this.folds.length;
    copyRecord(this.folds, record);
    return reference;
  }
}
