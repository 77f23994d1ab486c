import type { RefCount } from '../util/ref-count.js';
import type { LiveFiles } from './live-files.js';
import type { Version } from './version.js';

/** The version that flushes and merges change. It keeps that version's trees on the disk. */
export class CurrentVersion {
  readonly files: LiveFiles;
  version: Version;
  /** Whoever else needs the trees of `version` holds this. */
  refs: RefCount;
  /** The first log whose records are not in `version`. */
  firstLog: number;

  constructor(files: LiveFiles, version: Version, firstLog: number = 0) {
    this.files = files;
    this.version = version;
    this.refs = files.keep(version.trees);
    this.firstLog = firstLog;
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
