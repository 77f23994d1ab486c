import type { Bytes } from '../codec/bytes.js';
import { hashKey } from '../codec/filter.js';
import { type Bound, covering, gaps, type KeyRange, readBound, union, within } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import { type Lane, laneOver } from '../fold/cursor.js';
import { type Fold, isFinal } from '../fold/fold.js';
import type { Operator } from '../fold/operators.js';
import type { Holders } from '../holders.js';
import type { Layer } from '../memtable/layer.js';
import type { Interval } from '../merge/interval.js';
import type { Version } from '../merge/version.js';
import type { Forest } from '../tree/forest.js';
import type { Tree } from '../tree/tree.js';
import { TreeCursor } from '../tree/tree-cursor.js';
import { type Heat, PROBE_WASTE } from './heat.js';
import type { TreeFinder } from './tree-finder.js';

const NO_TREES: readonly Tree[] = [];

/** What all reads of one store share. */
export interface ReadContext {
  readonly path: string;
  readonly forest: Forest;
  readonly operator: Operator;
  readonly fold: Fold;
  readonly heat: Heat;
  finderOf(version: Version): TreeFinder;
}

/** The store at one moment: the layers of its memtables over a version. */
export class View {
  readonly context: ReadContext;
  readonly version: Version;
  /** Newest first. */
  readonly #layers: readonly Layer[];
  readonly #holders: readonly Holders[];
  #finder: TreeFinder | undefined;

  constructor(context: ReadContext, layers: readonly Layer[], version: Version, holders: readonly Holders[]) {
    this.context = context;
    this.#layers = layers;
    this.version = version;
    this.#holders = holders;
  }

  /** A view that stays as it is, and keeps its arenas and files, until `release`. */
  hold(): View {
    const layers = this.#layers.map((layer) => layer.fixed());
    for (const holders of this.#holders) holders.hold();
    return new View(this.context, layers, this.version, this.#holders);
  }

  release(): void {
    for (const holders of this.#holders) holders.release();
  }

  /** A key's record, folded, or with `newestOnly` just its newest. It is good until the next read. */
  find(key: Bytes, newestOnly: boolean): RecordView | undefined {
    const { fold, heat } = this.context;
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
      if (age > layers.length && heat.add(PROBE_WASTE)) heat.mark(readBound(key, 0, key.length));
      if (record !== undefined) {
        if (newest === undefined && (newestOnly || isFinal(record.tag))) return record;
        if (newest === undefined ? fold.start(record) : fold.under(record)) return fold.finish(record);
        newest = record;
      }
      if (age < layers.length && covering(layers[age].cleared, key) !== undefined) break;
    }
    return newest && fold.finish(newest);
  }

  /** What lies in a range and is not hidden by a range delete: a lane for each layer, and the intervals of each run. */
  contents(range: KeyRange, reverse: boolean): { lanes: Lane[]; runs: Interval[][] } {
    const lanes: Lane[] = [];
    let cleared: readonly KeyRange[] = [];
    let visible = gaps(cleared, range);
    for (const layer of this.#layers) {
      if (layer.size > 0) lanes.push(laneOver(visible, reverse, (part) => layer.cursor(part, reverse)));
      if (layer.cleared.length === 0) continue;
      cleared = union([...cleared, ...layer.cleared]);
      visible = gaps(cleared, range);
    }
    const runs = this.version.runs.map(({ intervals }) =>
      visible.length === 1 ? within(intervals, visible[0]) : visible.flatMap((part) => within(intervals, part)),
    );
    return { lanes, runs: runs.filter((run) => run.length > 0) };
  }

  laneOf(intervals: readonly Interval[], reverse: boolean): Lane {
    const { forest } = this.context;
    return laneOver(
      intervals,
      reverse,
      (interval) => new TreeCursor(forest.tree(interval.tree), interval, reverse, true),
    );
  }

  noteWaste(waste: number, key: () => Bound): void {
    if (this.context.heat.add(waste)) this.context.heat.mark(key());
  }
}
