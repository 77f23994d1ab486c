// All that decides whether a write may proceed. `admit` comes before the write, and `pace` after it is logged.
//
// A caller who awaits is held back by `pace`, so background work keeps up and `admit` finds room. A caller who never
// lets the event loop turn cannot be held back, nor receive a worker's result, so `admit` does that work itself.

import type { Compactor } from '../compaction/compactor.js';
import type { Flusher } from '../compaction/flusher.js';
import type { Settings } from '../config/options.js';
import type { DiskSpace } from '../fs/disk-space.js';
import { isDiskFull } from '../fs/file.js';
import type { Host } from '../fs/host.js';
import { MAX_SEALED } from '../memtable/arena-pool.js';
import type { RecordBuffer } from '../memtable/record-buffer.js';
import type { Health } from '../status/health.js';
import { runNow } from '../util/steps.js';
import { nextTurn, TimeSlice, TURN_MS } from '../util/turns.js';
import type { VersionSet } from '../version/version-set.js';
import type { MemtableWriter } from './memtable-writer.js';
import type { Reclaimer } from './reclaimer.js';

/** Writers wait when this many logs have been flushed but are not in a manifest yet. */
const MAX_UNCOMMITTED_LOGS = 3;
/** However well its writes fold, a memtable is sealed when its log is this long, which bounds the time to recover. */
const MAX_LOG = { memtables: 4, bytes: 1024 * 1024 * 1024 };
/** A memtable that is fuller than this after folding would soon be full again. */
const REFILLED_SHARE = 7 / 8;
const MAX_DELAY_MS = 100;
/** After a failure to make room that took long, writes are refused for this many times as long before the next try. */
const REST_FACTOR = 4;
const QUICK_FAILURE_MS = 5;

interface Refusal {
  readonly error: unknown;
  readonly untilMs: number;
  promise?: Promise<void>;
}

export class WriteController {
  readonly #host: Host;
  readonly #slice: TimeSlice;
  readonly #maxLogBytes: number;
  #refusal: Refusal | undefined;
  #waitingGroups = 0;
  #isClosed = false;
  /** All who wait share one. */
  #stall: Promise<void> | undefined;

  constructor(
    private readonly writer: MemtableWriter,
    private readonly flusher: Flusher,
    private readonly compactor: Compactor,
    private readonly reclaimer: Reclaimer,
    private readonly versions: VersionSet,
    private readonly space: DiskSpace,
    private readonly settings: Settings,
    private readonly health: Health,
  ) {
    this.#host = versions.files.folder.host;
    this.#maxLogBytes = Math.min(MAX_LOG.memtables * settings.memtableBytes, MAX_LOG.bytes);
    this.#slice = new TimeSlice(1, () => this.#host.nowMs());
  }

  /** Whether a record can be added with no other work first. */
  get hasRoom(): boolean {
    return !this.#isFull && this.health.failure === undefined && !this.space.isOwed;
  }

  /** Makes room for a batch. Returns a rejected promise if it cannot be taken. */
  admit(batch: RecordBuffer): Promise<void> | undefined {
    if (this.hasRoom && this.writer.memtable.fits(batch)) return undefined;
    const { refused } = this.writer;
    const outcome = this.#tryToMakeRoom(batch);
    // Making room logs the earlier writes of this turn. This one may rest on a read of those, so it shares their fate.
    if (this.writer.refused === refused) return outcome;
    outcome?.catch(() => {});
    return this.writer.refused;
  }

