import { afterPrefix, type KeyRange, narrow, sharedLength } from '../codec/range.js';
import type { TreeInfo } from './format.js';

/** Beyond what its keys share, this much of a tree's bounds is enough to tell where it lies. */
const TELLING_BYTES = 128;

/** The trees of a run, with long bounds replaced by short ones a little further out. All of them keep within `range`. */
export function withShortBounds(trees: readonly TreeInfo[], range: KeyRange): TreeInfo[] {
  let floor = range.low;
  return trees.map((tree, index) => {
    const length = sharedLength(tree.low, tree.high) + TELLING_BYTES;
    const { low } = narrow({ low: tree.low.slice(0, length), high: tree.high }, { low: floor, high: tree.high });
    const above = tree.high.length > length ? afterPrefix(tree.high.slice(0, length)) : tree.high;
    floor = above <= (trees[index + 1]?.low ?? range.high) ? above : tree.high;
    return { ...tree, low, high: floor };
  });
}
