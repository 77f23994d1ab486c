// How to merge some neighbouring runs: which intervals only move, and how the rest is cut into tasks. Pure functions.

import { type Bound, compareBounds, gaps, type KeyRange, narrow, within, without } from '../codec/range.js';
import { leastOf } from '../tree/times.js';
import { depthOf, type Interval, isWhole, shareOf, sweep, total, useOfTrees } from '../version/interval.js';

/** A tree in more pieces than this is rewritten, to keep the manifest small. */
export const MAX_PIECES = 32;
/** An interval below this share of a full tree joins the merge next to it, to keep the files few. */
const SMALL_SHARE = 1 / 32;
/** A merge is not cut finer than this for the sake of more threads. */
const MIN_SHARED_BYTES = 512 * 1024;
/** What a task takes from each run of a deep merge, unless trees are small, and the depth up to which it does. */
const FROM_EACH_RUN = { bytes: 1024 * 1024, treeShare: 1 / 4, maxDepth: 64 };
/** With less of it in use than this, a tree is rewritten rather than moved. */
export const MIN_USED_SHARE = { usual: 0.5, thorough: 0.75 };

interface Aims {
  /** The size of a full tree. */
  readonly treeBytes: number;
  readonly threads: number;
  /** Whether the result is the base, where no DELETE may go. */
  readonly intoBase: boolean;
  /** Whether to give back as much space as is reasonable, as `optimize` does. */
  readonly thorough: boolean;
  /** What has expired by this time can be dropped. */
  readonly horizon: number;
}

/** A key range that one task merges, with the intervals of each run in it, newest run first. */
export interface Slice extends KeyRange {
  readonly runs: readonly (readonly Interval[])[];
  readonly bytes: number;
}

interface MergePlan {
  /** Intervals that overlap nothing, and change run by an edit of the manifest. Sorted. */
  readonly moves: readonly Interval[];
  /** They cover all else that the runs hold in the range, and do not depend on each other. */
  readonly slices: readonly Slice[];
}

export function planMerge(runs: readonly (readonly Interval[])[], range: KeyRange, aims: Aims): MergePlan {
  const moves = chooseMoves(runs, range, aims);
  const taskBytes = taskBytesFor(depthOf(runs.flatMap((run) => within(run, range))), aims.treeBytes);
  return { moves, slices: cutSlices(runs, gaps(moves, range), { taskBytes, threads: aims.threads }) };
}

/** One tree, or more in a deep merge. A task opens every run, and the garbage of many thin tasks makes V8 grow its heaps. */
function taskBytesFor(depth: number, treeBytes: number): number {
  const { bytes, treeShare, maxDepth } = FROM_EACH_RUN;
  return Math.max(treeBytes, Math.min(depth, maxDepth) * Math.min(bytes, treeBytes * treeShare));
}

function chooseMoves(runs: readonly (readonly Interval[])[], range: KeyRange, aims: Aims): Interval[] {
  // Each stretch of keys in order: its interval where one lies alone, and undefined where several do.
  const stretches: (Interval | undefined)[] = [];
  sweep(
    runs.flatMap((run) => within(run, range)),
    (stretch, over) =>
      stretches.push(over.size === 1 ? narrow(over.values().next().value as Interval, stretch) : undefined),
  );

  const outside = runs.flatMap((run) => without(run, [range]));
  const uses = useOfTrees([...outside, ...stretches.filter((stretch) => stretch !== undefined)]);
  const minShare = aims.thorough ? MIN_USED_SHARE.thorough : MIN_USED_SHARE.usual;
  const movable = stretches.map((interval) => {
    if (interval === undefined || (aims.intoBase && interval.tree.deletes > 0) || (aims.thorough && interval.cut))
      return false;
    if (aims.thorough && leastOf([interval.tree], 'leastUntil') <= aims.horizon) return false;
    // The few keys that other runs overlap may have been most of its bytes.
    if (aims.thorough && interval.tree.valueBytes > 0 && !isWhole(interval)) return false;
    const { share, pieces } = uses.get(interval.tree.path) ?? { share: 0, pieces: 0 };
    return share >= minShare && pieces <= MAX_PIECES;
  });

  const stays = (index: number): boolean =>
    index < 0 ||
    index >= stretches.length ||
    (movable[index] && total([stretches[index] as Interval], 'bytes') >= aims.treeBytes * SMALL_SHARE);
  return stretches.filter(
    (_, index): _ is Interval => movable[index] && (stays(index) || (stays(index - 1) && stays(index + 1))),
  );
}

/** Cuts sorted regions into slices of about equal bytes, so that skewed keys balance too. */
export function cutSlices(
  runs: readonly (readonly Interval[])[],
  regions: readonly KeyRange[],
  { taskBytes, threads }: { taskBytes: number; threads: number },
): Slice[] {
  const sliceOf = (range: KeyRange): Slice => {
    const inside = runs.map((run) => within(run, range));
    return { low: range.low, high: range.high, runs: inside, bytes: total(inside.flat(), 'bytes') };
  };
  const holdsAny = (slice: Slice): boolean => slice.runs.some((run) => run.length > 0);
  const wholes = regions.map(sliceOf).filter(holdsAny);
  const perThread = wholes.reduce((sum, whole) => sum + whole.bytes, 0) / threads;
  const sliceBytes = Math.min(taskBytes, Math.max(perThread / Math.ceil(perThread / taskBytes || 1), MIN_SHARED_BYTES));
  return wholes.flatMap((whole) =>
    cutEvenly(whole, Math.round(whole.bytes / sliceBytes))
      .map(sliceOf)
      .filter(holdsAny),
  );
}

function cutEvenly(whole: Slice, count: number): KeyRange[] {
  if (count <= 1) return [whole];
  const parts = whole.runs
    .flat()
    .flatMap(partsOf)
    .sort((a, b) => compareBounds(a.high, b.high));
  const cuts: Bound[] = [whole.low];
  let passed = 0;
  let share = 1;
  for (const { high, bytes } of parts) {
    passed += bytes;
    if (share >= count || passed < (whole.bytes * share) / count || high === cuts.at(-1) || high >= whole.high)
      continue;
    cuts.push(high);
    share = Math.floor((passed * count) / whole.bytes + 0.5) + 1;
  }
  return cuts.map((low, index) => ({ low, high: cuts[index + 1] ?? whole.high }));
}

/** An interval cut at its tree's marks. */
function partsOf(interval: Interval): { high: Bound; bytes: number }[] {
  const { tree, low, high } = interval;
  const ends = [...tree.marks.filter((mark) => low < mark && mark < high), high];
  return ends.map((end, index) => ({
    high: end,
    bytes: tree.bytes * shareOf({ tree, low: ends[index - 1] ?? low, high: end }),
  }));
}
