import type { ViewHolders } from '../read/reader.js';
import type { Counters } from '../status/health.js';
import type { RunfoldError } from '../util/errors.js';
import type { Backend } from './backend.js';

/** The store's shape now, and totals since it was opened. */
export interface Stats extends Counters {
  /** The most intervals over any one key, which is the most trees that a `get` looks at. 1 when fully merged. */
  depth: number;
  /** The runs that hold anything, the base among them. */
  runs: number;
  intervals: number;
  /** Tree files, with those that only snapshots, iterators and readers in other processes still need. */
  trees: number;
  /** Those trees, and the records that are only in the logs so far. */
  diskBytes: number;
  /** Records that are not flushed yet, as far as they are folded. */
  memtableBytes: number;
  cacheHits: number;
  cacheMisses: number;
  openIterators: number;
  openSnapshots: number;
  /** The last failure of background work. */
  backgroundError: RunfoldError | undefined;
}

export function statsOf(backend: Backend, holders: ViewHolders): Stats {
  const { files, health } = backend;
  const { treeCache } = backend.reads;
  const { version, memtables } = backend.contents();
  const { trees } = files;
  const logBytes = memtables.reduce((sum, { writtenBytes }) => sum + writtenBytes, 0);
  return {
    depth: version.depth,
    runs: version.runs.filter((run) => run.intervals.length > 0).length,
    intervals: version.intervals.length,
    trees: trees.length,
    diskBytes: trees.reduce((sum, tree) => sum + tree.bytes, logBytes),
    memtableBytes: memtables.reduce((sum, { size }) => sum + size, 0),
    ...health.counters,
    ...treeCache.cacheCounts,
    openIterators: holders.iterators.size,
    openSnapshots: holders.snapshots.size,
    backgroundError: health.lastError,
  };
}
