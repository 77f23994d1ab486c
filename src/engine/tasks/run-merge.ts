import type { KeyRange } from '../codec/range.js';
import type { TreeInfo } from '../tree/format.js';
import type { TreeCache } from '../tree/tree-cache.js';
import type { AsRows } from '../tree/tree-source.js';
import type { Steps } from '../util/steps.js';
import { depthOf, type Interval, intervalOf } from '../version/interval.js';
import { type Input, MergeFeed } from './merge-feed.js';
import { partition } from './partition.js';
import type { Pass, RunWriter } from './run-writer.js';
import type { MergeTask } from './task.js';

/** The kernel's memory could not hold many more sources. */
const MAX_FAN_IN = 4096;

interface Piece extends Input {
  /** The trees of an earlier pass, to remove once they are merged. */
  readonly scratch: readonly TreeInfo[];
}

export class Merge {
  constructor(
    private readonly task: Pick<MergeTask, 'sources' | 'bottom' | 'horizon' | 'fanIn'>,
    private readonly treeCache: TreeCache,
    private readonly writer: RunWriter,
  ) {}

  *run(): Steps<TreeInfo[]> {
    const runs: Piece[][] = [];
    for (const source of this.task.sources) {
      if (source.as === undefined || depthOf(source.runs.flat()) <= 1) runs.push(...piecesOf(source.runs, source.as));
      else {
        // A store's rows are known only once its own runs are folded.
        const rows = yield* this.#merge(piecesOf(source.runs, undefined), { bottom: true, final: false });
        runs.push(rows.length === 0 ? [] : [scratchPiece(rows, source.as)]);
      }
    }
    return yield* this.#merge(runs, { bottom: this.task.bottom, final: true });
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
      trees = yield* this.writer.write(
        new MergeFeed(inputs, fanIn, this.treeCache, pass.bottom, pass.final ? this.task.horizon : 0),
        pass,
      );
      pieces.push(scratchPiece(trees, undefined));
      for (const tree of inputs.flatMap((input) => input.scratch)) {
        this.treeCache.forget(tree.path);
        this.writer.remove(tree);
      }
    }
    return trees;
  }

  /** The planner's estimates are too coarse for a narrow slice, so where there is a choice the index is asked. */
  #weigh({ low, high, intervals }: Piece, matters: boolean): KeyRange & { bytes: number } {
    const sizes = matters ? intervals.map((interval) => this.treeCache.tree(interval.tree).bytesIn(interval)) : [];
    return { low, high, bytes: sizes.reduce((sum, size) => sum + size, 1) };
  }
}

function pieceOf(intervals: readonly Interval[], as: AsRows | undefined, scratch: readonly TreeInfo[]): Piece {
  const [low, high] = [intervals[0]?.low ?? '', intervals.at(-1)?.high ?? ''];
  return { low, high, intervals, as, scratch };
}

function piecesOf(runs: readonly (readonly Interval[])[], as: AsRows | undefined): Piece[][] {
  return runs.map((run) => run.map((interval) => pieceOf([interval], as, [])));
}

function scratchPiece(trees: readonly TreeInfo[], as: AsRows | undefined): Piece {
  return pieceOf(trees.map(intervalOf), as, trees);
}
