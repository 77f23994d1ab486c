// Writes out the records of an arena: sorted, less what its range deletes cover, and folded to one a key.

import { DONE, FOREIGN, MORE, SUPERSEDED } from '../protocol';
import { LINE_BYTES } from './bytes';
import { Fold } from './fold';
import { LeafWriter } from './leaf-writer';
import { endOf, RANGE_DELETE, RecordView, tagAt } from './record';
import { ENTRY_BYTES, firstFrom, recordOf, SAME_KEY, Sorter, setWord, wordOf } from './sort';

/** A flag in the word of a sorted entry, beside SAME_KEY. */
const DELETED: u32 = 2;
/** How many records are brought to the processor in one go. */
const FETCHED_BYTES: usize = 64 * ENTRY_BYTES;

@unmanaged
export class Flush {
  /** Keeps the optimizer from dropping the reads of `fetch`. */
  touched: u32 = 0;
  /** The entries of the current key, oldest first. */
  private groupStart: usize = 0;
  private groupEnd: usize = 0;
  /** Where the entries of the records end. */
  private end: usize = 0;
  private tombstonesEnd: usize = 0;
  private fetchedEnd: usize = 0;
  /** How far into a usual record `fetch` reaches. */
  private reach: usize = 0;
  private view: RecordView = new RecordView();
  private sorter: Sorter = new Sorter();

  constructor(
    private writer: LeafWriter,
    private fold: Fold,
  ) {}

  /**
   * Sorts the `count` records from `start` to `end`, in the room at `entries`. Those before `tombstonesEnd` are DELETE
   * records that stand for the range deletes in older runs, and so outlive them.
   */
  sort(start: usize, tombstonesEnd: usize, end: usize, count: usize, entries: usize): void {
    const listEnd = entries + count * ENTRY_BYTES;
    // The range deletes are listed from the far end, so the newest comes first.
    let rangeDeletes = listEnd;
    let next = entries;
    for (let record = start; record < end; record = endOf(record)) {
      if (tagAt(record) === SUPERSEDED) continue;
      if (tagAt(record) === RANGE_DELETE) rangeDeletes -= ENTRY_BYTES;
      else next += ENTRY_BYTES;
      store<u32>(tagAt(record) === RANGE_DELETE ? rangeDeletes : next - ENTRY_BYTES, record);
    }
    this.groupEnd = this.fetchedEnd = entries;
    this.end = next;
    this.tombstonesEnd = tombstonesEnd;
    this.reach = min((end - start) / max<usize>(count, 1), 2 * LINE_BYTES);
    this.sorter.sort(entries, next, listEnd);
    if (rangeDeletes === listEnd) return;
    const skips = listEnd - entries;
    for (let entry = entries; entry <= next; entry += ENTRY_BYTES) store<u32>(entry + skips, entry);
    for (let at = rangeDeletes; at < listEnd; at += ENTRY_BYTES) this.deleteRange(entries, skips, recordOf(at));
  }

  get groupSize(): usize {
    return (this.groupEnd - this.groupStart) / ENTRY_BYTES;
  }

  /** One of the current key's records, counted from the newest. */
  groupRecord(age: usize): RecordView {
    return this.view.pointAt(recordOf(this.groupEnd - (age + 1) * ENTRY_BYTES));
  }

  run(): i32 {
    let status = MORE;
    while (status === MORE) {
      let start = this.groupEnd;
      if (start === this.end) return DONE;
      let end = start + ENTRY_BYTES;
      while (end < this.end && (wordOf(end) & SAME_KEY) !== 0) end += ENTRY_BYTES;
      if (end > this.fetchedEnd) this.fetch(start, min(end + FETCHED_BYTES, this.end));
      const oldest = recordOf(start);
      while (start < end && (wordOf(start) & DELETED) !== 0) start += ENTRY_BYTES;
      if (oldest < this.tombstonesEnd && start > this.groupEnd) {
        start -= ENTRY_BYTES;
        store<u32>(start, oldest);
      }
      this.groupStart = start;
      this.groupEnd = end;
      if (start < end) status = this.writeGroup();
    }
    return status;
  }

  private writeGroup(): i32 {
    const newest = this.groupRecord(0);
    const size = this.groupSize;
    if (size === 1 || newest.isFinal) return this.writer.write(newest);
    const fold = this.fold;
    if (!fold.start(newest)) return FOREIGN;
    for (let age: usize = 1; age < size && !fold.isFinal; age++) if (!fold.under(this.groupRecord(age))) return FOREIGN;
    return fold.finish() ? this.writer.write(fold) : FOREIGN;
  }

  /** In key order, each record is a miss in the processor's cache. Touching many in one tight loop lets those overlap. */
  private fetch(start: usize, end: usize): void {
    const reach = this.reach;
    let touched: u32 = 0;
    for (let entry = max(start, this.fetchedEnd); entry < end; entry += ENTRY_BYTES) {
      const record = recordOf(entry);
      touched += <u32>load<u8>(record) + load<u8>(record + (reach >> 1)) + load<u8>(record + reach);
    }
    this.touched = touched;
    this.fetchedEnd = end;
  }

  /** Flags the records that a range delete covers, and that were written before it, unless a newer one has covered them. */
  private deleteRange(entries: usize, skips: usize, record: usize): void {
    const range = this.view.pointAt(record);
    const end = firstFrom(entries, this.end, ENTRY_BYTES, range.value, range.valueLength);
    const start = firstFrom(entries, end, ENTRY_BYTES, range.key, range.keyLength);
    for (let at = firstUncovered(start, skips); at < end; at = firstUncovered(at, skips)) {
      if (recordOf(at) < record) setWord(at, wordOf(at) | DELETED);
      store<u32>(at + skips, at + ENTRY_BYTES);
    }
  }
}

/**
 * At the distance `skips` from each entry is its own address, or once it is covered, that of a later entry. This is a
 * union-find with path halving, which keeps many wide range deletes from taking quadratic time.
 */
function firstUncovered(entry: usize, skips: usize): usize {
  for (let next = <usize>load<u32>(entry + skips); next !== entry; next = load<u32>(entry + skips)) {
    const further = <usize>load<u32>(next + skips);
    store<u32>(entry + skips, further);
    entry = further;
  }
  return entry;
}
