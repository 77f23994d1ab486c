import { gaps, type KeyRange, readBound, union, within } from '../codec/range.js';
import { DELETE, INSERT, NEVER, type RecordView } from '../codec/record.js';
import { PROBE_WASTE } from '../compaction/read-sampler.js';
import { type Fold, isFinal } from '../fold/fold.js';
import type { DeletedRanges } from '../memtable/deleted-ranges.js';
import type { Layer } from '../memtable/layer.js';
import type { Memtable } from '../memtable/memtable.js';
import type { Bytes } from '../util/bytes.js';
import type { RefCount } from '../util/ref-count.js';
import type { Version } from '../version/version.js';
import type { ReadContext } from './context.js';
import { passOver } from './counting.js';
import type { Readable } from './readable.js';
import { Scan, type Scannable, type Visible } from './scan.js';
import type { TreeFinder } from './tree-finder.js';

/** What a store holds at one moment. */
export interface Contents {
  /** Oldest first. */
  readonly memtables: readonly Memtable[];
  readonly version: Version;
  /** Keeps the version's trees. */
  readonly refs: RefCount;
}

/** The store at one moment: the layers of its memtables over a version. */
export class View implements Readable, Scannable {
  #finder: TreeFinder | undefined;

  constructor(
    readonly context: ReadContext,
    /** Newest first. */
    readonly layers: readonly Layer[],
    readonly version: Version,
    private readonly refs: readonly RefCount[],
    /** The time when it was held, and what was known to be empty then. */
    private readonly held?: { readonly now: number; readonly empty: DeletedRanges; readonly epoch: number },
  ) {}

  static of(context: ReadContext, { memtables, version, refs }: Contents): View {
    const layers = memtables.toReversed().flatMap((memtable) => memtable.layers);
    return new View(context, layers, version, [refs, ...memtables.map((memtable) => memtable.refs)]);
  }

  get now(): number {
    return this.held?.now ?? this.context.clock.now();
  }

  get isCurrent(): boolean {
    return this.held === undefined || this.held.epoch === this.context.empty.epoch;
  }

  hold(): View {
    const layers = this.layers.map((layer) => layer.hold());
    for (const refs of this.refs) refs.hold();
    const { ranges, epoch } = this.context.empty;
    return new View(
      this.context,
      layers,
      this.version,
      this.refs,
      this.held ?? { now: this.now, empty: ranges.clone(), epoch },
    );
  }

  release(): void {
    for (const layer of this.layers) layer.release();
    for (const refs of this.refs) refs.release();
  }

  scan(range: KeyRange, reverse: boolean, wanted: 'rows' | 'keys'): Scan {
    return new Scan(this, range, reverse, wanted);
  }

  passOver(range: KeyRange, reverse: boolean, limit: number): { passed: number; rest: KeyRange } {
    // One time must serve all its scans.
    const held = this.hold();
    try {
      return passOver(held, range, reverse, limit);
    } finally {
      held.release();
    }
  }

  has(key: Bytes): boolean {
    return this.find(key, true) !== undefined;
  }

  find(key: Bytes, newestOnly: boolean): RecordView | undefined {
    const record = this.#newestOrFolded(key, newestOnly);
    if (record === undefined || record.tag === DELETE) return undefined;
    return record.until === NEVER || record.until > this.now ? record : undefined;
  }

  #newestOrFolded(key: Bytes, newestOnly: boolean): RecordView | undefined {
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

  /** Whether the record that a tree has for a key is deleted, replaced or expired, or an INSERT that came too late. */
  isDead(key: Bytes, path: string): boolean {
    if (!this.has(key)) return true;
    for (const layer of this.layers) {
      const record = layer.find(key, true);
      if (layer.hidesOlder || (record !== undefined && isFinal(record.tag))) return true;
    }
    this.#finder ??= this.context.finderOf(this.version);
    this.context.treeCache.searcher.takeKey(key);
    const trees = this.#finder.treesOver(key);
    const own = trees.findIndex(({ info }) => info.path === path);
    if (own < 0) return true;
    const tags = trees.map((tree) => tree.find(false)?.tag);
    const beneath = tags.slice(own + 1).find((tag) => tag !== undefined) ?? DELETE;
    return (
      tags.slice(0, own).some((tag) => tag !== undefined && isFinal(tag)) ||
      (tags[own] === INSERT && beneath !== DELETE)
    );
  }

  window(range: KeyRange, reverse: boolean, count: number): KeyRange {
    let window = this.#knownEmpty.window(range, reverse, count);
    for (const layer of this.layers) if (!layer.isEmpty) window = layer.deletedRanges.window(window, reverse, count);
    return window;
  }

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
