import type { Bound, KeyRange } from '../codec/range.js';
import { Merger } from '../compaction/compactor.js';
import { Flusher } from '../compaction/flusher.js';
import type { LongCallOptions } from '../config/options.js';
import { MAX_SEALED } from '../config/options.js';
import type { DiskSpace } from '../fs/disk-space.js';
import { isDiskFull } from '../fs/file.js';
import type { Lock } from '../fs/lock.js';
import type { Memtable } from '../memtable/memtable.js';
import type { View } from '../read/view.js';
import type { Parts } from '../store/parts.js';
import type { Workshop } from '../tasks/task-runner.js';
import type { RunfoldError } from '../util/errors.js';
import { nextTurn, runNow } from '../util/steps.js';
import type { Interval } from '../version/interval.js';
import type { VersionSet } from '../version/version-set.js';
import type { LogWriter } from '../wal/log-writer.js';
import { Writer } from '../write/memtable-writer.js';
import { type Reclaimed, Reclaimer } from '../write/reclaimer.js';
import { Backpressure, MAX_UNCOMMITTED_LOGS } from '../write/write-controller.js';
import type { Backend, Contents, Core } from './backend.js';
import { Timers } from './background.js';

/** A memtable with this many deletes is flushed early, so that they can meet what they delete. */
const MANY_DELETES = 1024;
/** Readers must waste this share of a merge's cost before it is done for their sake. */
const HEAT_SHARE = 1 / 4;
const MIN_HEAT_BYTES = 256 * 1024;

/** So that writes which nobody awaited reach the log, even if the program then calls `process.exit`. */
const openEngines = new Set<Engine>();
function logAllGroups(): void {
  for (const engine of openEngines) engine.writer.logGroup();
}

/** What a writer starts from. */
export interface Recovered {
  readonly versions: VersionSet;
  readonly log: LogWriter;
  /** Those that there was no room to flush, oldest first. */
  readonly memtables: Memtable[];
}

/** A writable store. It joins the write path, flushes, merges and manifests, and decides what follows what. */
export class Engine implements Backend {
  readonly core: Core;
  readonly workshop: Workshop;
  readonly writer: Writer;
  readonly #versions: VersionSet;
  readonly #lock: Lock;
  readonly #reclaimer: Reclaimer;
  readonly #log: LogWriter;
  readonly #flusher: Flusher;
  readonly #merger: Merger;
  readonly #backpressure: Backpressure;
  readonly #timers: Timers;
  #readersSuffer = false;
  #cached: { view: View; memtable: Memtable; records: number } | undefined;

