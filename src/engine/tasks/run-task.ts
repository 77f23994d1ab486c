import type { Operator } from '../fold/operators.js';
import { isSyncFailure } from '../fs/file.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { FilePool } from '../tree/file-pool.js';
import { TreeCache } from '../tree/tree-cache.js';
import { asReadError } from '../util/errors.js';
import { PAUSE, type Steps } from '../util/steps.js';
import { flush } from './run-flush.js';
import { Merge } from './run-merge.js';
import { RunWriter } from './run-writer.js';
import type { Stop, Task, TaskResult } from './task.js';

/** For the inner nodes on the way to one narrow interval after another. It is made only if a task searches. */
const CACHE_BYTES = 2 * 1024 * 1024;
/** A merge with no more intervals than this for each run reads inner nodes too seldom to need it. */
const UNCACHED_INTERVALS = 16;

/** Does a task, with up to `maxFiles` trees open for reading. If it fails, it leaves no files. */
export function* runTask(task: Task, host: Host, operator: Operator, maxFiles: number, stop?: Stop): Steps<TaskResult> {
  // So that starting a task in the background does no work in the caller's turn.
  yield PAUSE;
  const writer = new RunWriter(host, task.output, operator, stop);
  const treeCache = treeCacheFor(task, host, maxFiles);
  try {
    const made =
      task.kind === 'flush'
        ? yield* flush(task, treeCache, writer)
        : { trees: yield* new Merge(task, treeCache, writer).run(), deletedRanges: [] };
    writer.close();
    return { ...made, writtenBytes: writer.writtenBytes, copiedBytes: writer.copiedBytes };
  } catch (error) {
    treeCache.close();
    writer.abandon(!isSyncFailure(error));
    throw asReadError(error, task.output.directory);
  } finally {
    treeCache.close();
  }
}

function treeCacheFor(task: Task, host: Host, maxFiles: number): TreeCache {
  const files = new FilePool(host, task.kind === 'merge' ? Math.min(task.fanIn, maxFiles) : maxFiles);
  const isCached =
    task.kind === 'flush' || task.sources.some(({ runs }) => runs.some((run) => run.length > UNCACHED_INTERVALS));
  const folder = new Folder(host, task.output.directory, task.output.claim);
  return new TreeCache(files, isCached ? CACHE_BYTES : 0, folder);
}
