import { blockMayHold, blockStart, buildFilter, FILTER_BLOCK_BYTES, hashKey } from '../codec/filter.js';
import { keyBuffers } from '../codec/key.js';
import { type Bound, type KeyRange, loadBound, union } from '../codec/range.js';
import { HEADER_BYTES, keyEndAt, RANGE_DELETE, RecordView, recordEndAt } from '../codec/record.js';
import type { Cursor } from '../fold/cursor.js';
import { type Fold, isFinal } from '../fold/fold.js';
import { Bytes, compare } from '../util/bytes.js';
import { KeyTest } from './key-test.js';
import { FETCHED_RECORDS, type Layer, Records } from './layer.js';
import { RadixSort, SORT_BYTES_PER_RECORD } from './radix-sort.js';

/** A stretch of an arena. */
export interface Span {
  readonly start: number;
  readonly end: number;
  readonly records: number;
}

/** A search costs as much as putting this many records in a filter, which is built once the searches have paid for it. */
const RECORDS_PER_SEARCH = 64;

/** A span of an arena, sorted and folded in one go. A reader makes one of a large backlog. */
export class SortedLayer implements Layer {
  readonly deletedRanges: readonly KeyRange[];
  readonly #records: Records;
  readonly #probe = new RecordView();
  #references: Int32Array;
  #filter: DataView | undefined;
  #searches = 0;

  /** With `only`, it leaves out the keys in other ranges. */
  constructor(
    arena: Bytes,
    readonly span: Span,
    fold: Fold,
    only?: KeyRange,
  ) {
    // For each record four bytes of offset, and after them all, room for the sort.
    const space = Bytes.allocate((4 + SORT_BYTES_PER_RECORD) * span.records);
    space.length = 4 * span.records;
    this.#records = new Records(arena, Bytes.allocate(0), (span.end - span.start) / span.records);
    const rangeDeletes: number[] = [];
    const all = new Int32Array(space.memory, 0, span.records);
    const order = all.subarray(0, collect(arena.view, span, only && new KeyTest(only), all, rangeDeletes));
    const sort = new RadixSort(this.#records, order, space);
    this.#references = order;
    const ranges = rangeDeletes.map((offset) => this.#probe.load(arena, offset).range);
    this.deletedRanges = union(ranges);
    const lastRangeDeletes = rangeDeletes.length > 0 ? this.#lastRangeDeletes(sort, rangeDeletes, ranges) : undefined;
    let size = 0;
    for (let start = 0; start < order.length; ) {
      const end = sort.advance();
      size = this.#foldRepeats(start, end, size, sort.repeats, lastRangeDeletes, fold);
      start = end;
    }
    sort.close();
    this.#references = order.subarray(0, size);
  }

  get size(): number {
    return this.#references.length;
  }

  find(key: Bytes, hash: number): RecordView | undefined {
    if (this.#filter === undefined && ++this.#searches * RECORDS_PER_SEARCH > this.span.records) this.#buildFilter();
    const filter = this.#filter;
    if (filter !== undefined && !blockMayHold(filter, blockStart(hash, filter.byteLength / FILTER_BLOCK_BYTES), hash)) {
      return undefined;
    }
    const index = this.#firstFrom(key);
    return index < this.size && this.#compareAt(index, key) === 0 ? this.#probe : undefined;
  }

  cursor(range: KeyRange, reverse: boolean): Cursor {
    return new SortedCursor(
      this.#records,
      this.#references,
      this.#indexOf(range.low),
      this.#indexOf(range.high),
      reverse,
    );
  }

  fixed(): Layer {
    return this;
  }

  /** For each record, the offset of the last range delete that covers its key. Records before that offset are gone. */
  #lastRangeDeletes(sort: RadixSort, rangeDeletes: readonly number[], ranges: readonly KeyRange[]): Int32Array {
    while (sort.advance() < this.size);
    const last = new Int32Array(this.size);
    for (const [index, { low, high }] of ranges.entries())
      last.fill(rangeDeletes[index], this.#indexOf(low), this.#indexOf(high));
    return last;
  }

  /** Leaves one reference a key of a sorted stretch, in place after the `size` before them. Returns the new size. */
  #foldRepeats(
    from: number,
    to: number,
    size: number,
    repeats: Uint8Array,
    lastRangeDeletes: Int32Array | undefined,
    fold: Fold,
  ): number {
    const references = this.#references;
    for (let start = from, end = from + 1; start < to; start = end++) {
      while (end < to && repeats[end] === 1) end++;
      if (lastRangeDeletes !== undefined) while (start < end && references[start] < lastRangeDeletes[start]) start++;
      if (start < end) references[size++] = end - start === 1 ? references[start] : this.#foldKey(start, end, fold);
    }
    return size;
  }

  #foldKey(start: number, end: number, fold: Fold): number {
    const references = this.#references;
    const { arena } = this.#records;
    const probe = this.#probe;
    const newest = references[end - 1];
    if (isFinal(arena.array[newest])) return newest;
    let final = fold.start(probe.load(arena, newest));
    for (let index = end - 2; index >= start && !final; index--)
      final = fold.under(probe.load(arena, references[index]));
    return this.#records.addFolded(fold.finish(probe));
  }

  #buildFilter(): void {
    const { arena } = this.#records;
    const hashes = Bytes.allocate(4 * this.span.records);
    for (let offset = this.span.start; offset < this.span.end; offset = recordEndAt(arena.view, offset)) {
      hashes.appendUint32(hashKey(arena, offset + HEADER_BYTES, keyEndAt(arena.view, offset)));
    }
    this.#filter = new DataView(buildFilter(hashes).slice().buffer);
  }

