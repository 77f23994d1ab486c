import { EVERYTHING } from '../codec/range.js';
import { Job } from '../compaction/compaction.js';
import type { Slice } from '../compaction/plan.js';
import type { Cursor } from '../fold/cursor.js';
import type { Counters } from '../status/health.js';
import { inParallel } from '../tasks/executor.js';
import type { Runner } from '../tasks/remote.js';
import { RunWriter } from '../tasks/run-writer.js';
import { type MergeTask, Stop, type TaskResult } from '../tasks/task.js';
import type { Flushable, Workshop } from '../tasks/task-runner.js';
import type { TreeInfo } from '../tree/format.js';
import { throwIfAborted } from '../util/errors.js';
import type { RefCount } from '../util/ref-count.js';
import { runLater } from '../util/steps.js';
import type { Interval } from '../version/interval.js';
import type { LiveFiles } from '../version/live-files.js';
import { type Run, Version } from '../version/version.js';

/** Runs that a bulk call is building. No reader sees them and no manifest names them, so giving up only removes files. */
export class StagedRuns {
  readonly workshop: Workshop;
  readonly signal: AbortSignal | undefined;
  readonly threads: Runner;
  readonly #files: LiveFiles;
  readonly #counters: Counters;
  readonly #stop = new Stop();
  readonly #onAbort = (): void => this.#stop.request();
  /** Its base stays empty: the runs will lie on whatever the store holds by then. */
  #version = Version.empty();
  #refs: RefCount;
  /** Trees that are not, or not yet, in `#version`. */
  readonly #loose = new Map<readonly TreeInfo[], RefCount>();

  constructor(workshop: Workshop, files: LiveFiles, counters: Counters, signal: AbortSignal | undefined) {
    this.workshop = workshop;
    const { executor } = workshop;
    this.threads = {
      slots: executor.slots,
      run: (task) => executor.run(task, { rank: 0, spare: false, stop: this.#stop }),
    };
    this.#files = files;
    this.#counters = counters;
    this.signal = signal;
    this.#refs = files.keep([]);
    signal?.addEventListener('abort', this.#onAbort);
  }

  /** Newest first. */
  get runs(): readonly Run[] {
    return this.#version.runs.slice(0, -1);
  }

  /** Writes records out as trees, which the staged keeps until it is dropped or they are pushed. */
  async flush(records: Flushable): Promise<TaskResult> {
    const result = await this.workshop.flush(records);
    this.#counters.flushes++;
    this.#counters.flushedBytes += result.writtenBytes;
    return this.#keep(result);
  }

  /** Like `flush`, on this thread, for records that are in order. */
  async write(cursor: Cursor): Promise<readonly TreeInfo[]> {
    const { workshop } = this;
    const writer = new RunWriter(workshop.folder.host, workshop.output(workshop.treeBytesFor(0)), this.#stop);
    try {
      const trees = await runLater(writer.write([cursor], { bottom: false, final: false }));
      writer.close();
      return this.#keep({ trees, deletedRanges: [], writtenBytes: writer.writtenBytes, copiedBytes: 0 }).trees;
    } catch (error) {
      writer.abandon(true);
      throwIfAborted(this.signal);
      throw error;
    }
  }

  /** Puts the trees of tasks, which are in key order, on top as one run. */
  push(results: readonly TaskResult[]): void {
    this.#install(this.#version.withFlushed({ trees: results.flatMap(({ trees }) => trees), deletedRanges: [] }));
    for (const { trees } of results) this.#letGo(trees);
  }

  /** Merges the newest `count` runs into one. */
  async mergeNewest(count: number): Promise<void> {
    const treeBytes = this.workshop.treeBytesFor(this.#version.bytes);
    const choice = { runs: this.runs.slice(0, count), range: EVERYTHING };
    const job = new Job(this.#version, choice, { treeBytes, threads: this.threads.slots, thorough: false });
    this.#install(job.withMoves(this.#version));
    this.#counters.skippedBytes += Math.round(job.movedBytes);
    const taskFor = (slice: Slice): MergeTask => this.workshop.mergeTask([{ runs: slice.runs }], false, treeBytes);
    await this.runSlices(this.threads, job.slices, taskFor, (slice, result) => {
      this.#install(job.withSlice(this.#version, slice, result));
      this.#letGo(result.trees);
    });
  }

  /** Runs a task for each slice, as many at a time as the runner takes. */
  async runSlices(
    runner: Runner,
    slices: readonly Slice[],
    taskFor: (slice: Slice) => MergeTask,
    onResult: (slice: Slice, result: TaskResult) => void,
  ): Promise<void> {
    const queue = slices.values();
    try {
      await inParallel(
        runner.slots,
        () => queue.next().value,
        this.#stop,
        async (slice) => {
          const result = this.#keep(await runner.run(taskFor(slice)));
          this.#counters.mergedBytes += result.writtenBytes - result.copiedBytes;
          this.#counters.skippedBytes += result.copiedBytes;
          onResult(slice, result);
        },
      );
    } finally {
      // In place of the error of a task that was stopped.
      throwIfAborted(this.signal);
    }
    this.#counters.merges++;
  }

  /** Oldest first. */
  intervals(): (readonly Interval[])[] {
    return this.runs.map((run) => run.intervals).reverse();
  }

  /** Removes all its trees that nobody else has come to keep. Needs no task to be under way. */
  async drop(): Promise<void> {
    this.signal?.removeEventListener('abort', this.#onAbort);
    this.#install(Version.empty());
    for (const trees of this.#loose.keys()) this.#letGo(trees);
    await this.#files.settled();
  }

  #keep(result: TaskResult): TaskResult {
    this.#counters.writtenBytes += result.writtenBytes;
    this.#loose.set(result.trees, this.#files.keep(result.trees));
    return result;
  }

  #letGo(trees: readonly TreeInfo[]): void {
    this.#loose.get(trees)?.release();
    this.#loose.delete(trees);
  }

  #install(version: Version): void {
    const previous = this.#refs;
    this.#refs = this.#files.keep(version.trees);
    this.#version = version;
    previous.release();
  }
}
