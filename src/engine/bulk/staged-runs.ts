import { EVERYTHING } from '../codec/range.js';
import { Compaction } from '../compaction/compaction.js';
import { Flusher } from '../compaction/flusher.js';
import { chooseMerge } from '../compaction/policy.js';
import type { Flushable } from '../memtable/memtable.js';
import type { Counters } from '../status/health.js';
import { Health } from '../status/health.js';
import type { TaskRunner } from '../tasks/task-runner.js';
import type { TreeInfo } from '../tree/format.js';
import type { RefCount } from '../util/ref-count.js';
import { CurrentVersion } from '../version/current-version.js';
import type { LiveFiles } from '../version/live-files.js';
import { BASE_ID, type Run, Version } from '../version/version.js';

/**
 * Runs that a bulk call is building, by the same flushes and compactions as a store's. No reader sees them and no
 * manifest names them, so giving up only removes files. A failure goes to the caller, and is not retried.
 */
export class StagedRuns {
  readonly flusher: Flusher<Flushable>;
  readonly health: Health;
  /** Its base stays empty: the runs will lie on whatever the store holds by then. */
  readonly current: CurrentVersion;
  /** The default time to live of the stores that the runs come from, if any of those has expiry. */
  ttlMs: number | undefined;
  /** Trees that are not in the version. */
  readonly #kept: RefCount[] = [];

  /** Its work is added to `counters`. */
  constructor(
    files: LiveFiles,
    readonly runner: TaskRunner,
    counters?: Counters,
  ) {
    this.health = new Health(counters);
    this.current = new CurrentVersion(files, Version.empty());
    this.flusher = new Flusher(this.current, runner, this.health);
  }

  /** Newest first. */
  get runs(): readonly Run[] {
    return this.current.version.runs.slice(0, -1);
  }

  /** Keeps trees until `drop`. */
  keep(trees: readonly TreeInfo[]): void {
    this.#kept.push(this.current.files.keep(trees));
  }

  /** Another store's version with its memtables, oldest first, flushed on top. The new trees are kept until `drop`. */
  async flushOnto(version: Version, memtables: readonly Flushable[]): Promise<Version> {
    const current = new CurrentVersion(this.current.files, version);
    const flusher = new Flusher<Flushable>(current, this.runner, this.health);
    try {
      for (const { spans, records, rangeDeletes, log, refs } of memtables) {
        if (records > 0) flusher.add({ spans, records, rangeDeletes, log, refs: refs.hold() });
      }
      await flusher.drain();
      return current.version;
    } finally {
      await flusher.settled();
      flusher.clear();
      this.#kept.push(current.refs);
    }
  }

  /** Merges whatever size class has `count` runs. */
  async mergeClassesOf(count: number, signal: AbortSignal | undefined): Promise<void> {
    const situation = { mergeFactor: count, slowdownRuns: Infinity, treeBytes: 0, busy: new Set([BASE_ID]) };
    for (;;) {
      const choice = chooseMerge(this.current.version, { ...situation, idle: false, hot: undefined });
      if (choice === undefined) return;
      await this.merge(choice.runs, signal);
    }
  }

  merge(runs: readonly Run[], signal: AbortSignal | undefined): Promise<void> {
    const compaction = new Compaction({ runs, range: EVERYTHING }, 'staged', this.current, this.runner, this.health);
    return compaction.stop.heeding(signal, () => compaction.run());
  }

  /** Removes all its trees that nobody else has come to keep. */
  async drop(): Promise<void> {
    await this.flusher.settled();
    this.flusher.clear();
    for (const refs of [this.current.refs, ...this.#kept]) refs.release();
    await this.current.files.settled();
  }
}
