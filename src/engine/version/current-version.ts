import type { RefCount } from '../util/ref-count.js';
import type { LiveFiles } from './live-files.js';
import type { Version } from './version.js';

/** The version that flushes and merges change. It keeps that version's trees on the disk. */
export class CurrentVersion {
  /** Whoever else needs the trees of `version` holds this. */
  refs: RefCount;

  constructor(
    readonly files: LiveFiles,
    public version: Version,
    /** The first log whose records are not in `version`. */
    public firstLog: number = 0,
  ) {
    this.refs = files.keep(version.trees);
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
