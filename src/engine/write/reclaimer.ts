import { EVERYTHING, union, within } from '../codec/range.js';
import { Job } from '../compaction/compaction.js';
import type { Merger } from '../compaction/compactor.js';
import type { Flusher } from '../compaction/flusher.js';
import { lightestWindow } from '../compaction/policy.js';
import { isDiskFull } from '../fs/file.js';
import { type Memtable, RecordBuffer } from '../memtable/memtable.js';
import type { Parts } from '../store/parts.js';
import type { Task, TaskResult } from '../tasks/task.js';
import { runNow } from '../util/steps.js';
import type { Run, Version } from '../version/version.js';
import type { LogWriter } from '../wal/log-writer.js';
import type { Writer } from './memtable-writer.js';

/** One go holds up the event loop, so it merges no more than this. */
const MAX_MERGED_BYTES = 64 * 1024 * 1024;
const MAX_RUNS_MERGED = 4;

/** `'all'` means that the memtables are flushed, the merging is done, and a manifest says so. */
export type Reclaimed = 'nothing' | 'some' | 'all';

/**
 * Gives space back on a full disk, where the usual flushes and merges have no room. It borrows the reserve, and works
 * on the calling thread so that no write can take that room meanwhile. Each step commits whole or leaves no trace.
 */
export class Reclaimer {
  readonly #parts: Parts;
  readonly #log: LogWriter;
  readonly #writer: Writer;
  readonly #flusher: Flusher;
  readonly #merger: Merger;
  /** How many steps have given space back, or come nearer to it. */
  #gains = 0;
  #mergedBytes = 0;

  constructor(parts: Parts, log: LogWriter, writer: Writer, flusher: Flusher, merger: Merger) {
    this.#parts = parts;
    this.#log = log;
    this.#writer = writer;
    this.#flusher = flusher;
    this.#merger = merger;
  }

  /** Unless it is `thorough`, it merges only where something has been deleted. */
  run(thorough: boolean): Reclaimed {
    const { files, health } = this.#parts;
    const gainsBefore = this.#gains;
    this.#writer.logGroup();
    health.throwIfFailed();
    files.removesAtOnce = true;
    try {
      const steps = [() => this.#commitRangeDeletes(), () => this.#flushAll(), () => this.#merge(thorough)];
      const isDone = steps.map((step) => this.#unlessFull(step)).every(Boolean);
      return isDone ? 'all' : this.#gains > gainsBefore ? 'some' : 'nothing';
    } finally {
      files.removesAtOnce = false;
      this.#writer.measureDisk();
    }
  }

  /** Returns whether the step was finished. */
  #unlessFull(step: () => boolean): boolean {
    const { health } = this.#parts;
    try {
      return step();
    } catch (error) {
      health.reportIfFatal(error);
      if (!isDiskFull(error) || health.failure !== undefined) throw error;
      return false;
    }
  }

  get #memtables(): Memtable[] {
    return [...this.#flusher.memtables, this.#writer.memtable].filter(({ records }) => records > 0);
  }

  /** Takes out of the version what the logs' range deletes cover. Replaying those logs later changes nothing more. */
  #commitRangeDeletes(): boolean {
    const { versions } = this.#parts;
    const deletedRanges = union(this.#memtables.flatMap((memtable) => memtable.deletedRanges()));
    const version = versions.version.withFlushed({ trees: [], deletedRanges });
    // The writes before a range delete must last as surely as its effect.
    if (version.bytes < versions.version.bytes && this.#log.syncNow()) {
      this.#commit(version);
      this.#merger.noteCleared(deletedRanges);
      this.#gains++;
    } else if (!versions.isDurable) this.#commit(versions.version);
    return true;
  }

  /** As one, so that nothing is written which a later memtable deletes. */
  #flushAll(): boolean {
    const { versions, files, workshop } = this.#parts;
    const memtables = this.#memtables;
    if (memtables.length === 0) return true;
    const all = RecordBuffer.take();
    for (const memtable of memtables) all.append(memtable);
    const result = this.#run(workshop.flushTask(all));
    all.recycle();
    try {
      this.#flusher.pause();
      this.#parts.space.lendAll('manifests');
      this.#writer.seal();
      this.#commit(versions.version.withFlushed(result), this.#writer.memtable.log);
      this.#flusher.finishAll(result);
      this.#gains++;
      return true;
    } finally {
      files.dropUnkept(result.trees);
    }
  }

  /** Until one run is left, a few at a time: a merge needs room for about one more tree in each of its runs. */
  #merge(thorough: boolean): boolean {
    const { versions } = this.#parts;
    if (!thorough && !versions.version.intervals.some(({ cut, tree }) => cut || tree.deletes > 0)) return true;
    if (!this.#merger.abandon()) return false;
    this.#mergedBytes = 0;
    while (versions.version.runs.length > MAX_RUNS_MERGED) {
      if (!this.#mergeRuns(lightestWindow([versions.version.runs], MAX_RUNS_MERGED) as Run[])) return false;
    }
    return this.#mergeRuns(versions.version.runs);
  }

  /** In key order, with a commit after each slice, so that the trees behind it go before the next needs room. */
  #mergeRuns(runs: readonly Run[]): boolean {
    const { versions, files, workshop, health } = this.#parts;
    const treeBytes = workshop.treeBytesFor(versions.version.bytes);
    const job = new Job(versions.version, { runs, range: EVERYTHING }, { treeBytes, threads: 1, thorough: true });
    if (job.moves.some((move) => within(runs[runs.length - 1].intervals, move).length === 0)) {
      this.#commit(job.withMoves(versions.version));
    }
    for (const slice of job.slices) {
      if (this.#mergedBytes >= MAX_MERGED_BYTES) return false;
      const result = this.#run(workshop.mergeTask([{ runs: slice.runs }], job.isBottom(slice), treeBytes));
      try {
        this.#commit(job.withSlice(versions.version, slice, result));
      } finally {
        files.dropUnkept(result.trees);
      }
      health.countMerged(result);
      this.#mergedBytes += slice.bytes;
      this.#gains++;
    }
    return true;
  }

  #run(task: Task): TaskResult {
    this.#parts.space.lendAll('trees');
    return this.#parts.workshop.executor.runNow(task, task.output.compresses);
  }

  #commit(version: Version, firstLog?: number): void {
    this.#parts.space.lendAll('manifests');
    runNow(this.#parts.versions.commit(version, firstLog));
  }
}
