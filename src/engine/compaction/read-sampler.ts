import type { Bound } from '../codec/range.js';

// What readers lose to an unmerged store, as the number of bytes that a merge would move in the same time.
export const PROBE_WASTE = 16;
export const SEEK_WASTE = 512;
export const DELETED_RECORD_WASTE = 16;

/**
 * Finds where merging would help readers most, with no bookkeeping: whichever read takes the waste past a threshold
 * names its key. So a place is named in proportion to the waste there, and merging never costs much more than it saves.
 */
export class ReadSampler {
  threshold = Infinity;
  #waste = 0;
  onHot: (key: Bound) => void = () => {};

  /** Returns whether the caller is to `mark` its key. */
  add(waste: number): boolean {
    this.#waste += waste;
    return this.#waste >= this.threshold;
  }

  mark(key: Bound): void {
    this.#waste = 0;
    this.onHot(key);
  }
}
