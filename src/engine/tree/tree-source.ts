import type { Bound, KeyRange } from '../codec/range.js';
import { BOTH, type RecordView, type Tag, UPDATE } from '../codec/record.js';
import { settle } from '../fold/fold.js';
import type { Source } from '../fold/merger.js';
import type { Kernel } from '../kernel/kernel.js';
import { BAD_BLOCK, BLOCK_CAPACITY, INTERVAL_ENDED, OWN_TAGS } from '../kernel/protocol.js';
import { readReference } from '../kernel/reference.js';
import type { RunfoldError } from '../util/errors.js';
import { Pool } from '../util/pool.js';
import { BLOCK_BYTES, FAR, malformedPage, type TreeInfo } from './format.js';
import { ReadAhead } from './read-ahead.js';
import type { Leaf, Place } from './searcher.js';
import type { StoredPage } from './stored-page.js';
import type { Tree } from './tree.js';
import type { TreeCache } from './tree-cache.js';

interface Part extends KeyRange {
  readonly tree: TreeInfo;
}

/** Another store counts as the rows that a reader would see in it at the time `now`, each with this `tag`. */
export interface AsRows {
  readonly tag: Tag;
  readonly now: number;
  /** Whether any of the stores has expiry. Every row then gets times. */
  readonly timesAll: boolean;
}

/** How a compaction takes the records. Those that have expired by `horizon` are dropped. */
interface Rewrite {
  readonly as: AsRows | undefined;
  readonly isBottom: boolean;
  readonly horizon: number;
}

const readAheads = new Pool(64, () => new ReadAhead());

/**
 * Brings the leaves of a run's intervals to a merge, along the links between them. Of a scan, only the first leaf of each
 * interval goes through the page cache, so that a long scan does not push out what gets rely on.
 */
export class TreeSource implements Source {
  readonly low: Bound;
  readonly high: Bound;
  readonly #file = readAheads.take();
  #values: ReadAhead | undefined;
  #taken = 0;
  #current: { readonly tree: Tree; readonly place: Place; readonly leaf: Leaf } | undefined;

  /** `intervals` are sorted, and one at least. A scan has no `rewrite`. */
  constructor(
    private readonly intervals: readonly Part[],
    private readonly treeCache: TreeCache,
    private readonly reverse: boolean,
    private readonly rewrite?: Rewrite,
  ) {
    this.low = intervals[0].low;
    this.high = intervals[intervals.length - 1].high;
  }

  /** The current leaf of a compaction, as it is stored. */
  get page(): StoredPage {
    return this.#file.page;
  }

  refill(kernel: Kernel, body: number, status: number): void {
    if (status === BAD_BLOCK) throw this.damage();
    const current = this.#current;
    const link = (this.reverse ? current?.leaf.previous : current?.leaf.next) ?? 0;
    if (current === undefined || link % FAR === 0 || status === INTERVAL_ENDED) {
      this.#beginInterval(kernel, body);
      return;
    }
    const { tree, place } = current;
    const distance = link > FAR ? link - FAR : this.reverse ? link : place.length;
    const offset = place.offset + (this.reverse ? -distance : distance);
    this.#openLeaf(
      kernel,
      body,
      tree,
      { offset, length: link > FAR ? this.#file.lengthAt(tree, offset) : link },
      undefined,
    );
  }

  complete(record: RecordView, body: number): void {
    if (record.isApart) {
      const { tag } = record;
      const mustSettle = readReference(record).tag === BOTH && tag !== BOTH;
      this.valuePage(record).pointAtBody(record);
      if (mustSettle) settle(Object.assign(record, { tag: BOTH }));
      record.tag = tag;
    } else if ((this.#current?.leaf.decodedLength ?? 0) > BLOCK_CAPACITY) this.page.complete(record, body);
  }

  /** The page that the current record refers to. */
  valuePage(record: RecordView): StoredPage {
    const reference = readReference(record);
    this.#values ??= readAheads.take();
    return this.#values
      .read(this.#current?.tree as Tree, reference.offset, reference.length, this.reverse)
      .checkValue(reference);
  }

  damage(): RunfoldError {
    return malformedPage(this.#current?.tree.info.path ?? '', this.#current?.place.offset ?? 0);
  }

  close(): void {
    readAheads.give(this.#file.reset());
    if (this.#values !== undefined) readAheads.give(this.#values.reset());
  }

  #beginInterval(kernel: Kernel, body: number): void {
    const { intervals, reverse } = this;
    if (this.#taken === intervals.length) {
      kernel.calls.endSource();
      return;
    }
    const { tree: info, low, high } = intervals[reverse ? intervals.length - ++this.#taken : this.#taken++];
    const lowLength = kernel.putBound(low > info.low ? low : '', kernel.inbox);
    const highLength = kernel.putBound(high < info.high ? high : '', kernel.inbox + lowLength);
    const [as, stamp] = [this.rewrite?.as, info.stamp];
    kernel.calls.beginInterval(lowLength, highLength);
    kernel.calls.retagSource(as?.tag ?? OWN_TAGS, as?.now ?? 0, as?.timesAll ?? false);
    kernel.calls.stampSource(stamp?.first ?? 0, stamp?.until ?? 0, stamp?.overrides ?? false);
    this.#file.reset();
    this.#values?.reset();
    const tree = this.treeCache.tree(info);
    const found = this.rewrite === undefined ? tree.seekLeaf(reverse ? high : low) : undefined;
    this.#openLeaf(kernel, body, tree, found?.place ?? tree.placeOf(low), found?.copyLeaf(kernel, body));
  }

  /** Reads the leaf, unless it has been `copied` from the cache. */
  #openLeaf(kernel: Kernel, body: number, tree: Tree, place: Place, copied: Leaf | undefined): void {
    const leaf = copied ?? this.#readLeaf(kernel, body, tree, place);
    this.#current = { tree, place, leaf };
    // Small leaves are better merged, or they would pile up.
    const mayCopy = leaf.decodedLength >= BLOCK_BYTES / 4 && this.#staysAsItIs(tree.info);
    if (!kernel.calls.openLeaf(leaf.decodedLength, leaf.count, mayCopy)) throw this.damage();
  }

  #readLeaf(kernel: Kernel, body: number, tree: Tree, { offset, length }: Place): Leaf {
    const page = this.#file.read(tree, offset, length, this.reverse);
    const { decodedLength, previous, next } = page;
    return { decodedLength, count: page.decode(kernel, body), previous, next };
  }

  #staysAsItIs({ plain, deletes, ids, times, stamp }: TreeInfo): boolean {
    if (this.rewrite === undefined || stamp !== undefined) return false;
    const { as, isBottom, horizon } = this.rewrite;
    if (times !== undefined && times.leastUntil <= Math.max(horizon, as?.now ?? 0)) return false;
    if (as === undefined) return !isBottom || deletes === 0;
    return plain && (isBottom || (as.tag === UPDATE && !as.timesAll && ids === 0));
  }
}
