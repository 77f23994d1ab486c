// A write never reads, so nothing knows how large the record was that it deleted or replaced. An idle store finds out by
// a sample: it takes the records at evenly spaced bytes of its trees, and looks whether newer ones hide them.

import { loadBound } from '../codec/range.js';
import { Bytes } from '../util/bytes.js';
import { TimeSlice } from '../util/turns.js';
import { isWhole } from '../version/interval.js';
import type { View } from './view.js';

const SAMPLES = 128;
/** With the upper runs that an idle store tolerates, this keeps it within twice its live size. */
const MAX_DEAD_SHARE = 1 / 4;
/** Less than this, or than a memtable, is not worth any work. */
const NEGLIGIBLE_BYTES = 2 * 1024 * 1024;

export class DeadData {
  readonly #negligibleBytes: number;

  /** `view` gives the store as it is now. */
  constructor(
    private readonly view: () => View,
    memtableBytes: number,
  ) {
    this.#negligibleBytes = Math.min(NEGLIGIBLE_BYTES, memtableBytes);
  }

  /** Whether a log of this length could be much of the store. How much of it is dead shows only in a flush. */
  isLogTooLong(bytes: number): boolean {
    return bytes > Math.max(this.#negligibleBytes, this.view().version.bytes * MAX_DEAD_SHARE);
  }

  /** Whether the trees hold so much that they should all be merged. It is false if `goesOn` stops holding meanwhile. */
  async isTooMuch(goesOn: () => boolean): Promise<boolean> {
    const { version, context, layers } = this.view();
    const { trees, intervals } = version;
    const bytes = trees.reduce((sum, tree) => sum + tree.bytes, 0);
    const mayHaveAny = version.depth > 1 || !intervals.every(isWhole) || layers.some((layer) => !layer.isEmpty);
    if (bytes < this.#negligibleBytes || !mayHaveAny) return false;
    const slice = new TimeSlice(1, () => context.treeCache.folder.host.nowMs());
    const key = Bytes.allocate(0);
    const step = bytes / SAMPLES;
    let [dead, at] = [0, step / 2];
    for (const tree of trees) {
      for (; at < tree.bytes; at += step) {
        if (slice.isOver()) await slice.yield();
        if (!goesOn() || this.view().version !== version) return false;
        const bound = context.treeCache.tree(tree).keyAt(at / tree.bytes);
        if (bound === undefined || this.view().isDead(loadBound(key, bound), tree.path)) dead++;
      }
      at -= tree.bytes;
    }
    return dead >= SAMPLES * MAX_DEAD_SHARE;
  }
}
