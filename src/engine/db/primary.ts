import { dirname } from 'node:path';
import { stageClaim, withIngest } from '../bulk/commit.js';
import { type Ingest, stageIngest } from '../bulk/ingest.js';
import { StagedRuns } from '../bulk/staged-runs.js';
import type { KeyRange } from '../codec/range.js';
import { Compactor } from '../compaction/compactor.js';
import { Flusher } from '../compaction/flusher.js';
import type { LongCallOptions, Settings } from '../config/options.js';
import type { Operator } from '../fold/operators.js';
import { DiskSpace } from '../fs/disk-space.js';
import { isDiskFull } from '../fs/file.js';
import type { Lock } from '../fs/lock.js';
import { MAX_SEALED } from '../memtable/arena-pool.js';
import type { Layer } from '../memtable/layer.js';
import { type Contents, View } from '../read/view.js';
import { Activity } from '../status/activity.js';
import { TaskRunner } from '../tasks/task-runner.js';
import { hasCode, RunfoldError, throwIfAborted } from '../util/errors.js';
import type { RefCount } from '../util/ref-count.js';
import { SharedCall } from '../util/shared-call.js';
import { runNow } from '../util/steps.js';
import { nextTurn } from '../util/turns.js';
import type { StoredState } from '../version/stored-state.js';
import { VersionSet } from '../version/version-set.js';
import { LogWriter } from '../wal/log-writer.js';
import { IdClaims } from '../write/id-claims.js';
import { MemtableWriter } from '../write/memtable-writer.js';
import { Reclaimer } from '../write/reclaimer.js';
import { WriteController } from '../write/write-controller.js';
import { Writer } from '../write/writer.js';
import { Backend } from './backend.js';
import { runBackground } from './background.js';
import { recover } from './recovery.js';
import { Tidier } from './tidier.js';

/** So that writes which nobody awaited reach the log, even if the program then calls `process.exit`. */
const openWriters = new Set<MemtableWriter>();
function logAllGroups(): void {
  for (const writer of openWriters) writer.logGroup();
}

/** A store that writes. It puts the parts together, and leads the calls that take several of them. */
export class Primary extends Backend {
  readonly writer: Writer;
  readonly ttlMs: number | undefined;
  readonly #claims = new IdClaims(() => this.view(), this.health);
  readonly #lock: Lock;
  readonly #space: DiskSpace;
  readonly #log: LogWriter;
  readonly #versions: VersionSet;
  readonly #runner: TaskRunner;
  readonly #activity: Activity;
  readonly #flusher: Flusher;
  readonly #compactor: Compactor;
  readonly #memtables: MemtableWriter;
  readonly #reclaimer: Reclaimer;
  readonly #controller: WriteController;
  /** The syncs that end together share a check. */
  readonly #folderChecks = new SharedCall(async () => this.#checkFolder());
  readonly #closing = new AbortController();
  #cached: { view: View; layers: readonly Layer[]; refs: RefCount } | undefined;

