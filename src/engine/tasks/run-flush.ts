import { isEmpty, type KeyRange, union, without } from '../codec/range.js';
import type { TreeInfo } from '../tree/format.js';
import type { TreeCache } from '../tree/tree-cache.js';
import type { Steps } from '../util/steps.js';
import { type Interval, intervalOf } from '../version/interval.js';
import { ArenaFeed, Survey } from './arena-feed.js';
import { Merge } from './run-merge.js';
import type { RunWriter } from './run-writer.js';
import type { FlushTask, TaskResult } from './task.js';
import { Tombstones } from './tombstones.js';

/** A flush sorts no more than this at a time, unless one arena holds more. */
const MAX_SORTED_BYTES = 384 * 1024 * 1024;

type Made = Pick<TaskResult, 'trees' | 'deletedRanges'>;

export function* flush({ spans, beneath }: FlushTask, treeCache: TreeCache, writer: RunWriter): Steps<Made> {
  const surveys = spans.map((span) => new Survey(span));
  const ranges = deletedRangesOf(surveys);
  const parts = partsOf(surveys);
  if (parts.length > 1) return { trees: yield* flushInParts(parts, treeCache, writer), deletedRanges: ranges };
  const tombstones = beneath && (yield* findTombstones(ranges, beneath, treeCache));
  const feed = new ArenaFeed(surveys, tombstones && new Survey(tombstones.span));
  const trees = yield* writer.write(feed, { bottom: false, final: true });
  return { trees, deletedRanges: tombstones?.largeRanges ?? ranges };
}

function* findTombstones(
  ranges: readonly KeyRange[],
  beneath: readonly (readonly Interval[])[],
  treeCache: TreeCache,
): Steps<Tombstones | undefined> {
  const tombstones = new Tombstones(beneath, treeCache);
  try {
    yield* tombstones.find(ranges);
    return tombstones;
  } catch {
    // A tree that cannot be read must not keep a memtable from being flushed. The ranges narrow intervals instead.
    return undefined;
  }
}

/** Records that are too many for one kernel, as those of a giant batch can be, are sorted in parts and then merged. */
function* flushInParts(parts: readonly Survey[][], treeCache: TreeCache, writer: RunWriter): Steps<TreeInfo[]> {
  const scratch: TreeInfo[][] = [];
  let runs: (readonly Interval[])[] = [];
  for (const part of parts) {
    const trees = yield* writer.write(new ArenaFeed(part, undefined), { bottom: false, final: false });
    const deleted = deletedRangesOf(part);
    scratch.push(trees);
    runs = [trees.map(intervalOf), ...runs.map((run) => without(run, deleted))];
  }
  const trees = yield* new Merge(
    { sources: [{ runs }], bottom: false, horizon: 0, fanIn: parts.length },
    treeCache,
    writer,
  ).run();
  treeCache.close();
  for (const tree of scratch.flat()) writer.remove(tree);
  return trees;
}

function deletedRangesOf(surveys: readonly Survey[]): KeyRange[] {
  return union(surveys.flatMap(({ deletedRanges }) => deletedRanges).filter((range) => !isEmpty(range)));
}

function partsOf(surveys: readonly Survey[]): Survey[][] {
  const parts: Survey[][] = [];
  let bytes = Infinity;
  for (const survey of surveys) {
    bytes += survey.kernelBytes;
    if (bytes > MAX_SORTED_BYTES) {
      parts.push([]);
      bytes = survey.kernelBytes;
    }
    parts[parts.length - 1].push(survey);
  }
  return parts;
}
