import SortedBTree from 'sorted-btree';
import { type Bound, compareBounds, type KeyRange, readBound, union } from '../codec/range.js';
import { RANGE_DELETE, RecordView } from '../codec/record.js';
import type { Cursor } from '../fold/cursor.js';
import { type Fold, isFinal } from '../fold/fold.js';
import { Bytes } from '../util/bytes.js';
import { type Layer, Records } from './layer.js';

// Node hands over the package's whole export object, where bundlers and test runners unwrap it.
const BTree = SortedBTree.default ?? SortedBTree;
type Index = InstanceType<typeof BTree<Bound, number>>;

/** The latest records of a memtable, indexed one by one as readers ask. A hot counter stays one folded record. */
export class RecentLayer implements Layer {
  readonly #newer = new RecordView();
  readonly #older = new RecordView();

  private constructor(
    private readonly records: Records,
    private readonly index: Index,
    public deletedRanges: readonly KeyRange[],
  ) {}

  static over(arena: Bytes): RecentLayer {
    return new RecentLayer(
      new Records(arena, Bytes.allocate(0)),
      new BTree<Bound, number>(undefined, compareBounds),
      [],
    );
  }

  get size(): number {
    return this.index.size;
  }

  /** Every fold leaves its predecessor behind, for the snapshots that may still see it. */
  get foldedBytes(): number {
    return this.records.folds.length;
  }

  add(offset: number, fold: Fold): void {
    const newer = this.#newer;
    const { tag } = newer.load(this.records.arena, offset);
    if (tag === RANGE_DELETE) {
      const { range } = newer;
      this.index.deleteRange(range.low, range.high, false);
      this.deletedRanges = union([...this.deletedRanges, range]);
      return;
    }
    const key = newer.bound;
    const beneath = isFinal(tag) ? undefined : this.index.get(key);
    if (beneath !== undefined) {
      fold.start(newer);
      fold.under(this.records.load(beneath, this.#older));
    }
    this.index.set(key, beneath === undefined ? offset : this.records.addFolded(fold.finish(newer)));
  }

  find(key: Bytes): RecordView | undefined {
    const reference = this.index.get(readBound(key, 0, key.length));
    return reference === undefined ? undefined : this.records.load(reference, this.#older);
  }

  cursor(range: KeyRange, reverse: boolean): Cursor {
    const entries = reverse ? this.index.entriesReversed(range.high, [], true) : this.index.entries(range.low, []);
    return new RecentCursor(this.records, entries, range);
  }

  fixed(): Layer {
    // A clone costs nothing until the original changes, and then only the path to the change.
    return new RecentLayer(this.records, this.index.clone(), this.deletedRanges);
  }
}

class RecentCursor implements Cursor {
  readonly record = new RecordView();

  constructor(
    private readonly records: Records,
    private readonly entries: Iterator<[Bound, number]>,
    private readonly range: KeyRange,
  ) {}

  next(): boolean {
    const { done, value } = this.entries.next();
    if (done || value[0] < this.range.low || value[0] >= this.range.high) return false;
    this.records.load(value[1], this.record);
    return true;
  }

  close(): void {}
}
