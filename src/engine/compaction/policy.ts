// When to merge, and which runs. A pure function of a version and of what is going on.

import { type Bound, EVERYTHING, type KeyRange } from '../codec/range.js';
import { depthOf, useOfTrees } from '../version/interval.js';
import { BASE_ID, type Run, type Version } from '../version/version.js';
import { cutSlices, MAX_PIECES, MIN_USED_SHARE } from './plan.js';

/** Upper runs go into the base at this multiple of its size. It bounds the space that overwritten records take. */
const BASE_RATIO = { writing: 2, idle: 0.5 };
/** They also go when they would delete this share of all records. */
const DELETED_SHARE = 1 / 3;
/** Runs are of one size class if the largest is at most b to this power times another. */
const CLASS_WIDTH = 0.75;
/** Lower than what a merge tolerates, so that a merge begun for this reason removes it. */
const WASTEFUL_SHARE = MIN_USED_SHARE.usual * 0.8;

/** However little is live, this many memtables' worth of deleted records hold no writer up. */
const DEAD_MEMTABLES = 2;

interface Situation {
  readonly mergeFactor: number;
  /** The number of runs above which writers are slowed. */
  readonly slowdownRuns: number;
  readonly treeBytes: number;
  /** The ids of the runs that are being merged. */
  readonly busy: ReadonlySet<number>;
  /** Whether nothing has been written for a while. */
  readonly idle: boolean;
  /** A key at which readers have been finding the store deep. */
  readonly hot: Bound | undefined;
}

/** Neighbouring runs, newest first, to merge within a range. */
export interface Choice {
  readonly runs: readonly Run[];
  readonly range: KeyRange;
}

export function chooseMerge(version: Version, situation: Situation): Choice | undefined {
  const free = freeStretches(version.runs, situation.busy);
  const bottom = free.find((stretch) => stretch.at(-1)?.id === BASE_ID) ?? [];
  const hot = hotSlice(bottom, situation);
  if (hot !== undefined) return { runs: bottom, range: hot };

  const upper = free.map((stretch) => stretch.filter((run) => run.id !== BASE_ID));
  const runs =
    (isBaseDue(bottom, situation) ? bottom : undefined) ??
    upper.map((stretch) => fullClass(stretch, situation.mergeFactor)).find(Boolean) ??
    (version.runs.length > situation.slowdownRuns ? lightestWindow(upper, situation.mergeFactor) : undefined) ??
    wastefulRun(free.flat());
  return runs && { runs, range: EVERYTHING };
}

/**
 * How far merging is behind: above 1, writers are slowed, and at 2 they wait. It is behind when there are too many runs,
 * or when deletes and what they delete outweigh the live data.
 */
export function debtOf({ runs }: Version, slowdownRuns: number, memtableBytes: number): number {
  const bytes = sumOf(runs, 'bytes');
  const deletes = sumOf(runs, 'deletes');
  const deadBytes = deletes === 0 ? 0 : bytes * Math.min(deletes / (sumOf(runs, 'records') - deletes), 1);
  return Math.max(runs.length / slowdownRuns, deadBytes / Math.max(bytes - deadBytes, DEAD_MEMTABLES * memtableBytes));
}

function freeStretches(runs: readonly Run[], busy: ReadonlySet<number>): Run[][] {
  const stretches: Run[][] = [[]];
  for (const run of runs) {
    if (busy.has(run.id)) stretches.push([]);
    else stretches[stretches.length - 1].push(run);
  }
  return stretches;
}

export function sumOf(runs: readonly Run[], figure: 'bytes' | 'records' | 'deletes'): number {
  return runs.reduce((sum, run) => sum + run[figure], 0);
}

function hotSlice(bottom: readonly Run[], { hot, treeBytes }: Situation): KeyRange | undefined {
  if (hot === undefined) return undefined;
  const runs = bottom.map((run) => run.intervals);
  const slice = cutSlices(runs, [EVERYTHING], { taskBytes: treeBytes, threads: 1 }).find(
    ({ low, high }) => low <= hot && hot < high,
  );
  const intervals = slice?.runs.flat() ?? [];
  return depthOf(intervals) > 1 || intervals.some(({ tree }) => tree.deletes > 0) ? slice : undefined;
}

function isBaseDue(bottom: readonly Run[], { idle, mergeFactor }: Situation): boolean {
  if (bottom.length < 2) return false;
  const upper = bottom.slice(0, -1);
  const deletes = sumOf(upper, 'deletes');
  if (deletes > 0 && deletes >= (sumOf(bottom, 'records') - deletes) * DELETED_SHARE) return true;
  const ratio = sumOf(upper, 'bytes') / bottom[bottom.length - 1].bytes;
  return idle ? ratio >= BASE_RATIO.idle : ratio >= BASE_RATIO.writing && upper.length >= mergeFactor;
}

/** The newest size class with b runs or more. A small run between larger ones counts with them, or it would be stranded. */
function fullClass(stretch: readonly Run[], mergeFactor: number): Run[] | undefined {
  let full: Run[] | undefined;
  for (let rest = stretch; rest.length >= mergeFactor; ) {
    const floor = rest.reduce((largest, run) => Math.max(largest, run.bytes), 0) / mergeFactor ** CLASS_WIDTH;
    const first = rest.findIndex((run) => run.bytes >= floor);
    if (rest.length - first >= mergeFactor) full = rest.slice(first);
    rest = rest.slice(0, first);
  }
  return full;
}

/** The `size` neighbouring runs with the fewest bytes. */
export function lightestWindow(stretches: readonly (readonly Run[])[], size: number): Run[] | undefined {
  const windows = stretches.flatMap((stretch) =>
    stretch.slice(size - 1).map((_, first) => stretch.slice(first, first + size)),
  );
  return windows.sort((a, b) => sumOf(a, 'bytes') - sumOf(b, 'bytes'))[0];
}

/** A run that keeps mostly dead or shredded trees on the disk. */
function wastefulRun(runs: readonly Run[]): Run[] | undefined {
  const wasteful = runs.find((run) =>
    [...useOfTrees(run.intervals).values()].some(({ share, pieces }) => share < WASTEFUL_SHARE || pieces > MAX_PIECES),
  );
  return wasteful && [wasteful];
}
