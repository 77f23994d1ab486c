import { within } from '../codec/range.js';
import { spareCores } from '../fs/limits.js';
import type { TreeInfo } from '../tree/format.js';
import { type Interval, intervalOf, total } from '../version/interval.js';

/** A smaller flush mostly waits for the disk, and takes no core from anybody. */
const MIN_TAXING_BYTES = 1024 * 1024;
/** Writes are heavy when flushes keep this share of the cores busy, the writer's own aside. */
const HEAVY_SHARE = 1 / 2;
/** Runs overlap when this share of a flush lies over the one before. */
const OVERLAP_SHARE = 1 / 2;

/** Watches the flushes, to tell when work that can wait would take a core from the writer. */
export class WriteLoad {
  /** Whether flushed runs overlap, so that merges will rewrite them record by record. */
  runsOverlap = false;
  #lastStartMs = -Infinity;
  #heavyUntilMs = -Infinity;
  #lastRun: readonly Interval[] = [];

  isHeavyAt(nowMs: number): boolean {
    return nowMs < this.#heavyUntilMs;
  }

  /** Returns how long it is since the last flush began. */
  noteStart(nowMs: number): number {
    const gapMs = nowMs - this.#lastStartMs;
    this.#lastStartMs = nowMs;
    return gapMs;
  }

  noteEnd(flush: { bytes: number; gapMs: number; startMs: number; endMs: number }, trees: readonly TreeInfo[]): void {
    const { bytes, gapMs, startMs, endMs } = flush;
    const isHeavy = bytes >= MIN_TAXING_BYTES && endMs - startMs > gapMs * spareCores() * HEAVY_SHARE;
    if (isHeavy) this.#heavyUntilMs = endMs + 2 * Math.max(gapMs, endMs - startMs);
    const run = trees.map(intervalOf);
    const shared = this.#lastRun.flatMap((interval) => within(run, interval));
    this.runsOverlap = total(shared, 'bytes') > total(run, 'bytes') * OVERLAP_SHARE;
    this.#lastRun = run;
  }
}
