import type { Compactor } from '../compaction/compactor.js';
import type { Flusher } from '../compaction/flusher.js';
import type { ReadSampler } from '../compaction/read-sampler.js';
import type { DiskSpace } from '../fs/disk-space.js';
import { isDiskFull } from '../fs/file.js';
import { MAX_SEALED } from '../memtable/arena-pool.js';
import type { DeadData } from '../read/dead-data.js';
import type { Activity } from '../status/activity.js';
import type { Health } from '../status/health.js';
import { asReadError, type RunfoldError } from '../util/errors.js';
import type { VersionSet } from '../version/version-set.js';
import type { MemtableWriter } from '../write/memtable-writer.js';
import type { Reclaimer } from '../write/reclaimer.js';

/** A memtable with this many deletes is flushed early, so that they can meet what they delete. */
const MANY_DELETES = 1024;
const FIRST_RETRY_MS = 50;
const LAST_RETRY_MS = 5000;

/** The parts that background work is done with. */
interface Workers {
  readonly writer: MemtableWriter;
  readonly flusher: Flusher;
  readonly compactor: Compactor;
  readonly reclaimer: Reclaimer;
  readonly versions: VersionSet;
  readonly space: DiskSpace;
  readonly sampler: ReadSampler;
  readonly deadData: DeadData;
  readonly activity: Activity;
  readonly health: Health;
}

/**
 * Does the work that nobody asks for, until `signal` is aborted. It wakes whenever something has changed, and starts
 * what that calls for. It never keeps the process alive.
 */
export async function runBackground(workers: Workers, signal: AbortSignal): Promise<void> {
  const { writer, flusher, compactor, reclaimer, versions, space, sampler, deadData, activity, health } = workers;
  const { folder } = versions.files;
  const seen = { periods: 0, hotKeys: 0, counts: 0, deletes: '' };
  /** The period after which dead data was last weighed, and whether that is going on. */
  const weighing = { period: 0, isUnderWay: false };
  const retry = {
    isDue: false,
    waitMs: FIRST_RETRY_MS,
    lastMs: -Infinity,
    cancel: undefined as (() => void) | undefined,
  };

  /** A failure here loses nothing, and the next write meets it too. */
  function attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      health.reportIfFatal(error);
      if (isDiskFull(error)) reclaim();
    }
  }

  function reclaim(): void {
    try {
      // Another period will bring another go.
      if (reclaimer.run(false) === 'some') activity.note();
      else seen.deletes = deletesNow();
    } catch (error) {
      health.report(error as RunfoldError);
    }
  }

  /** Changes whenever a delete is written, and is empty while there is none anywhere. */
  function deletesNow(): string {
    const counts = [
      ...writer.memtables.map(({ deletes, rangeDeletes }) => deletes + rangeDeletes),
      ...versions.version.intervals.map(({ cut, tree }) => tree.deletes + Number(cut ?? false)),
    ];
    return counts.filter((count) => count > 0).join();
  }

  function flushDeletes(): void {
    const { deletes, rangeDeletes } = writer.memtable;
    if (deletes >= (space.isNearlyFull ? 1 : MANY_DELETES) || rangeDeletes > 0) flush();
  }

  function flush(): void {
    if (flusher.backlog < MAX_SEALED) attempt(() => writer.seal());
  }

  /** Once after each spell of writing, when all other work is done. */
  async function weighDeadData(): Promise<void> {
    const { periods } = activity;
    const isQuiet = (): boolean => !signal.aborted && activity.isIdle && activity.periods === periods && !space.isLow;
    const { version } = versions;
    weighing.isUnderWay = true;
    try {
      const isTooMuch = await deadData.isTooMuch(isQuiet);
      if (!isQuiet() || versions.version !== version) return;
      // It is weighed again when the flush is done, since the merges that follow may be enough.
      if (isTooMuch && writer.memtable.records > 0) flush();
      else if (isTooMuch) compactor.tidy();
      if (flusher.backlog === 0) weighing.period = periods;
    } catch (error) {
      weighing.period = periods;
      health.report(asReadError(error, folder.path));
    } finally {
      weighing.isUnderWay = false;
      health.changed.notify();
    }
  }

  /** While there is trouble, retries come at growing intervals. */
  function retryLater(): void {
    const isSameTrouble = folder.host.nowMs() - retry.lastMs < LAST_RETRY_MS;
    retry.waitMs = isSameTrouble ? Math.min(2 * retry.waitMs, LAST_RETRY_MS) : FIRST_RETRY_MS;
    retry.cancel = folder.host.after(retry.waitMs, false, () => {
      Object.assign(retry, { isDue: true, lastMs: folder.host.nowMs(), cancel: undefined });
      health.changed.notify();
    });
  }

  signal.addEventListener('abort', () => retry.cancel?.());
  compactor.weighReads();
  await health.changed.wait();
  while (!signal.aborted && health.failure === undefined) {
    const changed = health.changed.wait();
    if (seen.periods < activity.periods) {
      attempt(() => folder.checkHeld());
      writer.measureDisk();
      if (space.isFull && ![seen.deletes, ''].includes(deletesNow())) reclaim();
      if (activity.isIdle) flushDeletes();
      if (activity.isIdle && deadData.isLogTooLong(writer.memtable.writtenBytes)) flush();
      if (activity.isIdle) versions.retireManifests();
    }
    if (seen.hotKeys < sampler.named) flushDeletes();
    if (seen.counts < sampler.namedForFlush) flush();
    if (retry.isDue) {
      if (isDiskFull(health.lastError)) reclaim();
      compactor.failing = false;
      flusher.start();
    }
    compactor.weighReads();
    // A merge would take the room that deletes have borrowed.
    if (!space.isLow) compactor.start();
    const isAtRest = activity.isIdle && !space.isLow && flusher.backlog === 0 && !compactor.active;
    if (isAtRest && weighing.period < activity.periods && !weighing.isUnderWay) weighDeadData();
    // The version set reports its own failures.
    if (versions.failing ? retry.isDue : !versions.isDurable) versions.persist().catch(() => {});
    if ((flusher.failing || compactor.failing || versions.failing) && retry.cancel === undefined) retryLater();
    Object.assign(seen, { periods: activity.periods, hotKeys: sampler.named, counts: sampler.namedForFlush });
    retry.isDue = false;
    await changed;
  }
}
