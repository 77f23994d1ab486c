import { recordEndAt } from '../codec/record.js';
import type { Fold } from '../fold/fold.js';
import type { Bytes } from '../util/bytes.js';
import type { Layer } from './layer.js';
import { LazyLayer } from './lazy-layer.js';
import { RecentLayer } from './recent-layer.js';
import { SortedLayer } from './sorted-layer.js';

/** A longer backlog is quicker to sort in one go than to insert. */
const MAX_BACKLOG_RECORDS = 1024;
/** The B-tree is quick, and light on the heap, only while it is small. */
const MAX_RECENT_RECORDS = 16 * 1024;
const MAX_RECENT_FOLDED_BYTES = 1024 * 1024;
/** Fewer are sorted in a few milliseconds. */
const MIN_LAZY_RECORDS = 32 * 1024;

/** Makes an arena readable. It does nothing until somebody reads, and then catches up from where it left off. */
export class MemtableIndex {
  /** Oldest first, each more than twice as long as the next, so that there are few. */
  readonly #sorted: (SortedLayer | LazyLayer)[] = [];
  #recent: RecentLayer;
  #recentRecords = 0;
  #indexedBytes = 0;
  #indexedRecords = 0;
  #layers: readonly Layer[] = [];

  /** For `readsBeforeSort`, see `LazyLayer`. */
  constructor(
    private readonly arena: Bytes,
    private readonly fold: Fold,
    private readonly readsBeforeSort: number,
  ) {
    this.#recent = RecentLayer.over(arena);
  }

  /** The layers, newest first, over an arena that now holds `records` records. */
  layers(records: number, hasRangeDeletes: boolean): readonly Layer[] {
    const backlog = records - this.#indexedRecords;
    if (backlog === 0) return this.#layers;
    this.#recentRecords += backlog;
    if (backlog > MAX_BACKLOG_RECORDS || this.#recentRecords > MAX_RECENT_RECORDS || !this.#insertBacklog())
      this.#sortRecent(hasRangeDeletes);
    this.#indexedBytes = this.arena.length;
    this.#indexedRecords = records;
    this.#layers = [...(this.#recentRecords > 0 ? [this.#recent] : []), ...this.#sorted.toReversed()];
    return this.#layers;
  }

  #insertBacklog(): boolean {
    const { view, length } = this.arena;
    for (let offset = this.#indexedBytes; offset < length; offset = recordEndAt(view, offset)) {
      if (this.#recent.foldedBytes > MAX_RECENT_FOLDED_BYTES) return false;
      this.#recent.add(offset, this.fold);
    }
    return true;
  }

  #sortRecent(hasRangeDeletes: boolean): void {
    const sorted = this.#sorted;
    let records = this.#recentRecords;
    while (sorted.length > 0 && sorted[sorted.length - 1].span.records <= 2 * records) {
      records += sorted.splice(-1)[0].span.records;
    }
    const span = { start: sorted.at(-1)?.span.end ?? 0, end: this.arena.length, records };
    sorted.push(
      records < MIN_LAZY_RECORDS
        ? new SortedLayer(this.arena, span, this.fold)
        : new LazyLayer(this.arena, span, this.fold, this.readsBeforeSort, hasRangeDeletes),
    );
    this.#recent = RecentLayer.over(this.arena);
    this.#recentRecords = 0;
  }
}
