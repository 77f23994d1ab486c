import type { ReadSampler } from '../compaction/read-sampler.js';
import { Fold } from '../fold/fold.js';
import type { Operator } from '../fold/operators.js';
import type { TreeCache } from '../tree/tree-cache.js';
import { Clock } from '../util/clock.js';
import type { Version } from '../version/version.js';
import { EmptyRanges } from './empty-ranges.js';
import { TreeFinder } from './tree-finder.js';

/** What all reads of one store share. */
export class ReadContext {
  readonly fold: Fold;
  readonly empty = new EmptyRanges();
  readonly clock = new Clock();
  readonly #finders = new WeakMap<Version, TreeFinder>();

  constructor(
    readonly path: string,
    readonly treeCache: TreeCache,
    readonly operator: Operator,
    readonly sampler: ReadSampler,
  ) {
    this.fold = new Fold(operator);
  }

  finderOf(version: Version): TreeFinder {
    const finder = this.#finders.get(version) ?? new TreeFinder(version, this.treeCache);
    this.#finders.set(version, finder);
    return finder;
  }
}