  /** Takes over `lock`, once `start` has succeeded. */
  constructor(state: StoredState, settings: Settings, operator: Operator, lock: Lock) {
    super(state, settings, operator);
    const { files, health } = this;
    this.ttlMs = settings.ttlMs ?? state.manifest.ttlMs;
    const space = new DiskSpace(lock);
    const log = new LogWriter(files.folder, state.manifest.salt);
    const versions = new VersionSet(state, files, this.ttlMs, log, health);
    const runner = new TaskRunner(files, this.executor, settings, space);
    const activity = new Activity(files.folder.host, health.changed);
    const flusher = new Flusher(versions, runner, health);
    const compactor = new Compactor(versions, runner, this.reads.sampler, activity, settings, health);
    const memtables = new MemtableWriter(log, this.memtablePool, flusher, versions, space, this.reads.empty, health);
    const reclaimer = new Reclaimer(log, memtables, flusher, compactor, runner, versions, space, health);
    const controller = new WriteController(memtables, flusher, compactor, reclaimer, versions, space, settings, health);
    this.writer = new Writer(memtables, controller, runner, activity, this.#claims, this.reads, this.ttlMs);
    versions.unflushedSince = () =>
      Math.min(this.reads.clock.now(), this.writer.admittingSince, ...memtables.memtables.map(({ first }) => first));
    [this.#lock, this.#space, this.#log, this.#versions, this.#runner] = [lock, space, log, versions, runner];
    [this.#activity, this.#flusher, this.#compactor] = [activity, flusher, compactor];
    [this.#memtables, this.#reclaimer, this.#controller] = [memtables, reclaimer, controller];
  }

  /** Recovers what the logs hold, and begins the background work. */
  async start(state: StoredState): Promise<void> {
    const { health, executor } = this;
    const [writer, versions, activity] = [this.#memtables, this.#versions, this.#activity];
    try {
      // Recovery would be over before they had started.
      executor.threads.mayStart = false;
      const unflushed = await recover(state, versions, this.#log, this.memtablePool, this.#runner, health);
      // Before any write that an older release, or a store without expiry, would misread in the log.
      await versions.persist().catch((error) => {
        if (!isDiskFull(error) || this.ttlMs !== state.manifest.ttlMs) throw error;
      });
      executor.threads.mayStart = true;
      writer.start(unflushed);
    } catch (error) {
      await this.#log.close();
      await super.close();
      throw error;
    }
    // Until now, a failure was the caller's to hear of.
    health.warns = true;
    activity.note();
    const [flusher, compactor, reclaimer, space] = [this.#flusher, this.#compactor, this.#reclaimer, this.#space];
    const { sampler } = this.reads;
    const tidier = new Tidier(() => this.view(), writer, flusher, compactor, activity, this.settings, health);
    runBackground(
      { writer, flusher, compactor, reclaimer, versions, space, sampler, tidier, activity, health },
      this.#closing.signal,
    );
    if (openWriters.add(writer).size === 1) process.on('exit', logAllGroups);
  }

  contents(): Contents {
    const { version, refs } = this.#versions;
    return { memtables: this.#memtables.memtables, version, refs };
  }

  view(): View {
    const { layers } = this.#memtables.memtable;
    const { refs } = this.#versions;
    const cached = this.#cached;
    if (cached?.layers === layers && cached.refs === refs) return cached.view;
    this.#cached = { view: View.of(this.reads, this.contents()), layers, refs };
    return this.#cached.view;
  }

  async sync(): Promise<void> {
    await this.#memtables.sync();
    await this.#folderChecks.run();
  }

  flush(): Promise<void> {
    return this.#withRoom(false, () => this.#flush());
  }

  optimize(range: KeyRange, options: LongCallOptions): Promise<void> {
    return this.#withRoom(true, async () => {
      await this.#flush();
      try {
        await this.#compactor.optimize(range, options);
      } finally {
        await this.#versions.persist();
        await this.files.settled();
        this.#memtables.measureDisk();
      }
    });
  }

  /** Resolves with false if its id was applied before. `closing` ends the reading of an async source. */
  async ingest(ingest: Ingest, closing: AbortSignal): Promise<boolean> {
    const { claim } = ingest;
    const { files, health } = this;
    const versions = this.#versions;
    health.throwIfFailed();
    const earlier = (): Promise<boolean> | undefined => claim && this.#claims.earlier(claim)?.then(() => false);
    const repeated = earlier();
    if (repeated !== undefined) return repeated;
    const staged = new StagedRuns(files, this.#runner, health.counters);
    try {
      const room = { measure: () => this.#memtables.measureDisk(), space: this.#space };
      await stageIngest(staged, ingest, this.reads, this.memtablePool, this.settings, room, closing);
      const claimed = claim === undefined ? [] : await stageClaim(staged, claim, this.memtablePool);
      room.measure();
      room.space.insist();
      // In the background first, so that the commit, which blocks, has little left to flush.
      await this.flush();
      throwIfAborted(ingest.signal);
      health.throwIfFailed();
      const overtaken = earlier();
      if (overtaken !== undefined) return await overtaken;
      // On top of all that has been written: durably, and in one step for readers too.
      this.#activity.note();
      this.reads.empty.clear();
      this.#memtables.seal();
      while (this.#flusher.backlog > 0) this.#flusher.flushOldestNow();
      runNow(
        versions.commit(withIngest(versions.version, staged, claimed, ingest, this.ttlMs, this.reads.clock.now())),
      );
      return true;
    } catch (error) {
      // Damage would be the source's.
      if (!hasCode(staged.health.failure, 'RUNFOLD_CORRUPTION')) health.reportIfFatal(staged.health.failure);
      throw error;
    } finally {
      await staged.drop();
    }
  }

  override async close(): Promise<void> {
    this.#closing.abort();
    this.#activity.stop();
    this.executor.threads.mayStart = false;
    const flushed = this.flush();
    await flushed.catch(() => {});
    this.#memtables.logGroup();
    await this.#flusher.close();
    await this.#compactor.close();
    try {
      await flushed;
      await this.#versions.persist();
      this.#checkFolder();
    } catch (error) {
      if (!isDiskFull(error)) throw error;
      // The logs keep the writes until there is room to flush them.
      await this.sync();
    } finally {
      this.#controller.close();
      await this.#versions.settled();
      this.#versions.retireManifests();
      await this.#log.close();
      await super.close();
      this.#memtables.measureDisk();
      this.#lock.file.close();
      this.#cached = undefined;
      if (openWriters.delete(this.#memtables) && openWriters.size === 0) process.off('exit', logAllGroups);
    }
  }

  async #flush(): Promise<void> {
    if (this.#flusher.backlog >= MAX_SEALED) await this.#flusher.drain();
    this.#memtables.seal();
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
        // The user's `onProgress` may have met a full disk of its own.
        const isOwn = error instanceof RunfoldError && dirname(error.file ?? '') === this.files.folder.path;
        if (!isOwn || !isDiskFull(error)) throw error;
        // What is still under way holds room, and will fail in the same way.
        await this.#settled();
        const reclaimed = this.#reclaimer.run(thorough);
        const isFlushed = this.#versions.isDurable && this.#memtables.memtables.every(({ records }) => records === 0);
        await this.#settled();
        if (thorough ? reclaimed === 'all' : isFlushed) return;
        if (reclaimed === 'nothing') throw error;
        await nextTurn();
      }
    }
  }

  async #settled(): Promise<void> {
    await Promise.all([this.#flusher.settled(), this.#compactor.settled()]);
    await this.#versions.settled();
    await this.files.settled();
  }

  #checkFolder(): void {
    try {
      this.files.folder.checkHeld();
    } catch (error) {
      this.health.reportIfFatal(error);
      throw error;
    }
  }
}
