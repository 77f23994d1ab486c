import { type Bound, type KeyRange, union, within } from '../codec/range.js';
import type { TaskResult } from '../tasks/task.js';
import { type Interval, intervalOf, total } from '../version/interval.js';
import { BASE_ID, clear, type Run, type Version } from '../version/version.js';
import { type Aims, planMerge, type Slice } from './plan.js';
import type { Choice } from './policy.js';

/** One merge of neighbouring runs. Its slices end in any order, and each changes the version alone. */
export class Job {
  readonly ids: readonly number[];
  readonly moves: readonly Interval[];
  readonly movedBytes: number;
  /** The bytes of all its slices. */
  readonly bytes: number;
  /** Those not yet begun. */
  readonly slices: Slice[];
  readonly #beneath: readonly Run[];
  #deletedRanges: readonly KeyRange[] = [];

  constructor(version: Version, { runs, range }: Choice, aims: Omit<Aims, 'intoBase'>) {
    this.ids = runs.map((run) => run.id);
    const target = this.ids[this.ids.length - 1];
    const intervals = runs.map((run) => run.intervals);
    const plan = planMerge(intervals, range, { ...aims, intoBase: target === BASE_ID });
    this.moves = plan.moves;
    this.slices = [...plan.slices];
    this.bytes = plan.slices.reduce((sum, slice) => sum + slice.bytes, 0);
    this.movedBytes = total(
      plan.moves.filter((move) => within(intervals[intervals.length - 1], move).length === 0),
      'bytes',
    );
    this.#beneath = version.runs.filter((run) => run.id < target);
  }

  /** The next slice: one that holds a key of `hot` if there is any. */
  take(hot: readonly Bound[] = []): Slice | undefined {
    const wanted = this.slices.findIndex(({ low, high }) => hot.some((key) => low <= key && key < high));
    return this.slices.splice(Math.max(wanted, 0), 1)[0];
  }

  /** Whether nothing older lies beneath a slice. Data never gets older, so that stays true. */
  isBottom(slice: Slice): boolean {
    const covered = union(slice.runs.flat());
    return this.#beneath.every((run) => covered.every((range) => within(run.intervals, range).length === 0));
  }

  /** A range delete has reached the version since the job was planned, so its results must lose that range too. */
  noteCleared(deletedRanges: readonly KeyRange[]): void {
    this.#deletedRanges = union([...this.#deletedRanges, ...deletedRanges]);
  }

  withMoves(version: Version): Version {
    return this.moves.length === 0 ? version : version.withMerged(this.ids, union(this.moves), this.moves);
  }

  withSlice(version: Version, slice: Slice, { trees }: TaskResult): Version {
    return version.withMerged(this.ids, [slice], clear(trees.map(intervalOf), this.#deletedRanges));
  }
}
