// `count` and `offset` are one operation: passing over rows without reading them. Where one run holds nearly all of
// them, the counts in its inner nodes do the work, and only the few keys above it are looked at.

import { after, type Bound, type KeyRange, within } from '../codec/range.js';
import { DELETE } from '../codec/record.js';
import type { CursorChain } from '../fold/cursor.js';
import { MergeCursor } from '../fold/merge-cursor.js';
import type { Interval } from '../version/interval.js';
import type { View } from './view.js';

/** Counting up to one key costs as much as scanning this many records. */
const RECORDS_PER_RANK = 64;

/** Passes over up to `limit` rows from one end of a range. Says how many there were, and what is left of the range. */
export function passOver(
  view: View,
  range: KeyRange,
  reverse: boolean,
  limit: number,
): { passed: number; rest: KeyRange } {
  const walk = new Walk(view, range, reverse, limit);
  const deepest = view.contents(range, reverse).runs.at(-1) ?? [];
  const maxKeysAbove = Math.min(limit, walk.liveIn(deepest)) / RECORDS_PER_RANK;
  let keysAbove = 0;
  scan(chainsOf(view, range, reverse, true), reverse, () => ++keysAbove <= maxKeysAbove);
  if (keysAbove <= maxKeysAbove) walk.byCounts(deepest);
  else walk.byScan();
  return walk;
}

function chainsOf(view: View, range: KeyRange, reverse: boolean, aboveDeepest: boolean): CursorChain[] {
  const { chains, runs } = view.contents(range, reverse);
  return [...chains, ...(aboveDeepest ? runs.slice(0, -1) : runs).map((run) => view.chainOf(run, reverse))];
}

/** Calls `visit` at each key until it returns false. A key's newest record says whether it is a row. */
function scan(chains: readonly CursorChain[], reverse: boolean, visit: (cursor: MergeCursor) => boolean): void {
  const cursor = new MergeCursor(chains, reverse, undefined);
  try {
    while (cursor.next() && visit(cursor));
  } finally {
    cursor.close();
  }
}

class Walk {
  passed = 0;
  rest: KeyRange;

  constructor(
    private readonly view: View,
    range: KeyRange,
    private readonly reverse: boolean,
    private readonly limit: number,
  ) {
    this.rest = range;
  }

  liveIn(intervals: readonly Interval[]): number {
    const { treeCache } = this.view.context;
    return intervals.reduce(
      (sum, { tree, low, high }) => sum + treeCache.tree(tree).rank(high) - treeCache.tree(tree).rank(low),
      0,
    );
  }

  byScan(): void {
    if (this.limit === 0) return;
    scan(chainsOf(this.view, this.rest, this.reverse, false), this.reverse, ({ record }) => {
      if (record.tag !== DELETE && ++this.passed === this.limit) this.#leave(record.bound);
      return this.passed < this.limit;
    });
    this.#finish();
  }

  byCounts(deepest: readonly Interval[]): void {
    scan(chainsOf(this.view, this.rest, this.reverse, true), this.reverse, ({ record }) => {
      const key = record.bound;
      this.#passCounted(
        within(deepest, this.reverse ? { ...this.rest, low: after(key) } : { ...this.rest, high: key }),
      );
      if (this.passed === this.limit) return false;
      if (record.tag !== DELETE) this.passed++;
      this.#leave(key);
      return true;
    });
    this.#passCounted(within(deepest, this.rest));
    this.#finish();
  }

  #passCounted(intervals: Interval[]): void {
    for (const { tree: info, low, high } of this.reverse ? intervals.reverse() : intervals) {
      const wanted = this.limit - this.passed;
      if (wanted === 0) return;
      const tree = this.view.context.treeCache.tree(info);
      const [first, end] = [tree.rank(low), tree.rank(high)];
      this.passed += Math.min(end - first, wanted);
      if (end - first >= wanted) this.#leave(tree.select(this.reverse ? end - wanted : first + wanted - 1));
    }
  }

  /** Takes a key, and all before it, off the rest. */
  #leave(key: Bound): void {
    this.rest = this.reverse ? { low: this.rest.low, high: key } : { low: after(key), high: this.rest.high };
  }

  #finish(): void {
    if (this.passed < this.limit) this.rest = { low: this.rest.high, high: this.rest.high };
  }
}
