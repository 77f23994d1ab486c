// One input of a merge: the records of some intervals, from leaves that the caller hands over one at a time.

import { BAD_LEAF, INTERVAL_ENDED, LEAF_CAPACITY, MAX_STORED_KEY_BYTES, MORE, OWN_TAGS } from '../protocol';
import { allocate, compare } from './bytes';
import { LeafReader } from './leaf-reader';
import { DELETE } from './record';

/** A bound may be one byte longer than a key. */
const MAX_BOUND_BYTES: usize = MAX_STORED_KEY_BYTES + 1;

@unmanaged
export class Source extends LeafReader {
  body: usize = allocate(LEAF_CAPACITY);
  /** The bounds of the current interval. A length of 0 says that there is none, or that it has been passed. */
  low: usize = allocate(MAX_BOUND_BYTES);
  lowLength: usize = 0;
  high: usize = allocate(MAX_BOUND_BYTES);
  highLength: usize = 0;
  /** For the rows of another store, the tag that each is to have. */
  retag: i32 = OWN_TAGS;
  /** Whether a merge would leave the current leaf's records as they are. */
  mayCopy: bool = false;
  hasEnded: bool = false;
  /** Eight bytes of the current key, which settle nearly every comparison. */
  word: u64 = 0;

  /** Sources are newest first, so a lower `age` wins. */
  constructor(public age: u32) {
    super();
  }

  /** Moves to the next record in the interval. Returns MORE, or else what the caller must see to first. */
  advance(): i32 {
    while (true) {
      const status = this.next();
      if (status !== MORE) return status;
      if (this.lowLength > 0) {
        if (compare(this.key, this.keyLength, this.low, this.lowLength) < 0) continue;
        this.lowLength = 0;
      }
      if (!this.isBelowHigh(this)) return INTERVAL_ENDED;
      if (this.retag === OWN_TAGS) return MORE;
      if (this.tag === DELETE) continue;
      if (!this.settle()) return BAD_LEAF;
      this.tag = this.retag;
      if (this.tag === DELETE) this.valueLength = 0;
      return MORE;
    }
  }

  isBelowHigh(entry: LeafReader): bool {
    return this.highLength === 0 || compare(entry.key, entry.keyLength, this.high, this.highLength) < 0;
  }
}
