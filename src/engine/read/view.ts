import { hashKey } from '../codec/filter.js';
import { type Bound, covering, gaps, type KeyRange, readBound, union, within } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import { PROBE_WASTE, type ReadSampler } from '../compaction/read-sampler.js';
import { type CursorChain, chainOver } from '../fold/cursor.js';
import { type Fold, isFinal } from '../fold/fold.js';
import type { Operator } from '../fold/operators.js';
import type { Layer } from '../memtable/layer.js';
import type { Tree } from '../tree/tree.js';
import type { TreeCache } from '../tree/tree-cache.js';
import { TreeCursor } from '../tree/tree-cursor.js';
import type { Bytes } from '../util/bytes.js';
import type { RefCount } from '../util/ref-count.js';
import type { Interval } from '../version/interval.js';
import type { Version } from '../version/version.js';
import type { TreeFinder } from './tree-finder.js';

const NO_TREES: readonly Tree[] = [];

/** What all reads of one store share. */
export interface ReadContext {
  readonly path: string;
  readonly treeCache: TreeCache;
  readonly operator: Operator;
  readonly fold: Fold;
  readonly sampler: ReadSampler;
  finderOf(version: Version): TreeFinder;
}

/** The store at one moment: the layers of its memtables over a version. */
export class View {
  readonly context: ReadContext;
  readonly version: Version;
  /** Newest first. */
  readonly #layers: readonly Layer[];
  readonly #refs: readonly RefCount[];
  #finder: TreeFinder | undefined;

  constructor(context: ReadContext, layers: readonly Layer[], version: Version, refs: readonly RefCount[]) {
    this.context = context;
    this.#layers = layers;
    this.version = version;
    this.#refs = refs;
  }

  /** A view that stays as it is, and keeps its arenas and files, until `release`. */
  hold(): View {
    const layers = this.#layers.map((layer) => layer.fixed());
    for (const refs of this.#refs) refs.hold();
    return new View(this.context, layers, this.version, this.#refs);
  }

  release(): void {
    for (const refs of this.#refs) refs.release();
  }

  /** A key's record, folded, or with `newestOnly` just its newest. It is good until the next read. */
  find(key: Bytes, newestOnly: boolean): RecordView | undefined {
    const { fold, sampler } = this.context;
    const layers = this.#layers;
    const hash = hashKey(key, 0, key.length);
    let newest: RecordView | undefined;
    // The trees are looked up only once the layers have not settled it.
    for (let age = 0, trees = NO_TREES; ; age++) {
      if (age === layers.length) {
        this.#finder ??= this.context.finderOf(this.version);
        trees = this.#finder.treesOver(key);
      }
      if (age === layers.length + trees.length) break;
      const record = age < layers.length ? layers[age].find(key, hash) : trees[age - layers.length].find(key, hash);
      if (age > layers.length && sampler.add(PROBE_WASTE)) sampler.mark(readBound(key, 0, key.length));
      if (record !== undefined) {
        if (newest === undefined && (newestOnly || isFinal(record.tag))) return record;
        if (newest === undefined ? fold.start(record) : fold.under(record)) return fold.finish(record);
        newest = record;
      }
      if (age < layers.length && covering(layers[age].deletedRanges, key) !== undefined) break;
    }
    return newest && fold.finish(newest);
  }

  /** What lies in a range and is not hidden by a range delete: a chain for each layer, and the intervals of each run. */
  contents(range: KeyRange, reverse: boolean): { chains: CursorChain[]; runs: Interval[][] } {
    const chains: CursorChain[] = [];
    let deletedRanges: readonly KeyRange[] = [];
    let visible = gaps(deletedRanges, range);
    for (const layer of this.#layers) {
      if (layer.size > 0) chains.push(chainOver(visible, reverse, (part) => layer.cursor(part, reverse)));
      if (layer.deletedRanges.length === 0) continue;
      deletedRanges = union([...deletedRanges, ...layer.deletedRanges]);
      visible = gaps(deletedRanges, range);
    }
    const runs = this.version.runs.map(({ intervals }) =>
      visible.length === 1 ? within(intervals, visible[0]) : visible.flatMap((part) => within(intervals, part)),
    );
    return { chains, runs: runs.filter((run) => run.length > 0) };
  }

  chainOf(intervals: readonly Interval[], reverse: boolean): CursorChain {
    const { treeCache } = this.context;
    return chainOver(
      intervals,
      reverse,
      (interval) => new TreeCursor(treeCache.tree(interval.tree), interval, reverse, true),
    );
  }

  noteWaste(waste: number, key: () => Bound): void {
    if (this.context.sampler.add(waste)) this.context.sampler.mark(key());
  }
}