  #tryToMakeRoom(batch: RecordBuffer): Promise<void> | undefined {
    const sinceMs = this.#host.nowMs();
    if (this.#refusal === undefined || sinceMs >= this.#refusal.untilMs) {
      try {
        this.#makeRoom(batch);
        return undefined;
      } catch (error) {
        const tookMs = this.#host.nowMs() - sinceMs;
        const restMs = tookMs < QUICK_FAILURE_MS ? 0 : REST_FACTOR * tookMs;
        this.#refusal = { error, untilMs: this.health.failure === undefined ? sinceMs + restMs : Infinity };
      }
    }
    const onlyDeletes = batch.deletes + batch.rangeDeletes === batch.records;
    // Deletes are the way out of a full disk, so they may overfill the memtable. The reserve bounds them.
    if (onlyDeletes && isDiskFull(this.#refusal.error) && this.health.failure === undefined) return undefined;
    this.#refusal.promise ??= Promise.reject(this.#refusal.error);
    return this.#refusal.promise;
  }

  /** What a group that has been logged must still wait for, if anything. */
  pace(): Promise<void> | undefined {
    try {
      if (this.#isFull && this.#maySeal) this.writer.seal();
    } catch {
      // The group is logged all the same, and the next write meets this error.
    }
    if (this.settings.durability === 'disk') return this.#wait(this.writer.syncLogged());
    return this.#waitingGroups > 0 || this.#slice.isOver() || this.#blocker ? this.#wait(nextTurn()) : undefined;
  }

  /** Ends a stall, because the work that it waits for will not come. The writes in it are logged. */
  close(): void {
    this.#isClosed = true;
    this.health.changed.notify();
  }

  get #isFull(): boolean {
    return this.#isLogFull || this.writer.memtable.isFull();
  }

  get #isLogFull(): boolean {
    return this.writer.memtable.writtenBytes >= Math.min(this.#maxLogBytes, this.space.maxMemtableBytes);
  }

  get #maySeal(): boolean {
    return this.flusher.backlog < MAX_SEALED && !this.#isManifestOverdue;
  }

  get #isManifestOverdue(): boolean {
    return this.versions.uncommittedLogs > MAX_UNCOMMITTED_LOGS + MAX_SEALED;
  }

  #makeRoom(batch: RecordBuffer): void {
    const space = this.space;
    this.health.throwIfFailed();
    if (space.isOwed) {
      space.isOwed = false;
      const mayComeToMore = this.reclaimer.run(false) === 'some' || this.compactor.active;
      space.isOwed = mayComeToMore && space.isLow;
    }
    if (!this.#isFull && this.writer.memtable.fits(batch)) return;
    // Once the writes of this turn are logged, they may fold to much less.
    this.writer.logGroup();
    const { memtable } = this.writer;
    if (!this.#isLogFull && !memtable.isFull(REFILLED_SHARE) && memtable.fits(batch)) return;
    try {
      while (this.flusher.backlog >= MAX_SEALED) this.flusher.flushOldestNow();
      this.compactor.mergeNow();
      if (this.#isManifestOverdue) runNow(this.versions.commit(this.versions.version));
    } catch (error) {
      if (!isDiskFull(error)) throw error;
      this.reclaimer.run(false);
      if (!this.#maySeal) throw error;
    }
    this.writer.seal();
    // If this turn fills another memtable, it may well go on for ever.
    this.flusher.pause();
  }

  /** Whether writers must wait, and for what. Work that is failing is never waited for. */
  get #blocker(): 'flush' | 'merge' | undefined {
    if (this.#isClosed || this.health.failure !== undefined) return undefined;
    if (this.flusher.backlog >= MAX_SEALED && !this.flusher.failing) return 'flush';
    if (this.versions.uncommittedLogs >= MAX_UNCOMMITTED_LOGS && !this.versions.failing) return 'flush';
    // On a full disk, merges that were given up hold space until they have ended.
    return this.#excess >= 1 || (this.compactor.active && this.space.isLow) ? 'merge' : undefined;
  }

  /** From 0, where writers begin to be slowed, to 1, where they wait. */
  get #excess(): number {
    return this.compactor.active ? this.compactor.debt - 1 : 0;
  }

  async #wait(first: Promise<void>): Promise<void> {
    this.#waitingGroups++;
    try {
      await first;
      if (this.#stall === undefined && (this.#blocker !== undefined || this.#excess > 0)) this.#stall = this.#sit();
      await this.#stall;
    } finally {
      this.#waitingGroups--;
      this.#slice.restart();
    }
  }

  /** A write stall. */
  async #sit(): Promise<void> {
    const sinceMs = this.#host.nowMs();
    const reason = this.#blocker ?? 'merge';
    this.health.counters.stalls++;
    if (this.#blocker === undefined) {
      // Each turn of writing is paid for with a rest, which grows without bound as the excess nears 1.
      const delayMs = Math.min((4 * TURN_MS * this.#excess) / (1 - this.#excess), MAX_DELAY_MS);
      await new Promise<void>((resolve) => this.#host.after(delayMs, true, resolve));
    }
    while (this.#blocker !== undefined) await this.health.changed.wait();
    this.#stall = undefined;
    const durationMs = this.#host.nowMs() - sinceMs;
    this.health.counters.stallMs += durationMs;
    this.health.emit('stall', { reason, durationMs });
  }
}
