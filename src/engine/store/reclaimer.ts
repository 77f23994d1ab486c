import { EVERYTHING, union } from '../codec/range.js';
import { isDiskFull } from '../fs/file.js';
import { runNow } from '../fs/steps.js';
import type { LogWriter } from '../log/log-writer.js';
import { type Memtable, RecordBuffer } from '../memtable/memtable.js';
import { Job } from '../merge/job.js';
import type { Task, TaskResult } from '../merge/task.js';
import type { Version } from '../merge/version.js';
import type { Flusher } from './flusher.js';
import type { Merger } from './merger.js';
import type { Parts } from './parts.js';
import type { Writer } from './writer.js';

/** One go holds up the event loop, so it merges no more than this. */
const MAX_MERGED_BYTES = 64 * 1024 * 1024;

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

  constructor(parts: Parts, log: LogWriter, writer: Writer, flusher: Flusher, merger: Merger) {
    this.#parts = parts;
    this.#log = log;
    this.#writer = writer;
    this.#flusher = flusher;
    this.#merger = merger;
  }

  /** Returns whether it got anywhere. Unless it is `thorough`, it merges only where something has been deleted. */
  run(thorough: boolean): boolean {
    const { catalog, keeper, health } = this.#parts;
    const before = catalog.durable;
    this.#writer.logGroup();
    health.throwIfFailed();
    keeper.removesAtOnce = true;
    try {
      for (const step of [() => this.#commitRangeDeletes(), () => this.#flushAll(), () => this.#merge(thorough)]) {
        try {
          step();
        } catch (error) {
          health.reportIfFatal(error);
          if (!isDiskFull(error) || health.failure !== undefined) throw error;
        }
      }
    } finally {
      keeper.removesAtOnce = false;
      this.#writer.measureDisk();
    }
    return catalog.durable !== before;
  }

  get #memtables(): Memtable[] {
    return [...this.#flusher.memtables, this.#writer.memtable].filter(({ records }) => records > 0);
  }

  /** Takes out of the version what the logs' range deletes cover. Replaying those logs later changes nothing more. */
  #commitRangeDeletes(): void {
    const { catalog } = this.#parts;
    const cleared = union(this.#memtables.flatMap((memtable) => memtable.clearedRanges()));
    const version = catalog.version.withFlushed({ trees: [], cleared });
    // The writes before a range delete must last as surely as its effect.
    if (version.bytes < catalog.version.bytes && this.#log.syncNow()) {
      this.#commit(version);
      this.#merger.noteCleared(cleared);
    } else if (!catalog.isDurable) this.#commit(catalog.version);
  }

  /** As one, so that nothing is written which a later memtable deletes. */
  #flushAll(): void {
    const { catalog, keeper, workshop } = this.#parts;
    const memtables = this.#memtables;
    if (memtables.length === 0) return;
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
    } finally {
      keeper.dropUnkept(result.trees);
    }
  }

  /** In key order, with a commit after each slice, so that the trees behind it go before the next needs room. */
  #merge(thorough: boolean): void {
    const { catalog, keeper, workshop, health } = this.#parts;
    const { runs, intervals, bytes } = catalog.version;
    if (this.#merger.active || !(thorough || intervals.some(({ cut, tree }) => cut || tree.deletes > 0))) return;
    const treeBytes = workshop.treeBytesFor(bytes);
    const job = new Job(catalog.version, { runs, range: EVERYTHING }, { treeBytes, threads: 1, thorough: true });
    catalog.install(job.withMoves(catalog.version));
    for (let merged = 0, slice = job.take(); slice !== undefined && merged < MAX_MERGED_BYTES; slice = job.take()) {
      const result = this.#run(workshop.mergeTask([{ runs: slice.runs }], true, treeBytes));
      try {
        this.#commit(job.withSlice(catalog.version, slice, result));
      } finally {
        keeper.dropUnkept(result.trees);
      }
      health.countMerged(result);
      merged += slice.bytes;
    }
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