  /** Takes over `lock`. */
  constructor(core: Core, workshop: Workshop, { versions, log, memtables }: Recovered, lock: Lock, space: DiskSpace) {
    const { folder, settings, files, health } = core;
    const parts: Parts = {
      host: folder.host,
      settings,
      workshop,
      versions,
      files,
      space,
      health,
      changed: () => this.#changed(),
    };
    this.core = core;
    this.workshop = workshop;
    this.#versions = versions;
    this.#lock = lock;
    this.#log = log;
    this.#merger = new Merger(parts);
    this.#flusher = new Flusher(parts, (deletedRanges) => this.#merger.noteCleared(deletedRanges));
    this.#backpressure = new Backpressure(parts, this.#flusher, this.#merger);
    this.#timers = new Timers(folder.host, {
      onPeriod: () => this.#onPeriod(),
      onIdle: () => this.#onIdle(),
      onRetry: () => this.#onRetry(),
      onSoon: () => this.#onSoon(),
    });
    this.writer = new Writer(
      parts,
      {
        log: this.#log,
        backpressure: this.#backpressure,
        newMemtable: (log) => core.newMemtable(log),
        sealedBytes: () => this.#flusher.memtables.reduce((sum, { bytes }) => sum + bytes.length, 0),
        reclaim: () => this.#reclaim(false) === 'some' || this.#merger.active,
        hasRoom: () => this.#flusher.backlog < MAX_SEALED && !this.#isManifestOverdue(),
        makeRoomNow: () => this.#makeRoomNow(),
        onSealed: (memtable) => this.#flusher.add(memtable),
        onLogged: () => this.#onLogged(),
      },
      memtables.find((memtable) => memtable.log === log.current) ?? core.newMemtable(log.current),
    );
    this.#reclaimer = new Reclaimer(parts, log, this.writer, this.#flusher, this.#merger);
    for (const memtable of memtables) if (memtable.log < log.current) this.#flusher.add(memtable);
    this.writer.measureDisk();
    versions.onDurable = (firstLog) => this.#log.retireBelow(firstLog);
    core.sampler.onHot = (key) => this.#onHot(key);
    this.#setHeatThreshold();
    this.#timers.noteActivity();
    if (openEngines.add(this).size === 1) process.on('exit', logAllGroups);
  }

  contents(): Contents {
    const { version, refs } = this.#versions;
    return { memtables: [...this.#flusher.memtables, this.writer.memtable], version, refs };
  }

  view(): View {
    const { memtable } = this.writer;
    const cached = this.#cached;
    if (
      cached?.memtable === memtable &&
      cached.records === memtable.records &&
      cached.view.version === this.#versions.version
    ) {
      return cached.view;
    }
    this.#cached = { view: this.core.viewOf(this.contents()), memtable, records: memtable.records };
    return this.#cached.view;
  }

  async sync(): Promise<void> {
    await this.writer.sync();
    this.#checkFolder();
  }

  flush(): Promise<void> {
    return this.#withRoom(false, () => this.#flush());
  }

  optimize(range: KeyRange, options: LongCallOptions): Promise<void> {
    return this.#withRoom(true, async () => {
      await this.#flush();
      try {
        await this.#merger.optimize(range, options);
      } finally {
        await this.#versions.persist();
        await this.core.files.settled();
        this.writer.measureDisk();
      }
    });
  }

  /** Puts runs, oldest first, on top of all that has been written: durably, and in one step for readers too. */
  commitRuns(runs: readonly (readonly Interval[])[]): void {
    this.core.health.throwIfFailed();
    try {
      this.writer.seal();
      while (this.#flusher.backlog > 0) this.#flusher.flushOldestNow();
      runNow(this.#versions.commit(runs.reduce((version, run) => version.withRun(run), this.#versions.version)));
    } finally {
      this.#timers.noteActivity();
      this.#changed();
    }
  }

  async close(): Promise<void> {
    this.#timers.stop();
    this.core.executor.threads.startNoMore();
    const flushed = this.flush();
    await flushed.catch(() => {});
    this.writer.logGroup();
    await this.#flusher.settled();
    await this.#merger.close();
    try {
      await flushed;
      await this.#versions.persist();
      this.#checkFolder();
    } catch (error) {
      if (!isDiskFull(error)) throw error;
      // The logs keep the writes until there is room to flush them.
      await this.sync();
    } finally {
      await this.#versions.settled();
      this.#versions.retireManifests();
      await this.#log.close();
      await this.core.close();
      this.writer.measureDisk();
      this.#lock.file.close();
      this.#cached = undefined;
      if (openEngines.delete(this) && openEngines.size === 0) process.off('exit', logAllGroups);
    }
  }

  async #flush(): Promise<void> {
    if (this.#flusher.backlog >= MAX_SEALED) await this.#flusher.drain();
    this.writer.seal();
    await this.#flusher.drain();
    await this.#versions.persist();
    this.#checkFolder();
  }

  /** Does some work, and if the disk is full, gives space back and tries again for as long as that helps. */
  async #withRoom(thorough: boolean, work: () => Promise<void>): Promise<void> {
    for (;;) {
      try {
        return await work();
      } catch (error) {
        if (!isDiskFull(error)) throw error;
        // What is still under way holds room, and will fail in the same way.
        await this.#settled();
        const reclaimed = this.#reclaim(thorough);
        const isDone = thorough ? reclaimed === 'all' : this.#isFlushed();
        await this.#settled();
        if (isDone) return;
        if (reclaimed === 'nothing') throw error;
        await nextTurn();
      }
    }
  }

  async #settled(): Promise<void> {
    await Promise.all([this.#flusher.settled(), this.#merger.settled()]);
    await this.#versions.settled();
    await this.core.files.settled();
  }

  #isFlushed(): boolean {
    return this.#versions.isDurable && this.#flusher.backlog + this.writer.memtable.records === 0;
  }

  #reclaim(thorough: boolean): Reclaimed {
    try {
      return this.#reclaimer.run(thorough);
    } finally {
      this.#timers.soon();
    }
  }

  #checkFolder(): void {
    try {
      this.core.folder.checkHeld();
    } catch (error) {
      this.core.health.reportIfFatal(error);
      this.#backpressure.changed();
      throw error;
    }
  }

  #onPeriod(): void {
    try {
      this.#checkFolder();
      this.writer.measureDisk();
    } catch {
      // A lost folder has been reported, and anything else is met again by the next change to the folder.
    }
  }

  /** Starts whatever the last change calls for. */
  #changed(): void {
    const versions = this.#versions;
    this.#merger.start();
    this.#setHeatThreshold();
    if (!versions.failing && !versions.isDurable && this.core.health.failure === undefined) this.#persist();
    this.#timers.noteTrouble(this.#flusher.failing || this.#merger.failing || versions.failing);
    this.#backpressure.changed();
  }

  #persist(): void {
    const changed = (): void => this.#changed();
    // The versions reports its own failures.
    this.#versions.persist().then(changed, changed);
  }

  #isManifestOverdue(): boolean {
    return this.#versions.firstLog - this.#versions.durable.firstLog > MAX_UNCOMMITTED_LOGS + MAX_SEALED;
  }

  /** The caller is not awaiting its writes, so results from the background cannot arrive. It does the work itself. */
  #makeRoomNow(): void {
    try {
      while (this.#flusher.backlog >= MAX_SEALED) this.#flusher.flushOldestNow();
      this.#merger.mergeNow();
      if (this.#isManifestOverdue()) runNow(this.#versions.commit(this.#versions.version));
    } catch (error) {
      if (isDiskFull(error)) this.#reclaim(false);
      if (!isDiskFull(error) || this.#flusher.backlog >= MAX_SEALED || this.#isManifestOverdue()) throw error;
    } finally {
      this.#timers.soon();
    }
  }

  #onLogged(): void {
    this.#merger.idle = false;
    this.#timers.noteActivity();
    // Threads take a while to start, so they are started before the first flush needs them.
    if (this.writer.memtable.bytes.length > this.core.settings.memtableBytes / 16) this.core.executor.threads.start();
  }

  #onIdle(): void {
    this.#flushDeletes();
    this.#merger.idle = true;
    this.#versions.retireManifests();
    this.#changed();
  }

  #onHot(key: Bound): void {
    this.#merger.noteHot(key);
    // Not now: a read is under way, and never waits for this.
    this.#readersSuffer = true;
    this.#timers.soon();
  }

  #onSoon(): void {
    if (this.#readersSuffer) this.#flushDeletes();
    this.#readersSuffer = false;
    this.#changed();
  }

  #onRetry(): void {
    if (isDiskFull(this.core.health.lastError)) this.#reclaimInBackground();
    this.#merger.failing = false;
    this.#flusher.start();
    if (this.#versions.failing) this.#persist();
    else this.#changed();
  }

  #flushDeletes(): void {
    const { deletes, rangeDeletes } = this.writer.memtable;
    const isWorthIt = deletes >= MANY_DELETES || rangeDeletes > 0;
    try {
      if (isWorthIt && this.#flusher.backlog < MAX_SEALED) this.writer.seal();
    } catch (error) {
      // Nothing is lost by flushing later, and the next write meets the same error.
      if (isDiskFull(error)) this.#reclaimInBackground();
    }
  }

  #reclaimInBackground(): void {
    try {
      this.#reclaim(false);
    } catch (error) {
      this.core.health.report(error as RunfoldError);
    }
  }

  #setHeatThreshold(): void {
    const { bytes } = this.#versions.version;
    this.core.sampler.threshold = Math.max(
      Math.min(bytes, this.workshop.treeBytesFor(bytes)) * HEAT_SHARE,
      MIN_HEAT_BYTES,
    );
  }
}
