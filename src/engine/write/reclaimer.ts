import { EVERYTHING, union } from '../codec/range.js';
import { Compaction } from '../compaction/compaction.js';
import type { Compactor } from '../compaction/compactor.js';
import type { Flusher } from '../compaction/flusher.js';
import { lightestWindow } from '../compaction/policy.js';
import type { DiskSpace } from '../fs/disk-space.js';
import { isDiskFull } from '../fs/file.js';
import type { Health } from '../status/health.js';
import type { TaskRunner } from '../tasks/task-runner.js';
import { leastOf } from '../tree/times.js';
import { runNow } from '../util/steps.js';
import type { Run, Version } from '../version/version.js';
import type { VersionSet } from '../version/version-set.js';
import type { LogWriter } from '../wal/log-writer.js';
import type { MemtableWriter } from './memtable-writer.js';

/** One go holds up the event loop, so it merges no more than this. */
const MAX_MERGED_BYTES = 64 * 1024 * 1024;
/** A merge needs room for about one more tree in each of its runs. */
const MAX_RUNS_MERGED = 4;

/** `'all'` means that the memtables are flushed, the merging is done, and a manifest says so. */
type Reclaimed = 'nothing' | 'some' | 'all';

/**
 * Gives space back on a full disk, where the usual flushes and merges have no room. It borrows the reserve, and works
 * on the calling thread so that no write can take that room meanwhile. Each step commits whole or leaves no trace.
 */
export class Reclaimer {
  #hasGained = false;
  #mergedBytes = 0;
  /** Names the range deletes that were last taken out of the version. */
  #committedRanges = '';

  constructor(
    private readonly log: LogWriter,
    private readonly writer: MemtableWriter,
    private readonly flusher: Flusher,
    private readonly compactor: Compactor,
    private readonly runner: TaskRunner,
    private readonly versions: VersionSet,
    private readonly space: DiskSpace,
    private readonly health: Health,
  ) {}

  /** Unless it is `thorough`, it merges only if something has been deleted or has expired. */
  run(thorough: boolean): Reclaimed {
    const { files } = this.versions;
    this.writer.logGroup();
    this.health.throwIfFailed();
    this.#hasGained = false;
    files.removesAtOnce = true;
    try {
      const steps = [() => this.#commitRangeDeletes(), () => this.#flush(), () => this.#merge(thorough)];
      const isDone = steps.map((step) => this.#unlessFull(step)).every(Boolean);
      return isDone ? 'all' : this.#hasGained ? 'some' : 'nothing';
    } finally {
      files.removesAtOnce = false;
      this.writer.measureDisk();
    }
  }

  /** Returns whether the step was finished. */
  #unlessFull(step: () => boolean): boolean {
    try {
      return step();
    } catch (error) {
      this.health.reportIfFatal(error);
      if (!isDiskFull(error) || this.health.failure !== undefined) throw error;
      return false;
    }
  }

  /** Takes out of the version what the logs' range deletes cover. Replaying those logs later changes nothing more. */
  #commitRangeDeletes(): boolean {
    const { version, isDurable } = this.versions;
    const { memtables } = this.writer;
    const ranges = memtables.map(({ log, rangeDeletes }) => `${log}:${rangeDeletes}`).join();
    // A merged tree spans their gaps, so they would cut it again, and have it merged again, without end.
    const fresh = ranges === this.#committedRanges ? [] : memtables;
    const deletedRanges = union(fresh.flatMap((memtable) => memtable.deletedRanges()));
    const smaller = version.withFlushed({ trees: [], deletedRanges });
    // The writes before a range delete must last as surely as its effect.
    if (smaller.bytes < version.bytes && this.log.syncNow()) {
      this.#commit(smaller);
      this.#committedRanges = ranges;
      this.#hasGained = true;
    } else if (!isDurable) this.#commit(version);
    return true;
  }

  /** If the rows of all the memtables are too many for the room, each that is flushed alone frees its own log. */
  #flush(): boolean {
    while (!this.#unlessFull(() => this.#flushAll())) {
      if (this.flusher.backlog === 0) return false;
      this.space.lendAll('trees');
      this.flusher.flushOldestNow();
      this.#commit(this.versions.version);
      this.#hasGained = true;
    }
    return true;
  }

  /** As one, so that nothing is written which a later memtable deletes. */
  #flushAll(): boolean {
    const spans = this.writer.memtables.flatMap((memtable) => memtable.spans);
    if (spans.every(({ records }) => records === 0)) return true;
    this.space.lendAll('trees');
    const result = this.runner.runNow(this.runner.flushTask(spans), true);
    try {
      this.flusher.pause();
      this.space.lendAll('manifests');
      this.writer.seal();
      this.#commit(this.versions.version.withFlushed(result), this.writer.memtable.log);
      this.flusher.clear(result);
      this.#hasGained = true;
      return true;
    } finally {
      this.versions.files.dropUnkept(result.trees);
    }
  }

  #merge(thorough: boolean): boolean {
    const versions = this.versions;
    const { intervals, trees } = versions.version;
    const hasExpired = leastOf(trees, 'leastUntil') <= versions.unflushedSince();
    if (!thorough && !hasExpired && !intervals.some(({ cut, tree }) => cut || tree.deletes > 0)) return true;
    if (!versions.isDurable || !this.compactor.abandon()) return false;
    this.#mergedBytes = 0;
    for (let { runs } = versions.version; runs.length > MAX_RUNS_MERGED; { runs } = versions.version) {
      if (!this.#mergeRuns(lightestWindow([runs], MAX_RUNS_MERGED) as Run[])) return false;
    }
    return this.#mergeRuns(versions.version.runs);
  }

  /** In key order, with a commit after each slice, so that the trees behind it go before the next needs room. */
  #mergeRuns(runs: readonly Run[]): boolean {
    const versions = this.versions;
    const compaction = new Compaction({ runs, range: EVERYTHING }, 'thorough', versions, this.runner, this.health);
    try {
      // While anybody keeps the trees of an older version, merging would only add to them.
      while (this.#mergedBytes < MAX_MERGED_BYTES && versions.files.trees.length === versions.version.trees.length) {
        this.space.lendAll('trees');
        const bytes = compaction.runSliceNow(true);
        if (!versions.isDurable) this.#commit(versions.version);
        if (bytes === undefined) return true;
        this.#mergedBytes += bytes;
        this.#hasGained = true;
      }
      return false;
    } finally {
      compaction.end();
      versions.install(versions.durable.version);
    }
  }

  #commit(version: Version, firstLog?: number): void {
    this.space.lendAll('manifests');
    runNow(this.versions.commit(version, firstLog));
  }
}
