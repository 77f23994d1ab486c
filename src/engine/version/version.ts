import { byLow, type KeyRange, without } from '../codec/range.js';
import type { TreeInfo } from '../tree/format.js';
import { depthOf, type Interval, intervalOf, total } from './interval.js';

export const BASE_ID = 0;

/** Intervals of one age, sorted, that do not overlap. */
export class Run {
  readonly bytes: number;
  readonly records: number;
  readonly deletes: number;

  constructor(
    /** Higher for newer runs. It lets a merge find its runs again after other changes. */
    readonly id: number,
    readonly intervals: readonly Interval[],
  ) {
    this.bytes = total(intervals, 'bytes');
    this.records = total(intervals, 'records');
    this.deletes = total(intervals, 'deletes');
  }
}

/** All that is in trees at one moment: a stack of runs over the base. A change makes a new version. */
export class Version {
  /** Newest first. The last is the base, which holds no DELETE and is there even when it is empty. */
  readonly runs: readonly Run[];

  private constructor(
    runs: readonly Run[],
    private readonly nextId: number,
  ) {
    this.runs = runs.filter((run) => run.intervals.length > 0 || run.id === BASE_ID);
  }

  static of(runs: readonly (readonly Interval[])[]): Version {
    return new Version(
      runs.map((intervals, index) => new Run(runs.length - 1 - index, intervals)),
      runs.length,
    );
  }

  static empty(): Version {
    return Version.of([[]]);
  }

  get intervals(): Interval[] {
    return this.runs.flatMap((run) => run.intervals);
  }

  get trees(): TreeInfo[] {
    return [...new Map(this.intervals.map(({ tree }) => [tree.path, tree])).values()];
  }

  get bytes(): number {
    return this.runs.reduce((sum, run) => sum + run.bytes, 0);
  }

  get depth(): number {
    return depthOf(this.intervals);
  }

  withRun(intervals: readonly Interval[]): Version {
    return new Version([new Run(this.nextId, intervals), ...this.runs], this.nextId + 1);
  }

  /** With a flushed memtable on top, whose range deletes apply to all beneath it. */
  withFlushed({ trees, deletedRanges }: { trees: readonly TreeInfo[]; deletedRanges: readonly KeyRange[] }): Version {
    const runs =
      deletedRanges.length === 0
        ? this.runs
        : this.runs.map((run) => new Run(run.id, deleteRanges(run.intervals, deletedRanges)));
    return new Version(runs, this.nextId).withRun(trees.map(intervalOf));
  }

  /** With what some neighbouring runs hold in `ranges` replaced by `merged`, which goes to the oldest of them. */
  withMerged(ids: readonly number[], ranges: readonly KeyRange[], merged: readonly Interval[]): Version {
    const target = ids[ids.length - 1];
    const runs = this.runs.map((run) => (ids.includes(run.id) ? new Run(run.id, without(run.intervals, ranges)) : run));
    const kept = runs.find((run) => run.id === target)?.intervals ?? [];
    const others = runs.filter((run) => run.id !== target);
    const all = [...others, new Run(target, [...kept, ...merged].sort(byLow))];
    return new Version(
      all.sort((a, b) => b.id - a.id),
      this.nextId,
    );
  }
}

/** What range deletes leave of a run's intervals. */
export function deleteRanges(intervals: readonly Interval[], deletedRanges: readonly KeyRange[]): Interval[] {
  const untouched = new Set(intervals);
  return without(intervals, deletedRanges).map((interval) =>
    untouched.has(interval) ? interval : { ...interval, cut: true },
  );
}
