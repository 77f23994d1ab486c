// The keys of an arena in order, for scans. Each is the address of its first record, and is sorted only once a scan asks.
//
// They lie in two sorted parts: the many old ones, and the recent ones. New keys are merged into the short part, so a
// scan after each write does not move the long one every time.

import { BYTES_PER_SORTED } from '../protocol';
import { allocate, compare } from './bytes';
import { keyAt, keyLengthAt } from './record';
import { ENTRY_BYTES, firstFrom, recordOf, Sorter } from './sort';

const KEY_BYTES: usize = 4;
const MAX_RECENT_BYTES: usize = 4096 * KEY_BYTES;
/** A search for each new key's place costs more than sorting all, unless the others are this many times as many. */
const MERGE_RATIO: usize = 8;

@unmanaged
export class KeyOrder {
  private start: usize;
  private oldEnd: usize = 0;
  private recentEnd: usize = 0;
  private end: usize = 0;
  /** The range deletes are listed from the far end of the same room, downward. */
  private top: usize = 0;
  rangeDeleteCount: u32 = 0;
  private scratch: usize;
  private sorter: Sorter = new Sorter();

  constructor(maxRecords: u32) {
    this.start = allocate(maxRecords * KEY_BYTES);
    this.scratch = allocate(maxRecords * BYTES_PER_SORTED);
    this.oldEnd = this.recentEnd = this.end = this.start;
    this.top = this.start + maxRecords * KEY_BYTES;
  }

  add(record: usize): void {
    store<u32>(this.end, record);
    this.end += KEY_BYTES;
  }

  addRangeDelete(record: usize): void {
    store<u32>(this.top - ++this.rangeDeleteCount * KEY_BYTES, record);
  }

  /** Counted from the oldest. */
  rangeDelete(index: u32): usize {
    return load<u32>(this.top - (index + 1) * KEY_BYTES);
  }

  /** Lists at `out` up to `limit` keys from one end of a range. Returns how many. */
  list(low: usize, lowLength: usize, high: usize, highLength: usize, reverse: bool, limit: u32, out: usize): u32 {
    this.catchUp();
    let old = firstFrom(this.start, this.oldEnd, KEY_BYTES, low, lowLength);
    let oldEnd = firstFrom(old, this.oldEnd, KEY_BYTES, high, highLength);
    let recent = firstFrom(this.oldEnd, this.recentEnd, KEY_BYTES, low, lowLength);
    let recentEnd = firstFrom(recent, this.recentEnd, KEY_BYTES, high, highLength);
    let count: u32 = 0;
    for (; count < limit && (old < oldEnd || recent < recentEnd); count++) {
      const nextOld = reverse ? oldEnd - KEY_BYTES : old;
      const nextRecent = reverse ? recentEnd - KEY_BYTES : recent;
      const takesOld = recent === recentEnd || (old < oldEnd && isBelow(nextOld, nextRecent) !== reverse);
      store<u32>(out + count * KEY_BYTES, recordOf(takesOld ? nextOld : nextRecent));
      if (takesOld && reverse) oldEnd -= KEY_BYTES;
      else if (takesOld) old += KEY_BYTES;
      else if (reverse) recentEnd -= KEY_BYTES;
      else recent += KEY_BYTES;
    }
    return count;
  }

  private catchUp(): void {
    if (this.end - this.oldEnd > MAX_RECENT_BYTES) {
      this.sortInto(this.start, this.oldEnd);
      this.oldEnd = this.end;
    } else if (this.recentEnd < this.end) this.sortInto(this.oldEnd, this.recentEnd);
    this.recentEnd = this.end;
  }

  /** Sorts all keys from `start` on, given that those up to `sortedEnd` are in order. */
  private sortInto(start: usize, sortedEnd: usize): void {
    if ((this.end - sortedEnd) * MERGE_RATIO > sortedEnd - start) sortedEnd = start;
    let entry = this.scratch;
    for (let key = sortedEnd; key < this.end; key += KEY_BYTES, entry += ENTRY_BYTES) store<u32>(entry, recordOf(key));
    this.sorter.sort(this.scratch, entry, entry);
    // From the highest down, each new key pushes up those above it.
    for (let to = this.end; entry > this.scratch; ) {
      entry -= ENTRY_BYTES;
      const record = recordOf(entry);
      // Where there is nothing to search, reading the key would be a cache miss for nothing.
      const above =
        sortedEnd === start ? start : firstFrom(start, sortedEnd, KEY_BYTES, keyAt(record), keyLengthAt(record));
      if (above < sortedEnd) memory.copy(to - (sortedEnd - above), above, sortedEnd - above);
      to -= sortedEnd - above + KEY_BYTES;
      store<u32>(to, record);
      sortedEnd = above;
    }
  }
}

function isBelow(a: usize, b: usize): bool {
  return compare(keyAt(recordOf(a)), keyLengthAt(recordOf(a)), keyAt(recordOf(b)), keyLengthAt(recordOf(b))) < 0;
}
