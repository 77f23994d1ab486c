import SortedBTree from 'sorted-btree';
import { type Bound, compareBounds, isEmpty, type KeyRange, narrow } from '../codec/range.js';

// Node hands over the package's whole export object, where bundlers and test runners unwrap it.
const BTree = SortedBTree.default ?? SortedBTree;

interface Fragment extends KeyRange {
  /** Where in the arena the newest range delete that covers it is. */
  readonly address: number;
}

/** The range deletes of an arena, cut into fragments that do not overlap. */
export class DeletedRanges {
  constructor(private readonly byLow = new BTree<Bound, Fragment>(undefined, compareBounds)) {}

  get isEmpty(): boolean {
    return this.byLow.size === 0;
  }

  /** Takes one that is newer than all the others. */
  add(range: KeyRange, address: number): void {
    const { byLow } = this;
    if (isEmpty(range)) return;
    for (const older of this.#overlapping(range)) {
      if (older.low < range.low) byLow.set(older.low, { ...older, high: range.low });
      else byLow.delete(older.low);
      if (older.high > range.high) byLow.set(range.high, { ...older, low: range.high });
    }
    byLow.set(range.low, { ...range, address });
  }

  /** The records of a key that lie before this address are deleted. It is 0 if no range covers the key. */
  floorOf(key: Bound): number {
    const fragment = this.byLow.getPairOrNextLower(key)?.[1];
    return fragment !== undefined && key < fragment.high ? fragment.address : 0;
  }

  /** What is deleted in a range, in order. */
  within(range: KeyRange): KeyRange[] {
    return isEmpty(range) ? [] : this.#overlapping(range).map((fragment) => narrow(fragment, range));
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
