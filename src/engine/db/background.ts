import type { Compactor } from '../compaction/compactor.js';
import type { Flusher } from '../compaction/flusher.js';
import type { ReadSampler } from '../compaction/read-sampler.js';
import type { DiskSpace } from '../fs/disk-space.js';
import { isDiskFull } from '../fs/file.js';
import { MAX_SEALED } from '../memtable/arena-pool.js';
import type { Activity } from '../status/activity.js';
import type { Health } from '../status/health.js';
import type { RunfoldError } from '../util/errors.js';
import type { VersionSet } from '../version/version-set.js';
import type { MemtableWriter } from '../write/memtable-writer.js';
import type { Reclaimer } from '../write/reclaimer.js';
import type { Tidier } from './tidier.js';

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
  readonly tidier: Tidier;
  readonly activity: Activity;
  readonly health: Health;
}

/**
 * Does the work that nobody asks for, until `signal` is aborted. It wakes whenever something has changed, and starts
 * what that calls for. It never keeps the process alive.
 */
export async function runBackground(workers: Workers, signal: AbortSignal): Promise<void> {
  const { writer, flusher, compactor, reclaimer, versions, space, sampler, tidier, activity, health } = workers;
  const { folder } = versions.files;
  const seen = { periods: 0, hotKeys: 0, counts: 0, deletes: '' };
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

  /** While there is trouble, retries come at growing intervals. */
  function retryLater(): void {
    const isSameTrouble = folder.host.nowMs() - retry.lastMs < LAST_RETRY_MS;
    retry.waitMs = isSameTrouble ? Math.min(2 * retry.waitMs, LAST_RETRY_MS) : FIRST_RETRY_MS;
    retry.cancel = folder.host.after(retry.waitMs, false, () => {
      Object.assign(retry, { isDue: true, lastMs: folder.host.nowMs(), cancel: undefined });
      health.changed.notify();
    });
  }

  signal.addEventListener('abort', () => {
    retry.cancel?.();
    tidier.stop();
  });
  compactor.weighReads();
  await health.changed.wait();
  while (!signal.aborted && health.failure === undefined) {
    const changed = health.changed.wait();
    if (seen.periods < activity.periods) {
      attempt(() => folder.checkHeld());
      writer.measureDisk();
      if (space.isFull && ![seen.deletes, ''].includes(deletesNow())) reclaim();
      if (activity.isIdle) flushDeletes();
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
    if (!space.isLow) tidier.start(flush);
    // The version set reports its own failures.
    if (versions.failing ? retry.isDue : !versions.isDurable) versions.persist().catch(() => {});
    if ((flusher.failing || compactor.failing || versions.failing) && retry.cancel === undefined) retryLater();
    Object.assign(seen, { periods: activity.periods, hotKeys: sampler.named, counts: sampler.namedForFlush });
    retry.isDue = false;
    await changed;
  }
}
