// A write never reads, so nothing knows how large the record was that it deleted or replaced. A sample finds out: it
// takes the records at evenly spaced bytes of the trees, and looks whether they are hidden or have expired.

import { loadBound } from '../codec/range.js';
import { leastOf } from '../tree/times.js';
import { Bytes } from '../util/bytes.js';
import { TimeSlice } from '../util/turns.js';
import { isWhole } from '../version/interval.js';
import type { View } from './view.js';

const SAMPLES = 128;
/** With the upper runs that an idle store tolerates, this keeps it within twice its live size. */
export const MAX_DEAD_SHARE = 1 / 4;

/** Whether the trees hold so much that they should all be merged. It gives up if they change, or `goesOn` stops holding. */
export async function isMuchDead(view: () => View, negligibleBytes: number, goesOn: () => boolean): Promise<boolean> {
  const { version, context, layers, now } = view();
  const { trees, intervals } = version;
  const bytes = trees.reduce((sum, tree) => sum + tree.bytes, 0);
  const hasLayers = version.depth > 1 || layers.some((layer) => !layer.isEmpty);
  const mayHaveAny = hasLayers || !intervals.every(isWhole) || leastOf(trees, 'leastUntil') <= now;
  if (bytes < negligibleBytes || !mayHaveAny) return false;
  const slice = new TimeSlice(1, () => context.treeCache.folder.host.nowMs());
  const key = Bytes.allocate(0);
  const step = bytes / SAMPLES;
  let [dead, at] = [0, step / 2];
  for (const tree of trees) {
    for (; at < tree.bytes; at += step) {
      if (slice.isOver()) await slice.yield();
      if (!goesOn() || view().version !== version) return false;
      const bound = context.treeCache.tree(tree).keyAt(at / tree.bytes);
      if (bound === undefined || view().isDead(loadBound(key, bound), tree.path)) dead++;
    }
    at -= tree.bytes;
  }
  return dead >= SAMPLES * MAX_DEAD_SHARE;
}
