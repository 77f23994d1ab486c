import { Bytes } from '../codec/bytes.js';
import { sortNumber } from '../codec/key.js';
import { type Bound, isBelow, loadBound } from '../codec/range.js';
import type { Interval } from '../merge/interval.js';
import type { Forest } from '../tree/forest.js';
import type { Tree } from '../tree/tree.js';

const scratch = Bytes.allocate(64);

function numberOf(bound: Bound): number {
  return sortNumber(loadBound(scratch, bound.slice(0, 8)), 0, Math.min(bound.length, 8));
}

/** Finds the tree of a run that may hold a key. A get asks every run, so the bounds are kept as numbers in one array. */
export class RunFinder {
  readonly #intervals: readonly Interval[];
  readonly #trees: readonly Tree[];
  /** The low and the high bound of each interval. */
  readonly #numbers: readonly number[];

  constructor(intervals: readonly Interval[], forest: Forest) {
    this.#intervals = intervals;
    this.#trees = intervals.map(({ tree }) => forest.tree(tree));
    this.#numbers = Array.from(intervals.flatMap(({ low, high }) => [numberOf(low), numberOf(high)]));
  }

  /** `number` is the key's sort number. */
  treeFor(key: Bytes, number: number): Tree | undefined {
    const numbers = this.#numbers;
    let low = 0;
    let high = numbers.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (number < numbers[middle] || (number === numbers[middle] && this.#isBelow(key, middle))) high = middle;
      else low = middle + 1;
    }
    // After an odd number of bounds, the key is within an interval.
    return (low & 1) === 1 ? this.#trees[low >> 1] : undefined;
  }

  #isBelow(key: Bytes, place: number): boolean {
    const { low, high } = this.#intervals[place >> 1];
    return isBelow(key, (place & 1) === 0 ? low : high);
  }
}
