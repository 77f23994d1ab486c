import { type Bound, union, within, without } from '../codec/range.js';
import { isSyncFailure } from '../fs/file.js';
import type { Health } from '../status/health.js';
import { inParallel } from '../tasks/executor.js';
import { type MergeTask, Stop, type TaskResult } from '../tasks/task.js';
import type { TaskRunner } from '../tasks/task-runner.js';
import { hasCode, type RunfoldError } from '../util/errors.js';
import type { RefCount } from '../util/ref-count.js';
import type { CurrentVersion } from '../version/current-version.js';
import { intervalOf, total } from '../version/interval.js';
import { BASE_ID, deleteRanges, type Run } from '../version/version.js';
import { planMerge, type Slice } from './plan.js';
import type { Choice } from './policy.js';

/**
 * `'thorough'` gives back as much space as is reasonable, and so does `'tidy'`, for which nobody is waiting. `'staged'` is for runs that will be put on top of others, so
 * that something may always lie beneath.
 */
export type Purpose = 'usual' | 'thorough' | 'tidy' | 'staged';

interface RunOptions {
  /** Slices that hold one of these keys go first. */
  readonly hotKeys?: readonly Bound[];
  /** Whether nobody is waiting for the next slice. */
  readonly isSpare?: () => boolean;
  readonly onSlice?: (slice: Slice) => void;
}

/** One merge of neighbouring runs. Its slices end in any order, and each changes the version alone. */
export class Compaction {
  readonly ids: readonly number[];
  /** Of all its slices. */
  readonly bytes: number;
  readonly stop = new Stop();
  hasFailed = false;
  readonly #treeBytes: number;
  readonly #beneath: readonly Run[];
  readonly #waiting: Slice[];
  /** Keeps the trees of each unfinished slice, which a range delete could take from the version. */
  readonly #inputs: Map<Slice, RefCount>;
  readonly #sinceMs: number;
  #mergedBytes = 0;
  #skippedBytes: number;
  #hasEnded = false;

  /** Plans the merge, and at once moves the intervals that overlap nothing. */
  constructor(
    { runs, range }: Choice,
    readonly purpose: Purpose,
    private readonly current: CurrentVersion,
    private readonly runner: TaskRunner,
    private readonly health: Health,
  ) {
    const { version, files } = current;
    const target = runs[runs.length - 1];
    this.ids = runs.map((run) => run.id);
    this.#treeBytes = runner.treeBytesFor(version.bytes);
    this.#beneath = version.runs.filter((run) => run.id < target.id);
    this.#sinceMs = files.folder.host.nowMs();
    const { moves, slices } = planMerge(
      runs.map((run) => run.intervals),
      range,
      {
        treeBytes: this.#treeBytes,
        threads: runner.slots,
        intoBase: target.id === BASE_ID,
        thorough: purpose === 'thorough' || purpose === 'tidy',
        horizon: current.horizonOf(runs[0].id),
      },
    );
    this.#waiting = [...slices];
    this.bytes = slices.reduce((sum, slice) => sum + Math.round(slice.bytes), 0);
    this.#inputs = new Map(slices.map((slice) => [slice, files.keep(slice.runs.flat().map(({ tree }) => tree))]));
    const moved = moves.filter((move) => within(target.intervals, move).length === 0);
    this.#skippedBytes = Math.round(total(moved, 'bytes'));
    health.counters.skippedBytes += this.#skippedBytes;
    if (moved.length > 0) current.install(version.withMerged(this.ids, union(moves), moves));
  }

  /** Runs all the slices as tasks, until it is stopped or one fails, and then ends. */
  async run({ hotKeys = [], isSpare, onSlice }: RunOptions = {}): Promise<void> {
    const { stop } = this;
    const take = (): Slice | undefined => {
      const hot = this.#waiting.findIndex(({ low, high }) => hotKeys.some((key) => low <= key && key < high));
      return this.#waiting.splice(Math.max(hot, 0), 1)[0];
    };
    try {
      await inParallel(this.runner.slots, take, stop, async (slice) => {
        try {
          // Small merges first: they remove the most depth for their cost.
          const request = { rank: this.bytes, spare: isSpare?.() ?? false, stop };
          this.#install(slice, await this.runner.run(this.#taskFor(slice), request));
        } catch (error) {
          if (hasCode(error, 'RUNFOLD_ABORTED') || (this.#hasEnded && !isSyncFailure(error))) return;
          this.#fail(error);
        }
        onSlice?.(slice);
      });
    } finally {
      this.end();
    }
  }

  /** Merges the next slice on this thread. Returns its bytes, or undefined if none is left. The caller calls `end`. */
  runSliceNow(mayCompress: boolean): number | undefined {
    const slice = this.#waiting.shift();
    try {
      if (slice !== undefined) this.#install(slice, this.runner.runNow(this.#taskFor(slice), mayCompress));
    } catch (error) {
      this.#fail(error);
    }
    return slice?.bytes;
  }

  /** From here on it changes nothing, and the results of tasks that are still under way are thrown away. */
  end(): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.stop.request();
    for (const refs of this.#inputs.values()) refs.release();
    if (this.#inputs.size > 0) return;
    const durationMs = this.current.files.folder.host.nowMs() - this.#sinceMs;
    const [mergedBytes, skippedBytes] = [this.#mergedBytes, this.#skippedBytes];
    this.health.countMerge({ runs: this.ids.length, mergedBytes, skippedBytes, durationMs });
  }

  #taskFor(slice: Slice): MergeTask {
    // Data never gets older, so what has nothing beneath it stays that way.
    const covered = union(slice.runs.flat());
    const isBottom =
      this.purpose !== 'staged' &&
      this.#beneath.every((run) => covered.every((range) => within(run.intervals, range).length === 0));
    return this.runner.mergeTask(
      [{ runs: slice.runs }],
      isBottom,
      this.#treeBytes,
      this.current.horizonOf(this.ids[0]),
    );
  }

  #install(slice: Slice, result: TaskResult): void {
    const { version, files } = this.current;
    if (!this.#hasEnded) {
      // What its runs have lost since the slice was planned, a range delete took. So the result must lose it too.
      const left = version.runs.flatMap((run) => (this.ids.includes(run.id) ? within(run.intervals, slice) : []));
      const deleted = without(union(slice.runs.flat()), union(left));
      this.current.install(version.withMerged(this.ids, [slice], deleteRanges(result.trees.map(intervalOf), deleted)));
      this.#inputs.get(slice)?.release();
      this.#inputs.delete(slice);
      this.#mergedBytes += result.writtenBytes - result.copiedBytes;
      this.#skippedBytes += result.copiedBytes;
      this.health.countSlice(result);
    }
    files.dropUnkept(result.trees);
  }

  #fail(error: unknown): never {
    this.hasFailed = true;
    this.health.report(error as RunfoldError);
    throw error;
  }
}
