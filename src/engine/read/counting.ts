// `count` and `offset` are one operation: passing over rows without reading them. Where one run holds nearly all of
// them, the counts in its inner nodes do the work, and only the few keys above it are looked at.

import { after, type Bound, type KeyRange, within } from '../codec/range.js';
import { COUNTING_WASTE } from '../compaction/read-sampler.js';
import { leastOf } from '../tree/times.js';
import { asReadError } from '../util/errors.js';
import type { Interval } from '../version/interval.js';
import type { Chunk } from './chunk.js';
import { Scan, type Scannable, type Wanted } from './scan.js';

/** Counting up to one key costs as much as scanning this many records. */
const RECORDS_PER_RANK = 64;

/** See `Readable`. */
export function passOver(
  view: Scannable,
  range: KeyRange,
  reverse: boolean,
  limit: number,
): { passed: number; rest: KeyRange } {
  const walk = new Walk(view, range, reverse, limit);
  if (limit <= RECORDS_PER_RANK) return walk.byScan(0);
  const deepest = view.visibleIn(range).runs.at(-1) ?? [];
  const maxKeysAbove = Math.min(limit, walk.liveIn(deepest)) / RECORDS_PER_RANK;
  // The counts in a tree's inner nodes know nothing of expiry.
  const hasExpired =
    leastOf(
      deepest.map(({ tree }) => tree),
      'leastRowUntil',
    ) <= view.now;
  if (hasExpired || walk.hasKeysAbove(Math.floor(maxKeysAbove) + 1)) return walk.byScan(COUNTING_WASTE.scanned);
  return walk.byCounts(deepest);
}

class Walk {
  passed = 0;
  rest: KeyRange;

  constructor(
    private readonly view: Scannable,
    range: KeyRange,
    private readonly reverse: boolean,
    private readonly limit: number,
  ) {
    this.rest = range;
  }

  liveIn(intervals: readonly Interval[]): number {
    const { treeCache } = this.view.context;
    return intervals.reduce(
      (sum, { tree, low, high }) => sum + treeCache.tree(tree).rank(high) - treeCache.tree(tree).rank(low),
      0,
    );
  }

  /** Whether the layers and the upper runs have so many keys. */
  hasKeysAbove(count: number): boolean {
    let left = count;
    this.#scan(
      'upper keys',
      () => left,
      ({ size }) => {
        left -= size;
      },
    );
    return left === 0;
  }

  byScan(wasteEach: number): this {
    this.#scan(
      'keys',
      () => this.limit - this.passed,
      (chunk) => {
        this.passed += chunk.size;
        this.#noteWaste(chunk, wasteEach);
        if (this.passed === this.limit) this.#leave(chunk.bound(chunk.size - 1));
      },
    );
    return this.#finish();
  }

  byCounts(deepest: readonly Interval[]): this {
    this.#scan(
      'upper keys',
      () => this.limit - this.passed,
      (chunk) => {
        this.#noteWaste(chunk, COUNTING_WASTE.lookedUp);
        for (let row = 0; row < chunk.size; row++) {
          const key = chunk.bound(row);
          this.#passCounted(
            within(deepest, this.reverse ? { ...this.rest, low: after(key) } : { ...this.rest, high: key }),
          );
          if (this.passed === this.limit) return;
          if (!chunk.isDelete(row)) this.passed++;
          this.#leave(key);
        }
      },
    );
    this.#passCounted(within(deepest, this.rest));
    return this.#finish();
  }

  /** Shows `read` the keys of the rest, for as long as any more are `needed`. */
  #scan(wanted: Wanted, needed: () => number, read: (chunk: Chunk) => void): void {
    const scan = new Scan(this.view, this.rest, this.reverse, wanted);
    try {
      while (needed() > 0 && !scan.hasEnded) {
        scan.fill(needed());
        if (scan.failure !== undefined) throw asReadError(scan.failure.error, this.view.context.path);
        read(scan.chunk);
      }
    } finally {
      scan.close();
    }
  }

  #noteWaste(chunk: Chunk, each: number): void {
    const { sampler } = this.view.context;
    if (chunk.size * each === 0 || !sampler.add(chunk.size * each)) return;
    sampler.namedForFlush++;
    // Any row, so that one count after another comes to name all the ranges that it crosses.
    sampler.name(chunk.bound(sampler.named % chunk.size));
  }

  #passCounted(intervals: Interval[]): void {
    for (const { tree: info, low, high } of this.reverse ? intervals.reverse() : intervals) {
      const wanted = this.limit - this.passed;
      if (wanted === 0) return;
      const tree = this.view.context.treeCache.tree(info);
      const [first, end] = [tree.rank(low), tree.rank(high)];
      this.passed += Math.min(end - first, wanted);
      if (end - first >= wanted) this.#leave(tree.select(this.reverse ? end - wanted : first + wanted - 1));
    }
  }

  /** Takes a key, and all before it, off the rest. */
  #leave(key: Bound): void {
    this.rest = this.reverse ? { low: this.rest.low, high: key } : { low: after(key), high: this.rest.high };
  }

  #finish(): this {
    if (this.passed < this.limit) this.rest = { low: this.rest.high, high: this.rest.high };
    return this;
  }
}
