import { EVERYTHING, union, within } from '../codec/range.js';
import { isDiskFull } from '../fs/file.js';
import { runNow } from '../fs/steps.js';
import type { LogWriter } from '../log/log-writer.js';
import { type Memtable, RecordBuffer } from '../memtable/memtable.js';
import { Job } from '../merge/job.js';
import { lightestWindow } from '../merge/policy.js';
import type { Task, TaskResult } from '../merge/task.js';
import type { Run, Version } from '../merge/version.js';
import type { Flusher } from './flusher.js';
import type { Merger } from './merger.js';
import type { Parts } from './parts.js';
import type { Writer } from './writer.js';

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
    const { keeper, health } = this.#parts;
    const gainsBefore = this.#gains;
    this.#writer.logGroup();
    health.throwIfFailed();
    keeper.removesAtOnce = true;
    try {
      const steps = [() => this.#commitRangeDeletes(), () => this.#flushAll(), () => this.#merge(thorough)];
      const isDone = steps.map((step) => this.#unlessFull(step)).every(Boolean);
      return isDone ? 'all' : this.#gains > gainsBefore ? 'some' : 'nothing';
    } finally {
      keeper.removesAtOnce = false;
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
    const { catalog } = this.#parts;
    const cleared = union(this.#memtables.flatMap((memtable) => memtable.clearedRanges()));
    const version = catalog.version.withFlushed({ trees: [], cleared });
    // The writes before a range delete must last as surely as its effect.
    if (version.bytes < catalog.version.bytes && this.#log.syncNow()) {
      this.#commit(version);
      this.#merger.noteCleared(cleared);
      this.#gains++;
    } else if (!catalog.isDurable) this.#commit(catalog.version);
    return true;
  }

  /** As one, so that nothing is written which a later memtable deletes. */
  #flushAll(): boolean {
    const { catalog, keeper, workshop } = this.#parts;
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
      this.#commit(catalog.version.withFlushed(result), this.#writer.memtable.log);
      this.#flusher.finishAll(result);
      this.#gains++;
      return true;
    } finally {
      keeper.dropUnkept(result.trees);
    }
  }

  /** Until one run is left, a few at a time: a merge needs room for about one more tree in each of its runs. */
  #merge(thorough: boolean): boolean {
    const { catalog } = this.#parts;
    if (!thorough && !catalog.version.intervals.some(({ cut, tree }) => cut || tree.deletes > 0)) return true;
    if (!this.#merger.abandon()) return false;
    this.#mergedBytes = 0;
    while (catalog.version.runs.length > MAX_RUNS_MERGED) {
      if (!this.#mergeRuns(lightestWindow([catalog.version.runs], MAX_RUNS_MERGED) as Run[])) return false;
    }
    return this.#mergeRuns(catalog.version.runs);
  }

  /** In key order, with a commit after each slice, so that the trees behind it go before the next needs room. */
  #mergeRuns(runs: readonly Run[]): boolean {
    const { catalog, keeper, workshop, health } = this.#parts;
    const treeBytes = workshop.treeBytesFor(catalog.version.bytes);
    const job = new Job(catalog.version, { runs, range: EVERYTHING }, { treeBytes, threads: 1, thorough: true });
    if (job.moves.some((move) => within(runs[runs.length - 1].intervals, move).length === 0)) {
      this.#commit(job.withMoves(catalog.version));
    }
    for (const slice of job.slices) {
      if (this.#mergedBytes >= MAX_MERGED_BYTES) return false;
      const result = this.#run(workshop.mergeTask([{ runs: slice.runs }], job.isBottom(slice), treeBytes));
      try {
        this.#commit(job.withSlice(catalog.version, slice, result));
      } finally {
        keeper.dropUnkept(result.trees);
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
    runNow(this.#parts.catalog.commit(version, firstLog));
  }
}
