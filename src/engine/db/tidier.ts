import { NEVER } from '../codec/record.js';
import type { Compactor } from '../compaction/compactor.js';
import type { Flusher } from '../compaction/flusher.js';
import type { Settings } from '../config/options.js';
import { isMuchDead, MAX_DEAD_SHARE } from '../read/dead-data.js';
import type { View } from '../read/view.js';
import type { Activity } from '../status/activity.js';
import type { Health } from '../status/health.js';
import { leastOf } from '../tree/times.js';
import { asReadError } from '../util/errors.js';
import type { MemtableWriter } from '../write/memtable-writer.js';

/** Less than this, or than a memtable, is not worth any work. What has expired is also worth being rid of. */
const NEGLIGIBLE_BYTES = { dead: 2 * 1024 * 1024, expired: 16 * 1024 };
/** How often it looks at the clock, which may jump, while anything is yet to expire. */
const POLL_MS = 1000;
/** While writes go on, a log keeps what has expired for this long, so that short lives do not make many small flushes. */
const BUSY_LOG_MS = 10_000;
/** Between two samples for expiry's sake it waits half the time since the last write, within limits, and longer if large. */
const REST = { maxMs: 3_600_000, bytesPerMs: 64 * 1024 };

/** Gives back the space of what is dead, once after each spell of writing, and as rows expire. */
export class Tidier {
  #period = 0;
  #isUnderWay = false;
  #lastWrite = { period: 0, at: 0 };
  #restsUntil = 0;
  /** When the clock will call for work. */
  #dueAt = NEVER;
  #cancel: (() => void) | undefined;
  #isStopped = false;

  /** `view` gives the store as it is now. */
  constructor(
    private readonly view: () => View,
    private readonly writer: MemtableWriter,
    private readonly flusher: Flusher,
    private readonly compactor: Compactor,
    private readonly activity: Activity,
    private readonly settings: Settings,
    private readonly health: Health,
  ) {}

  /** Starts what is due, if no other work is going on. `flush` seals the memtable. */
  start(flush: () => void): void {
    const { activity, writer } = this;
    if (this.#isUnderWay || this.flusher.backlog > 0 || this.compactor.active) return;
    const { version, now } = this.view();
    if (this.#lastWrite.period < activity.periods) this.#lastWrite = { period: activity.periods, at: now };
    const until = Math.min(
      leastOf(
        version.intervals.map(({ tree }) => tree),
        'leastUntil',
      ),
      writer.memtable.until,
    );
    this.#dueAt = Math.max(until, this.#restsUntil);
    const hasExpired = this.#dueAt <= now;
    if (!hasExpired && !(activity.isIdle && this.#period < activity.periods)) {
      this.#poll();
      return;
    }
    const negligible = Math.min(NEGLIGIBLE_BYTES[until <= now ? 'expired' : 'dead'], this.settings.memtableBytes);
    // How much of a log is dead shows only in a flush.
    const isLogLong = writer.memtable.writtenBytes > Math.max(negligible, version.bytes * MAX_DEAD_SHARE);
    if (isLogLong && (activity.isIdle || writer.memtable.until + BUSY_LOG_MS <= now)) flush();
    if (this.flusher.backlog > 0) return;
    this.#period = activity.isIdle ? activity.periods : this.#period;
    const restMs = Math.min((now - this.#lastWrite.at) / 2, REST.maxMs);
    this.#restsUntil = now + Math.max(POLL_MS, restMs, version.bytes / REST.bytesPerMs);
    this.#tidy(negligible, flush);
  }

  stop(): void {
    this.#isStopped = true;
    this.#cancel?.();
  }

  async #tidy(negligibleBytes: number, flush: () => void): Promise<void> {
    const { path } = this.view().context;
    this.#isUnderWay = true;
    try {
      if (!(await isMuchDead(this.view, negligibleBytes, () => !this.#isStopped)) || this.#isStopped) return;
      flush();
      await this.flusher.settled();
      await this.compactor.settled();
      this.compactor.tidy();
    } catch (error) {
      this.health.report(asReadError(error, path));
    } finally {
      this.#isUnderWay = false;
      this.health.changed.notify();
    }
  }

  #poll(): void {
    if (this.#dueAt === NEVER || this.#cancel !== undefined || this.#isStopped) return;
    const { clock, treeCache } = this.view().context;
    this.#cancel = treeCache.folder.host.after(POLL_MS, false, () => {
      this.#cancel = undefined;
      if (clock.now() >= this.#dueAt) this.health.changed.notify();
      else this.#poll();
    });
  }
}
