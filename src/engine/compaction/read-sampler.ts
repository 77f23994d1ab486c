import type { Bound } from '../codec/range.js';
import type { Signal } from '../util/deferred.js';

// What readers lose to an unmerged store, as the number of bytes that a merge would move in the same time.
export const PROBE_WASTE = 16;
export const SEEK_WASTE = 512;
export const DELETED_RECORD_WASTE = 16;
/** Counting scans a key, or looks one up in the oldest run, only because newer keys lie above that run. */
export const COUNTING_WASTE = { scanned: 8, lookedUp: 512 };

/** Readers must waste this share of a merge's cost before it is done for their sake. */
const WASTE_SHARE = 1 / 4;
const MIN_WASTE = 256 * 1024;
const MAX_HOT_KEYS = 8;

/**
 * Finds where merging would help readers most, with no bookkeeping: whichever read takes the waste past a threshold
 * names its key. So a place is named in proportion to the waste there, and merging never costs much more than it saves.
 */
export class ReadSampler {
  /** The keys that were named and have not had their merge, newest last. */
  readonly hotKeys: Bound[] = [];
  /** How many have been named in all. */
  named = 0;
  /** How many of them by reads that any key in a memtable slows down. */
  namedForFlush = 0;
  #threshold = Infinity;
  #waste = 0;

  constructor(private readonly changed: Signal) {}

  /** `bytes` is what one such merge would move. */
  weighAgainst(bytes: number): void {
    this.#threshold = Math.max(bytes * WASTE_SHARE, MIN_WASTE);
  }

  /** Returns whether the caller is to `name` its key. */
  add(waste: number): boolean {
    this.#waste += waste;
    return this.#waste >= this.#threshold;
  }

  name(key: Bound): void {
    this.#waste = 0;
    this.named++;
    if (this.hotKeys.push(key) > MAX_HOT_KEYS) this.hotKeys.shift();
    this.changed.notify();
  }
}
