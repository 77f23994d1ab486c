import type { Bound, KeyRange } from '../codec/range.js';
import type { File } from '../fs/file.js';
import { LogWriter } from '../log/log-writer.js';
import type { Memtable } from '../memtable/memtable.js';
import type { Interval } from '../merge/interval.js';
import { Backpressure, MAX_UNCOMMITTED_LOGS } from './backpressure.js';
import type { Catalog } from './catalog.js';
import type { Backend, Contents, Core } from './core.js';
import { Flusher } from './flusher.js';
import { Merger } from './merger.js';
import type { LongCallOptions } from './options.js';
import { MAX_SEALED } from './options.js';
import type { Parts } from './parts.js';
import { Timers } from './timers.js';
import type { View } from './view.js';
import type { Workshop } from './workshop.js';
import { Writer } from './writer.js';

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

/** A writable store. It joins the write path, flushes, merges and manifests, and decides what follows what. */
export class Engine implements Backend {
  readonly core: Core;
  readonly workshop: Workshop;
  readonly writer: Writer;
  readonly #catalog: Catalog;
  readonly #lock: File;
  readonly #log: LogWriter;
  readonly #flusher: Flusher;
  readonly #merger: Merger;
  readonly #backpressure: Backpressure;
  readonly #timers: Timers;
  #readersSuffer = false;
  #cached: { view: View; memtable: Memtable; records: number } | undefined;

  /** Takes over `lock`. The catalog's first log is empty. */
  constructor(core: Core, workshop: Workshop, catalog: Catalog, lock: File) {
    const { folder, settings, keeper, health } = core;
    const parts: Parts = {
      host: folder.host,
      settings,
      workshop,
      catalog,
      keeper,
      health,
      changed: () => this.#changed(),
    };
    this.core = core;
    this.workshop = workshop;
    this.#catalog = catalog;
    this.#lock = lock;
    this.#log = new LogWriter(folder, catalog.durable.salt, catalog.firstLog);
    this.#merger = new Merger(parts);
    this.#flusher = new Flusher(parts, (cleared) => this.#merger.noteCleared(cleared));
    this.#backpressure = new Backpressure(parts, this.#flusher, this.#merger);
    this.#timers = new Timers(folder.host, {
      onIdle: () => this.#onIdle(),
      onRetry: () => this.#onRetry(),
      onSoon: () => this.#onSoon(),
    });
    this.writer = new Writer(parts, {
      log: this.#log,
      backpressure: this.#backpressure,
      newMemtable: (log) => core.newMemtable(log),
      hasRoom: () => this.#flusher.backlog < MAX_SEALED && !this.#isManifestOverdue(),
      makeRoomNow: () => this.#makeRoomNow(),
      onSealed: (memtable) => this.#flusher.add(memtable),
      onLogged: () => this.#onLogged(),
    });
    catalog.onDurable = (firstLog) => this.#log.retireBelow(firstLog);
    core.heat.onHot = (key) => this.#onHot(key);
    this.#setHeatThreshold();
    this.#timers.noteActivity();
    if (openEngines.add(this).size === 1) process.on('exit', logAllGroups);
  }

  contents(): Contents {
    const { version, holders } = this.#catalog;
    return { memtables: [...this.#flusher.memtables, this.writer.memtable], version, holders };
  }

  view(): View {
    const { memtable } = this.writer;
    const cached = this.#cached;
    if (
      cached?.memtable === memtable &&
      cached.records === memtable.records &&
      cached.view.version === this.#catalog.version
    ) {
      return cached.view;
    }
    this.#cached = { view: this.core.viewOf(this.contents()), memtable, records: memtable.records };
    return this.#cached.view;
  }

  async flush(): Promise<void> {
    if (this.#flusher.backlog >= MAX_SEALED) await this.#flusher.drain();
    this.writer.seal();
    await this.#flusher.drain();
    await this.#catalog.persist();
  }

  async optimize(range: KeyRange, options: LongCallOptions): Promise<void> {
    await this.flush();
    try {
      await this.#merger.optimize(range, options);
    } finally {
      await this.#catalog.persist();
      await this.core.keeper.settled();
    }
  }

  /** Puts runs, oldest first, on top of all that has been written: durably, and in one step for readers too. */
  commitRuns(runs: readonly (readonly Interval[])[]): void {
    this.core.health.throwIfFailed();
    try {
      this.writer.seal();
      while (this.#flusher.backlog > 0) this.#flusher.flushOldestNow();
      this.#catalog.commitNow(runs.reduce((version, run) => version.withRun(run), this.#catalog.version));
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
      await this.#catalog.persist();
    } finally {
      await this.#catalog.settled();
      this.#catalog.retireManifests();
      await this.#log.close();
      await this.core.close();
      this.#lock.close();
      this.#cached = undefined;
      if (openEngines.delete(this) && openEngines.size === 0) process.off('exit', logAllGroups);
    }
  }

  /** Starts whatever the last change calls for. */
  #changed(): void {
    const catalog = this.#catalog;
    this.#merger.start();
    this.#setHeatThreshold();
    if (!catalog.failing && !catalog.isDurable && this.core.health.failure === undefined) this.#persist();
    this.#timers.noteTrouble(this.#flusher.failing || this.#merger.failing || catalog.failing);
    this.#backpressure.changed();
  }

  #persist(): void {
    const changed = (): void => this.#changed();
    // The catalog reports its own failures.
    this.#catalog.persist().then(changed, changed);
  }

  #isManifestOverdue(): boolean {
    return this.#catalog.firstLog - this.#catalog.durable.firstLog > MAX_UNCOMMITTED_LOGS + MAX_SEALED;
  }

  /** The caller is not awaiting its writes, so results from the background cannot arrive. It does the work itself. */
  #makeRoomNow(): void {
    try {
      while (this.#flusher.backlog >= MAX_SEALED) this.#flusher.flushOldestNow();
      this.#merger.mergeNow();
      if (this.#isManifestOverdue()) this.#catalog.commitNow(this.#catalog.version);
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
    this.#catalog.retireManifests();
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
    this.#merger.failing = false;
    this.#flusher.start();
    if (this.#catalog.failing) this.#persist();
    else this.#changed();
  }

  #flushDeletes(): void {
    const { deletes, clears } = this.writer.memtable;
    if ((deletes < MANY_DELETES && clears === 0) || this.#flusher.backlog >= MAX_SEALED) return;
    try {
      this.writer.seal();
    } catch {
      // Nothing is lost by flushing later, and the next write meets the same error.
    }
  }

  #setHeatThreshold(): void {
    const { bytes } = this.#catalog.version;
    this.core.heat.threshold = Math.max(
      Math.min(bytes, this.workshop.treeBytesFor(bytes)) * HEAT_SHARE,
      MIN_HEAT_BYTES,
    );
  }
}
