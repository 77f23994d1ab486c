import SortedBTree from 'sorted-btree';
import { after, type Bound, compareBounds, isEmpty, type KeyRange, narrow } from '../codec/range.js';

// An import of CommonJS gives the package's whole export object.
const BTree = SortedBTree.default;

interface Fragment extends KeyRange {
  /** Where in the arena the newest range delete that covers it is. */
  readonly address: number;
}

/** Ranges whose older rows are gone, cut into fragments that do not overlap. */
export class DeletedRanges {
  /** @internal The declarations are CommonJS, where the package's type has another name. */
  constructor(private readonly byLow = new BTree<Bound, Fragment>(undefined, compareBounds)) {}

  get isEmpty(): boolean {
    return this.byLow.size === 0;
  }

  get size(): number {
    return this.byLow.size;
  }

  /** Takes one that is newer than all the others. */
  add(range: KeyRange, address: number): void {
    if (isEmpty(range)) return;
    this.#clear(range);
    this.byLow.set(range.low, { low: range.low, high: range.high, address });
  }

  /** Takes one key out. */
  spare(key: Bound): void {
    if (this.floorOf(key) > 0) this.#clear({ low: key, high: after(key) });
  }

  #clear(range: KeyRange): void {
    const { byLow } = this;
    for (const older of this.#overlapping(range)) {
      if (older.low < range.low) byLow.set(older.low, { ...older, high: range.low });
      else byLow.delete(older.low);
      if (older.high > range.high) byLow.set(range.high, { ...older, low: range.high });
    }
  }

  /** The records of a key that lie before this address are deleted. It is 0 if no range covers the key. */
  floorOf(key: Bound): number {
    const fragment = this.byLow.getPairOrNextLower(key)?.[1];
    return fragment !== undefined && key < fragment.high ? fragment.address : 0;
  }

  /** What is deleted in a range, in order. */
  within(range: KeyRange): KeyRange[] {
    return this.isEmpty || isEmpty(range) ? [] : this.#overlapping(range).map((fragment) => narrow(fragment, range));
  }

  /** The part of a range, from one end, that reaches as far as `count` fragments do. */
  window(range: KeyRange, reverse: boolean, count: number): KeyRange {
    if (this.size <= count) return range;
    let left = count;
    for (const [low, { high }] of reverse
      ? this.byLow.entriesReversed(range.high, [], true)
      : this.byLow.entries(range.low, [])) {
      if (reverse ? low <= range.low : high >= range.high) break;
      if (--left === 0) return reverse ? { low, high: range.high } : { low: range.low, high };
    }
    return range;
  }

  /** As they are now. A clone costs nothing until the original changes, and then only the path to the change. */
  clone(): DeletedRanges {
    return this.isEmpty ? NONE : new DeletedRanges(this.byLow.clone());
  }

  #overlapping({ low, high }: KeyRange): Fragment[] {
    const before = this.byLow.nextLowerPair(low)?.[1];
    const inside = this.byLow.getRange(low, high, false, Infinity).map(([, fragment]) => fragment);
    return before !== undefined && before.high > low ? [before, ...inside] : inside;
  }
}

const NONE = new DeletedRanges();
