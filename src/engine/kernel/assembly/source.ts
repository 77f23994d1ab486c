// One input of a merge. The caller hands it one block after another: a tree's leaves, or records from a memtable.

import {
  BAD_BLOCK,
  BLOCK_CAPACITY,
  BLOCK_ENDED,
  INTERVAL_ENDED,
  MAX_BOUND_BYTES,
  MORE,
  NEVER,
  OWN_TAGS,
  SEPARATE,
} from '../protocol';
import { BlockReader, LEAF_RESTART_SHIFT } from './block-reader';
import { allocate, compare } from './bytes';
import { DELETE, endOf, INSERT } from './record';

@unmanaged
export class Source extends BlockReader {
  body: usize = allocate(BLOCK_CAPACITY);
  /** The bounds of the current interval. A length of 0 says that there is none. */
  low: usize = allocate(MAX_BOUND_BYTES);
  lowLength: usize = 0;
  high: usize = allocate(MAX_BOUND_BYTES);
  highLength: usize = 0;
  /** For the rows of another store, the tag that each is to have. */
  retag: i32 = OWN_TAGS;
  /** The time by which such rows are judged, and whether they are all to have times. */
  now: f64 = 0;
  timesAll: bool = false;
  /** The times that an ingest's commit gave the current tree, if `stampFirst` is above 0. See `Stamp` in tree/times.ts. */
  stampFirst: f64 = 0;
  stampUntil: f64 = 0;
  stampOverrides: bool = false;
  /** Whether a merge would leave the current leaf's records as they are. */
  mayCopy: bool = false;
  /** Whether it has still to find the interval's near end. */
  mustSeek: bool = false;
  isReversed: bool = false;
  hasEnded: bool = false;
  /** Eight bytes of the current key, which settle nearly every comparison. */
  word: u64 = 0;
  private hasLeaf: bool = false;
  /** In reverse, how many of the leaf's entries are still to come. */
  private left: u32 = 0;

  /** Sources are newest first, so a lower `age` wins. */
  constructor(public age: u32) {
    super();
  }

  begin(isReversed: bool): void {
    this.isReversed = isReversed;
    this.hasEnded = false;
    this.openRecords(0);
  }

  /** Returns whether the body can be a leaf. */
  openLeaf(length: usize, count: u32): bool {
    this.hasLeaf = true;
    this.left = count;
    return this.open(this.body, length, count, LEAF_RESTART_SHIFT);
  }

  /** The body holds records as an arena does, in the order in which they are wanted. */
  openRecords(length: usize): void {
    this.hasLeaf = this.mayCopy = false;
    this.position = 0;
    this.length = length;
  }

  /** Moves to the next record in the interval. Returns MORE, or else what the caller must see to first. */
  advance(): i32 {
    if (!this.hasLeaf) return this.nextRecord();
    if (this.isReversed) return this.retreat();
    while (true) {
      const status = this.mustSeek ? this.seek(this.low, this.lowLength, false) : this.next();
      this.mustSeek = false;
      if (status !== MORE) return status;
      if (!this.isBelowHigh(this)) return INTERVAL_ENDED;
      if (this.stampFirst > 0 && !this.stamp()) continue;
      if (this.retag === OWN_TAGS) return MORE;
      if (!this.isGoneAt(this.now)) return this.makeRow();
    }
  }

  /** Returns false for a row that had expired before the ingest took effect, and so is no write at all. */
  private stamp(): bool {
    if (this.tag === DELETE) return true;
    if (this.stampOverrides || !this.isTimed) this.until = this.stampUntil;
    this.first = this.stampFirst;
    this.isTimed = true;
    return this.until > this.first;
  }

  private makeRow(): i32 {
    // The caller settles a value that lies apart, when it reads it.
    if (!this.isApart && !this.settle()) return BAD_BLOCK;
    // An id is not final, so that the fold meets the same id in the other stores.
    this.tag = this.isRow ? this.retag : INSERT;
    if (!this.isTimed) this.until = NEVER;
    this.first = SEPARATE;
    this.isTimed = this.isTimed || this.timesAll;
    if (this.tag !== DELETE) return MORE;
    this.valueLength = 0;
    this.isApart = this.isTimed = false;
    return MORE;
  }

  isBelowHigh(entry: BlockReader): bool {
    return this.highLength === 0 || compare(entry.key, entry.keyLength, this.high, this.highLength) < 0;
  }

  private nextRecord(): i32 {
    if (this.position >= this.length) return BLOCK_ENDED;
    const record = this.body + this.position;
    this.pointAt(record);
    this.position = endOf(record) - this.body;
    return MORE;
  }

  private retreat(): i32 {
    if (this.mustSeek) {
      const status = this.seek(this.high, this.highLength, false);
      if (status === BAD_BLOCK) return status;
      if (status === MORE) this.left = this.index - 1;
      this.mustSeek = false;
    }
    do {
      if (this.left === 0) return BLOCK_ENDED;
      if (this.moveTo(--this.left) !== MORE) return BAD_BLOCK;
      if (compare(this.key, this.keyLength, this.low, this.lowLength) < 0) return INTERVAL_ENDED;
    } while (this.stampFirst > 0 && !this.stamp());
    return MORE;
  }
}
