import { gaps, type KeyRange, readBound, union, within } from '../codec/range.js';
import { DELETE, type RecordView } from '../codec/record.js';
import { PROBE_WASTE, type ReadSampler } from '../compaction/read-sampler.js';
import { Fold, isFinal } from '../fold/fold.js';
import type { Operator } from '../fold/operators.js';
import type { DeletedRanges } from '../memtable/deleted-ranges.js';
import type { Layer } from '../memtable/layer.js';
import type { Memtable } from '../memtable/memtable.js';
import type { TreeCache } from '../tree/tree-cache.js';
import type { Bytes } from '../util/bytes.js';
import type { RefCount } from '../util/ref-count.js';
import type { Interval } from '../version/interval.js';
import type { Version } from '../version/version.js';
import { EmptyRanges } from './empty-ranges.js';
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
  /** How many range deletes it has had to allow for. */
  readonly rangeDeletes: number;
}

/** What all reads of one store share. */
export class ReadContext {
  readonly fold: Fold;
  readonly empty = new EmptyRanges();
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
    readonly layers: readonly Layer[],
    readonly version: Version,
    private readonly refs: readonly RefCount[],
    /** What was known to be empty when it was held. */
    private readonly held?: { readonly empty: DeletedRanges; readonly epoch: number },
  ) {}

  /** Whether nothing has been written since it was held. */
  get isCurrent(): boolean {
    return this.held === undefined || this.held.epoch === this.context.empty.epoch;
  }

  /** A view that stays as it is, and keeps its arenas and files, until `release`. */
  hold(): View {
    const layers = this.layers.map((layer) => layer.hold());
    for (const refs of this.refs) refs.hold();
    const { ranges, epoch } = this.context.empty;
    return new View(this.context, layers, this.version, this.refs, this.held ?? { empty: ranges.clone(), epoch });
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
      const record = trees[depth].find(!newestOnly);
      const answer = record && foldIn(fold, record, newest === undefined, newestOnly);
      if (answer !== undefined) return answer;
      newest ??= record;
    }
    return newest && fold.finish(newest);
  }

  /** Whether a newer record hides the one that a tree has for a key, or the tree's own no longer counts. */
  isDead(key: Bytes, path: string): boolean {
    for (const layer of this.layers) {
      const record = layer.find(key, true);
      if (layer.hidesOlder || (record !== undefined && isFinal(record.tag))) return true;
    }
    this.#finder ??= this.context.finderOf(this.version);
    this.context.treeCache.searcher.takeKey(key);
    for (const tree of this.#finder.treesOver(key)) {
      const tag = tree.find(false)?.tag;
      if (tree.info.path === path) return tag === DELETE;
      if (tag !== undefined && isFinal(tag)) return true;
    }
    return true;
  }

  /** The part of a range, from one end, in which no layer has more than `count` deleted ranges. */
  window(range: KeyRange, reverse: boolean, count: number): KeyRange {
    let window = this.#knownEmpty.window(range, reverse, count);
    for (const layer of this.layers) if (!layer.isEmpty) window = layer.deletedRanges.window(window, reverse, count);
    return window;
  }

  /** What lies in a range and is not hidden by a range delete. */
  visibleIn(range: KeyRange): Visible {
    const layers: Visible['layers'] = [];
    let rangeDeletes = 0;
    let deleted: readonly KeyRange[] = this.#knownEmpty.within(range);
    let parts = gaps(deleted, range);
    for (const layer of this.layers) {
      if (layer.isEmpty || parts.length === 0) continue;
      layers.push({ layer, parts });
      if (layer.deletedRanges.isEmpty) continue;
      const own = parts.flatMap((part) => layer.deletedRanges.within(part));
      rangeDeletes += own.length;
      deleted = union([...deleted, ...own]);
      parts = gaps(deleted, range);
    }
    const runs = this.version.runs.map(({ intervals }) =>
      parts.length === 1 ? within(intervals, parts[0]) : parts.flatMap((part) => within(intervals, part)),
    );
    return { layers, runs: runs.filter((run) => run.length > 0), rangeDeletes };
  }

  get #knownEmpty(): DeletedRanges {
    return this.held?.empty ?? this.context.empty.ranges;
  }
}

/** Takes a key's next older record. Returns the answer, if nothing older can change it. */
function foldIn(fold: Fold, record: RecordView, isNewest: boolean, newestOnly: boolean): RecordView | undefined {
  if (isNewest && (newestOnly || isFinal(record.tag))) return record;
  return (isNewest ? fold.start(record) : fold.under(record)) ? fold.finish(record) : undefined;
}
