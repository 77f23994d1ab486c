import { sortNumber } from '../codec/key.js';
import { type Bound, covering, isBelow, loadBound } from '../codec/range.js';
import type { Tree } from '../tree/tree.js';
import type { TreeCache } from '../tree/tree-cache.js';
import { Bytes } from '../util/bytes.js';
import type { Version } from '../version/version.js';

const scratch = Bytes.allocate(64);

function numberOf(bound: Bound): number {
  return sortNumber(loadBound(scratch, bound.slice(0, 8)), 0, Math.min(bound.length, 8));
}

/**
 * Finds the trees of a version that may hold a key. The bounds of all its intervals cut the keys into stretches, each
 * with the same trees throughout, so a get makes one search however many runs there are.
 */
export class TreeFinder {
  readonly #bounds: readonly Bound[];
  readonly #numbers: Float64Array;
  /** For the stretch below each bound and the one above all, once a get has been there. */
  readonly #trees: (readonly Tree[] | undefined)[];

  constructor(
    private readonly version: Version,
    private readonly treeCache: TreeCache,
  ) {
    this.#bounds = version.intervals.flatMap(({ low, high }) => [low, high]).sort();
    this.#numbers = Float64Array.from(this.#bounds, numberOf);
    this.#trees = Array.from({ length: this.#bounds.length + 1 });
  }

  /** Newest first. */
  treesOver(key: Bytes): readonly Tree[] {
    const numbers = this.#numbers;
    const number = sortNumber(key, 0, key.length);
    let low = 0;
    let high = numbers.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (number < numbers[middle] || (number === numbers[middle] && isBelow(key, this.#bounds[middle]))) high = middle;
      else low = middle + 1;
    }
    this.#trees[low] ??= this.#list(key);
    return this.#trees[low] as readonly Tree[];
  }

  #list(key: Bytes): Tree[] {
    return this.version.runs
      .flatMap(({ intervals }) => covering(intervals, key) ?? [])
      .map(({ tree }) => this.treeCache.tree(tree));
  }
}