  #indexOf(bound: Bound): number {
    const key = loadBound(keyBuffers.take(), bound);
    const index = this.#firstFrom(key);
    keyBuffers.give(key);
    return index;
  }

  #firstFrom(key: Bytes): number {
    let low = 0;
    let high = this.size;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#compareAt(middle, key) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #compareAt(index: number, key: Bytes): number {
    const probe = this.#records.load(this.#references[index], this.#probe);
    return compare(probe.key.view, probe.keyStart, probe.keyEnd, key.view, 0, key.length);
  }
}

/** Lists the offsets of a span's records, and apart those of its range deletes. Returns how many records. */
function collect(
  view: DataView,
  span: Span,
  only: KeyTest | undefined,
  order: Int32Array,
  rangeDeletes: number[],
): number {
  let count = 0;
  for (let offset = span.start, { end } = span; offset < end; offset = recordEndAt(view, offset)) {
    if (view.getUint8(offset) === RANGE_DELETE) rangeDeletes.push(offset);
    else if (only === undefined || only.passes(view, offset + HEADER_BYTES, keyEndAt(view, offset)))
      order[count++] = offset;
  }
  return count;
}

class SortedCursor implements Cursor {
  readonly record = new RecordView();
  readonly #step: number;
  #index: number;
  #left: number;
  /** How many more records have been fetched. A short scan fetches none. */
  #ahead = FETCHED_RECORDS;

  constructor(
    private readonly records: Records,
    private readonly references: Int32Array,
    start: number,
    end: number,
    reverse: boolean,
  ) {
    this.#step = reverse ? -1 : 1;
    this.#index = reverse ? end : start - 1;
    this.#left = end - start;
  }

  next(): boolean {
    if (this.#left <= 0) return false;
    if (this.#ahead-- === 0) this.#fetchAhead();
    this.#left--;
    this.#index += this.#step;
    this.records.load(this.references[this.#index], this.record);
    return true;
  }

  close(): void {}

  #fetchAhead(): void {
    const count = Math.min(this.#left, FETCHED_RECORDS);
    const first = this.#step > 0 ? this.#index + 1 : this.#index - count;
    this.records.fetch(this.references, first, first + count);
    this.#ahead = count - 1;
  }
}
