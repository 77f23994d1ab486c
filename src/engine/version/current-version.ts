import { leastOf } from '../tree/times.js';
import type { RefCount } from '../util/ref-count.js';
import type { LiveFiles } from './live-files.js';
import type { Version } from './version.js';

/** The version that flushes and merges change. It keeps that version's trees on the disk. */
export class CurrentVersion {
  /** Whoever else needs the trees of `version` holds this. */
  refs: RefCount;
  /** No write that is not in the version was made before this time, nor will one be. With 0, nothing is dropped as expired. */
  unflushedSince: () => number = () => 0;

  constructor(
    readonly files: LiveFiles,
    public version: Version,
    /** The first log whose records are not in `version`. */
    public firstLog: number = 0,
  ) {
    this.refs = files.keep(version.trees);
  }

  /**
   * A record of a run is dead if it has expired by this time. Having expired by the clock is not enough, because a newer
   * delta may have been written in time, and needs its value.
   */
  horizonOf(runId: number): number {
    const above = this.version.runs.flatMap(({ id, intervals }) =>
      id > runId ? intervals.map(({ tree }) => tree) : [],
    );
    return Math.min(leastOf(above, 'first'), this.unflushedSince());
  }

  install(version: Version, firstLog: number = this.firstLog): void {
    this.firstLog = firstLog;
    if (version === this.version) return;
    const previous = this.refs;
    this.refs = this.files.keep(version.trees);
    this.version = version;
    previous.release();
  }
}
