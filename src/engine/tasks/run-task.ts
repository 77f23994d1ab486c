import { type KeyRange, union, without } from '../codec/range.js';
import type { Tag } from '../codec/record.js';
import type { Operator } from '../fold/operators.js';
import { isSyncFailure } from '../fs/file.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import type { Span } from '../memtable/arena.js';
import { FilePool } from '../tree/file-pool.js';
import type { TreeInfo } from '../tree/format.js';
import { TreeCache } from '../tree/tree-cache.js';
import { asReadError } from '../util/errors.js';
import { PAUSE, type Steps } from '../util/steps.js';
import { depthOf, type Interval, intervalOf } from '../version/interval.js';
import { ArenaFeed, kernelBytesFor } from './feed.js';
import { type Input, MergeFeed } from './merge-feed.js';
import { partition } from './partition.js';
import { type Pass, RunWriter } from './run-writer.js';
import type { FlushTask, MergeTask, Stop, Task, TaskResult } from './task.js';

/** Of the descriptors that the process may have, one task takes this share. */
const DESCRIPTOR_SHARE = 1 / 16;
/** The kernel's memory could not hold many more sources. */
const MAX_FAN_IN = 4096;
/** A flush sorts no more than this at a time, unless one arena holds more. */
const MAX_SORTED_BYTES = 768 * 1024 * 1024;

/** Does a task. If it fails, it leaves no files. */
export function* runTask(task: Task, host: Host, operator: Operator, stop?: Stop): Steps<TaskResult> {
  // So that starting a task in the background does no work in the caller's turn.
  yield PAUSE;
  const writer = new RunWriter(host, task.output, operator, stop);
  try {
    const made = task.kind === 'flush' ? yield* flush(task, host, writer) : yield* new Merge(task, host, writer).run();
    writer.close();
    return { ...made, writtenBytes: writer.writtenBytes, copiedBytes: writer.copiedBytes };
  } catch (error) {
    writer.abandon(!isSyncFailure(error));
    throw asReadError(error, task.output.directory);
  }
}

type Made = Pick<TaskResult, 'trees' | 'deletedRanges'>;

/** Records that are too many for one kernel, as those of a giant batch can be, are sorted in parts and then merged. */
function* flush({ spans, output }: FlushTask, host: Host, writer: RunWriter): Steps<Made> {
  const parts = partsOf(spans);
  let made: TreeInfo[] = [];
  let runs: (readonly Interval[])[] = [];
  let deletedRanges: KeyRange[] = [];
  for (const part of parts) {
    const feed = new ArenaFeed(part);
    const trees = yield* writer.write(feed, { bottom: false, final: parts.length === 1 });
    made = [...made, ...trees];
    runs = [trees.map(intervalOf), ...runs.map((run) => without(run, feed.deletedRanges))];
    deletedRanges = union([...deletedRanges, ...feed.deletedRanges]);
  }
  if (parts.length <= 1) return { trees: made, deletedRanges };
  const merge: MergeTask = { kind: 'merge', sources: [{ runs }], bottom: false, fanIn: parts.length, output };
  const { trees } = yield* new Merge(merge, host, writer).run();
  for (const tree of made) writer.remove(tree);
  return { trees, deletedRanges };
}

function partsOf(spans: readonly Span[]): Span[][] {
  const parts: Span[][] = [];
  let bytes = Infinity;
  for (const span of spans) {
    bytes += kernelBytesFor(span);
    if (bytes > MAX_SORTED_BYTES) {
      parts.push([]);
      bytes = kernelBytesFor(span);
    }
    parts[parts.length - 1].push(span);
  }
  return parts;
}

interface Piece extends Input {
  /** The trees of an earlier pass, to remove once they are merged. */
  readonly scratch: readonly TreeInfo[];
}

class Merge {
  readonly #treeCache: TreeCache;

  constructor(
    private readonly task: MergeTask,
    host: Host,
    private readonly writer: RunWriter,
  ) {
    const files = new FilePool(host, Math.min(task.fanIn, host.descriptorLimit() * DESCRIPTOR_SHARE));
    // No cache: a merge reads inner nodes only to find where it starts.
    this.#treeCache = new TreeCache(files, 0, new Folder(host, task.output.directory, task.output.claim));
  }

  *run(): Steps<Made> {
    try {
      const runs: Piece[][] = [];
      for (const source of this.task.sources) {
        if (source.as === undefined || depthOf(source.runs.flat()) <= 1) {
          runs.push(...piecesOf(source.runs, source.as));
        } else {
          // A store's rows are known only once its own runs are folded.
          const rows = yield* this.#merge(piecesOf(source.runs, undefined), { bottom: true, final: false });
          runs.push(rows.length === 0 ? [] : [scratchPiece(rows, source.as)]);
        }
      }
      return { trees: yield* this.#merge(runs, { bottom: this.task.bottom, final: true }), deletedRanges: [] };
    } finally {
      this.#treeCache.close();
    }
  }

  /** Merges runs of any depth, group by group. */
  *#merge(runs: readonly Piece[][], last: Pass): Steps<TreeInfo[]> {
    const fanIn = Math.min(this.task.fanIn, MAX_FAN_IN);
    const pieces = runs.flat();
    const groups = partition(
      runs.map((run) => run.map((piece) => this.#weigh(piece, pieces.length > fanIn))),
      fanIn,
    );
    let trees: TreeInfo[] = [];
    for (const group of groups) {
      const inputs = group.map((number) => pieces[number]);
      const pass = group === groups.at(-1) ? last : { bottom: false, final: false };
      trees = yield* this.writer.write(new MergeFeed(inputs, fanIn, this.#treeCache, pass.bottom), pass);
      pieces.push(scratchPiece(trees, undefined));
      for (const tree of inputs.flatMap((input) => input.scratch)) {
        this.#treeCache.forget(tree.path);
        this.writer.remove(tree);
      }
    }
    return trees;
  }

  /** The planner's estimates are too coarse for a narrow slice, so where there is a choice the index is asked. */
  #weigh({ low, high, intervals }: Piece, matters: boolean): KeyRange & { bytes: number } {
    const sizes = matters ? intervals.map((interval) => this.#treeCache.tree(interval.tree).bytesIn(interval)) : [];
    return { low, high, bytes: sizes.reduce((sum, size) => sum + size, 1) };
  }
}

function pieceOf(intervals: readonly Interval[], as: Tag | undefined, scratch: readonly TreeInfo[]): Piece {
  const [low, high] = [intervals[0]?.low ?? '', intervals.at(-1)?.high ?? ''];
  return { low, high, intervals, as, scratch };
}

function piecesOf(runs: readonly (readonly Interval[])[], as: Tag | undefined): Piece[][] {
  return runs.map((run) => run.map((interval) => pieceOf([interval], as, [])));
}

function scratchPiece(trees: readonly TreeInfo[], as: Tag | undefined): Piece {
  return pieceOf(trees.map(intervalOf), as, trees);
}
