import { within } from '../codec/range.js';
import type { Host } from '../fs/host.js';
import { type Interval, intervalOf, total } from '../merge/interval.js';
import { SPARE_CORES } from '../merge/threads.js';
import type { TreeInfo } from '../tree/format.js';

/** A smaller flush mostly waits for the disk, and takes no core from anybody. */
const MIN_TAXING_BYTES = 1024 * 1024;
/** It is a rush when flushes keep this share of the cores busy, the writer's own aside. */
const RUSH_SHARE = 1 / 2;

/** Watches the flushes, to tell when work that can wait would take a core from the writer. */
export class Pace {
  /** Whether the last flush mostly overlapped the one before, so that merges will rewrite such runs record by record. */
  isScattered = false;
  readonly #host: Host;
  #lastStartMs = -Infinity;
  #rushUntilMs = -Infinity;
  #lastRun: readonly Interval[] = [];

  constructor(host: Host) {
    this.#host = host;
  }

  get isRushed(): boolean {
    return this.#host.nowMs() < this.#rushUntilMs;
  }

  /** Notes that a flush of `bytes` begins. Returns what to call with its trees. */
  begin(bytes: number): (trees: readonly TreeInfo[]) => void {
    const startMs = this.#host.nowMs();
    const gapMs = startMs - this.#lastStartMs;
    this.#lastStartMs = startMs;
    return (trees) => {
      const endMs = this.#host.nowMs();
      const isRush = bytes >= MIN_TAXING_BYTES && endMs - startMs > gapMs * SPARE_CORES * RUSH_SHARE;
      if (isRush) this.#rushUntilMs = endMs + 2 * Math.max(gapMs, endMs - startMs);
      const run = trees.map(intervalOf);
      const shared = this.#lastRun.flatMap((interval) => within(run, interval));
      this.isScattered = total(shared, 'bytes') > total(run, 'bytes') / 2;
      this.#lastRun = run;
    };
  }
}
