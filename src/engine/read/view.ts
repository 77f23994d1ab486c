import { gaps, type KeyRange, readBound, union, within } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import { PROBE_WASTE, type ReadSampler } from '../compaction/read-sampler.js';
import { Fold, isFinal } from '../fold/fold.js';
import type { Operator } from '../fold/operators.js';
import type { Layer } from '../memtable/layer.js';
import type { Memtable } from '../memtable/memtable.js';
import type { TreeCache } from '../tree/tree-cache.js';
import type { Bytes } from '../util/bytes.js';
import type { RefCount } from '../util/ref-count.js';
import type { Interval } from '../version/interval.js';
import type { Version } from '../version/version.js';
import { TreeFinder } from './tree-finder.js';

/** What a store holds at one moment. */
export interface Contents {
  /** Oldest first. */
  readonly memtables: readonly Memtable[];
  readonly version: Version;
  /** Keeps the version's trees. */
  readonly refs: RefCount;
}

/** Parts of layers, and the intervals of runs, each newest first. */
export interface Visible {
  readonly layers: { readonly layer: Layer; readonly parts: readonly KeyRange[] }[];
  readonly runs: Interval[][];
}

/** What all reads of one store share. */
export class ReadContext {
  readonly fold: Fold;
  readonly #finders = new WeakMap<Version, TreeFinder>();

  constructor(
    readonly path: string,
    readonly treeCache: TreeCache,
    readonly operator: Operator,
    readonly sampler: ReadSampler,
  ) {
    this.fold = new Fold(operator);
  }

  viewOf({ memtables, version, refs }: Contents): View {
    const layers = memtables.toReversed().flatMap((memtable) => memtable.layers);
    return new View(this, layers, version, [refs, ...memtables.map((memtable) => memtable.refs)]);
  }

  finderOf(version: Version): TreeFinder {
    const finder = this.#finders.get(version) ?? new TreeFinder(version, this.treeCache);
    this.#finders.set(version, finder);
    return finder;
  }
}

/** The store at one moment: the layers of its memtables over a version. */
export class View {
  #finder: TreeFinder | undefined;

  constructor(
    readonly context: ReadContext,
    /** Newest first. */
    private readonly layers: readonly Layer[],
    private readonly version: Version,
    private readonly refs: readonly RefCount[],
  ) {}

  /** A view that stays as it is, and keeps its arenas and files, until `release`. */
  hold(): View {
    const layers = this.layers.map((layer) => layer.hold());
    for (const refs of this.refs) refs.hold();
    return new View(this.context, layers, this.version, this.refs);
  }

  release(): void {
    for (const layer of this.layers) layer.release();
    for (const refs of this.refs) refs.release();
  }

  /** A key's record, folded, or with `newestOnly` just its newest. It is good until the next read. */
  find(key: Bytes, newestOnly: boolean): RecordView | undefined {
    const { fold, sampler, treeCache } = this.context;
    let newest: RecordView | undefined;

    for (const layer of this.layers) {
      const record = layer.find(key, newestOnly);
      const answer = record && foldIn(fold, record, newest === undefined, newestOnly);
      if (answer !== undefined) return answer;
      newest ??= record;
      if (layer.hidesOlder) return newest && fold.finish(newest);
    }

    this.#finder ??= this.context.finderOf(this.version);
    const trees = this.#finder.treesOver(key);
    if (trees.length > 0) treeCache.searcher.takeKey(key);
    for (let depth = 0; depth < trees.length; depth++) {
      if (depth > 0 && sampler.add(PROBE_WASTE)) sampler.name(readBound(key, 0, key.length));
      const record = trees[depth].find();
      const answer = record && foldIn(fold, record, newest === undefined, newestOnly);
      if (answer !== undefined) return answer;
      newest ??= record;
    }
    return newest && fold.finish(newest);
  }

  /** What lies in a range and is not hidden by a range delete. */
  visibleIn(range: KeyRange): Visible {
    const layers: Visible['layers'] = [];
    let deleted: readonly KeyRange[] = [];
    let parts = gaps(deleted, range);
    for (const layer of this.layers) {
      if (layer.isEmpty || parts.length === 0) continue;
      layers.push({ layer, parts });
      if (layer.deletedRanges.isEmpty) continue;
      deleted = union([...deleted, ...layer.deletedRanges.within(range)]);
      parts = gaps(deleted, range);
    }
    const runs = this.version.runs.map(({ intervals }) =>
      parts.length === 1 ? within(intervals, parts[0]) : parts.flatMap((part) => within(intervals, part)),
    );
    return { layers, runs: runs.filter((run) => run.length > 0) };
  }
}

/** Takes a key's next older record. Returns the answer, if nothing older can change it. */
function foldIn(fold: Fold, record: RecordView, isNewest: boolean, newestOnly: boolean): RecordView | undefined {
  if (isNewest && (newestOnly || isFinal(record.tag))) return record;
  return (isNewest ? fold.start(record) : fold.under(record)) ? fold.finish(record) : undefined;
}
