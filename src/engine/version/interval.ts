import { type Bound, compareBounds, firstIndex, type KeyRange } from '../codec/range.js';
import type { TreeInfo } from '../tree/format.js';

/** The records of a tree that lie within a range. Narrowing the range removes records without touching the file. */
export interface Interval extends KeyRange {
  readonly tree: TreeInfo;
  /** Whether a range delete has cut it, so that the file holds records which `optimize` must get rid of. */
  readonly cut?: boolean;
}

export function intervalOf(tree: TreeInfo): Interval {
  return { tree, low: tree.low, high: tree.high };
}

export function isWhole({ tree, low, high }: Interval): boolean {
  return low === tree.low && high === tree.high;
}

/** About how much of its tree an interval covers, from 0 to 1. The shares of a tree's intervals add up. */
export function shareOf({ tree, low, high }: Interval): number {
  return (placeIn(tree, high) - placeIn(tree, low)) / (tree.marks.length + 1);
}

/** How many of the tree's parts lie below a bound. A bound inside a part is taken to halve it. */
function placeIn({ low, high, marks }: TreeInfo, bound: Bound): number {
  if (bound <= low) return 0;
  if (bound >= high) return marks.length + 1;
  const below = firstIndex(marks.length, (index) => marks[index] >= bound);
  return below + (marks[below] === bound ? 1 : 0.5);
}

/** The estimated total of one of the trees' figures over some intervals. */
export function total(intervals: readonly Interval[], figure: 'bytes' | 'records' | 'deletes'): number {
  return intervals.reduce((sum, interval) => sum + interval.tree[figure] * shareOf(interval), 0);
}

/** Visits in key order each stretch over which the same ranges, one at least, lie. */
export function sweep<T extends KeyRange>(
  ranges: readonly T[],
  visit: (stretch: KeyRange, over: ReadonlySet<T>) => void,
): void {
  const edges = ranges
    .flatMap((range) => [
      { at: range.low, range },
      { at: range.high, range },
    ])
    .sort((a, b) => compareBounds(a.at, b.at));
  const over = new Set<T>();
  for (const [index, { at, range }] of edges.entries()) {
    if (!over.delete(range)) over.add(range);
    if (over.size > 0 && at < edges[index + 1].at) visit({ low: at, high: edges[index + 1].at }, over);
  }
}

/** The most ranges that cover any one key. */
export function depthOf(ranges: readonly KeyRange[]): number {
  let depth = 0;
  sweep(ranges, (_, over) => {
    depth = Math.max(depth, over.size);
  });
  return depth;
}

/** How much of each tree some intervals use, and in how many pieces, by the tree's path. */
export function useOfTrees(intervals: readonly Interval[]): Map<string, { share: number; pieces: number }> {
  const uses = new Map<string, { share: number; pieces: number }>();
  for (const interval of intervals) {
    const { share, pieces } = uses.get(interval.tree.path) ?? { share: 0, pieces: 0 };
    uses.set(interval.tree.path, { share: share + shareOf(interval), pieces: pieces + 1 });
  }
  return uses;
}
