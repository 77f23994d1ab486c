import type { Merger } from '../compaction/compactor.js';
import type { Flusher } from '../compaction/flusher.js';
import { MAX_SEALED } from '../config/options.js';
import type { Parts } from '../store/parts.js';

/** Writers that await let the event loop turn this often, so that timers, sockets and workers' results get through. */
export const TURN_MS = 4;
/** Writers wait when this many logs have been flushed but are not in a manifest yet. */
export const MAX_UNCOMMITTED_LOGS = 3;
const MAX_DELAY_MS = 100;

/** Holds back the promises of writes while background work is behind. Work that is failing is never waited for. */
export class Backpressure {
  readonly #parts: Parts;
  readonly #flusher: Flusher;
  readonly #merger: Merger;
  #stall: Promise<void> | undefined;
  #wake: (() => void) | undefined;

  constructor(parts: Parts, flusher: Flusher, merger: Merger) {
    this.#parts = parts;
    this.#flusher = flusher;
    this.#merger = merger;
  }

  /** Whether writers must wait, and for what. */
  get blocker(): 'flush' | 'merge' | undefined {
    const { versions, health } = this.#parts;
    if (health.failure !== undefined) return undefined;
    if (this.#flusher.backlog >= MAX_SEALED && !this.#flusher.failing) return 'flush';
    if (versions.firstLog - versions.durable.firstLog >= MAX_UNCOMMITTED_LOGS && !versions.failing) return 'flush';
    // Merges that were given up hold space until they have ended.
    if (this.#merger.active && this.#parts.space.isLow) return 'merge';
    return this.#excess >= 1 ? 'merge' : undefined;
  }

  /** Resolves when writers may go on. All who wait share one stall. */
  relief(): Promise<void> | undefined {
    if (this.#stall === undefined && (this.blocker !== undefined || this.#excess > 0)) {
      this.#stall = this.#wait().finally(() => {
        this.#stall = undefined;
      });
    }
    return this.#stall;
  }

  changed(): void {
    this.#wake?.();
  }

  /** From 0, where writers begin to be slowed, to 1, where they wait. */
  get #excess(): number {
    return this.#merger.active ? this.#merger.debt - 1 : 0;
  }

  async #wait(): Promise<void> {
    const { host, health } = this.#parts;
    const sinceMs = host.nowMs();
    const reason = this.blocker ?? 'merge';
    health.counters.stalls++;
    if (this.blocker === undefined) {
      // Each turn of writing is paid for with a rest, which grows without bound as the excess nears 1.
      const delayMs = Math.min((4 * TURN_MS * this.#excess) / (1 - this.#excess), MAX_DELAY_MS);
      await new Promise<void>((resolve) => host.after(delayMs, true, resolve));
    }
    while (this.blocker !== undefined) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    const durationMs = host.nowMs() - sinceMs;
    health.counters.stallMs += durationMs;
    health.emit('stall', { reason, durationMs });
  }
}
