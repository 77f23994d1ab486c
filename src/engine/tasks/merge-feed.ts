// Brings the leaves of a merge's inputs to the kernel, as it asks for them.

import { type Bound, byLow, EVERYTHING, firstIndex, type KeyRange, loadBound, within } from '../codec/range.js';
import { RecordView, type Tag, UPDATE } from '../codec/record.js';
import type { Kernel } from '../kernel/kernel.js';
import {
  BAD_LEAF,
  BYTES_PER_SOURCE,
  DONE,
  INTERVAL_ENDED,
  LEAF_CAPACITY,
  LEAF_ENDED,
  MAX_STORED_KEY_BYTES,
  MORE,
  OWN_TAGS,
} from '../kernel/protocol.js';
import { BLOCK_BYTES } from '../tree/block.js';
import type { StoredPage } from '../tree/format.js';
import { ReadAhead } from '../tree/read-ahead.js';
import type { Tree } from '../tree/tree.js';
import type { TreeCache } from '../tree/tree-cache.js';
import { Bytes, copy } from '../util/bytes.js';
import { corruption, type RunfoldError } from '../util/errors.js';
import { Pool } from '../util/pool.js';
import type { Interval } from '../version/interval.js';
import type { Feed } from './feed.js';

/** One input of a pass: sorted intervals, which with `as` are another store's rows. */
export interface Input extends KeyRange {
  readonly intervals: readonly Interval[];
  readonly as: Tag | undefined;
}

/** Where one of the kernel's sources is in its input. */
interface Source {
  readonly waiting: Interval[];
  readonly as: Tag | undefined;
  readonly file: ReadAhead;
  tree?: Tree;
  /** The current leaf's body, if the kernel has only its start. */
  outsize?: Bytes;
}

const readAheads = new Pool(64, () => new ReadAhead());

/** Merges inputs, given newest first. There may be more than `fanIn`, as long as no more lie over any one key. */
export class MergeFeed implements Feed {
  readonly sources: number;
  readonly kernelBytes: number;
  /** The stretches of keys that are left, each as the parts of the inputs that lie in it. */
  readonly #stretches: Pick<Input, 'intervals' | 'as'>[][] = [];
  readonly #record = new RecordView();
  readonly #bound = Bytes.allocate(64);
  #open: Source[] = [];

  constructor(
    inputs: readonly Input[],
    fanIn: number,
    private readonly treeCache: TreeCache,
    private readonly isBottom: boolean,
  ) {
    const byKey = inputs.toSorted(byLow);
    for (let low: Bound = EVERYTHING.low; low < EVERYTHING.high; ) {
      const start = low;
      const ahead = byKey.filter((input) => input.high > start);
      const begun = firstIndex(ahead.length, (index) => ahead[index].low > start);
      const range = { low, high: ahead[Math.max(fanIn, begun)]?.low ?? EVERYTHING.high };
      const parts = inputs.map(({ intervals, as }) => ({ intervals: within(intervals, range), as }));
      this.#stretches.push(parts.filter(({ intervals }) => intervals.length > 0));
      low = range.high;
    }
    this.sources = this.#stretches.reduce((most, { length }) => Math.max(most, length), 0);
    this.kernelBytes = this.sources * BYTES_PER_SOURCE;
  }

  begin(): void {}

  next(kernel: Kernel): number {
    const status = this.#open.length === 0 ? DONE : kernel.calls.runMerge();
    if (status === DONE) return this.#beginStretch(kernel);
    if (status !== LEAF_ENDED && status !== INTERVAL_ENDED && status !== BAD_LEAF) return status;
    const age = kernel.calls.currentSource();
    const source = this.#open[age];
    const { page, leafLength } = source.file;
    if (status === BAD_LEAF) throw malformed(page);
    if (status === INTERVAL_ENDED || source.tree === undefined || page.next === 0) this.#beginInterval(kernel, age);
    else this.#loadLeaf(kernel, age, source.tree, page.offset + leafLength, page.next);
    return MORE;
  }

  groupSize({ calls }: Kernel): number {
    return calls.mergeGroupSize();
  }

  groupRecord(kernel: Kernel, index: number): RecordView {
    const { calls } = kernel;
    const record = kernel.view(calls.mergeGroupRecord(index), this.#record);
    const age = calls.mergeGroupSource(index);
    const { outsize } = this.#open[age];
    if (outsize !== undefined) {
      record.value = outsize;
      record.valueStart -= calls.sourceBody(age);
      record.valueEnd -= calls.sourceBody(age);
    }
    return record;
  }

  takeLeaf({ calls }: Kernel): StoredPage {
    const { page } = this.#open[calls.currentSource()].file;
    if (!calls.takeLeaf()) throw malformed(page);
    return page;
  }

  #beginStretch({ calls }: Kernel): number {
    for (const { file } of this.#open) readAheads.give(file.reset());
    const parts = this.#stretches.shift();
    this.#open =
      parts?.map(({ intervals, as }) => ({ waiting: intervals.toReversed(), as, file: readAheads.take() })) ?? [];
    if (parts === undefined) return DONE;
    const bounds = parts.flatMap(({ intervals }) => [intervals[0].low, intervals[intervals.length - 1].high]).sort();
    const [low = '', high = ''] = [bounds[0], bounds.at(-1)];
    let shared = 0;
    while (shared < low.length && low[shared] === high[shared]) shared++;
    if (parts.length > 0) calls.beginMerge(parts.length, shared);
    return MORE;
  }

  #beginInterval(kernel: Kernel, age: number): void {
    const { calls, bytes } = kernel;
    const source = this.#open[age];
    const interval = source.waiting.pop();
    if (interval === undefined) {
      calls.endSource();
      return;
    }
    // No key tells a bound from its own start of this length.
    const low = interval.low > interval.tree.low ? interval.low.slice(0, MAX_STORED_KEY_BYTES + 1) : '';
    const high = interval.high < interval.tree.high ? interval.high.slice(0, MAX_STORED_KEY_BYTES + 1) : '';
    bytes.array.write(low + high, calls.inbox(), 'latin1');
    calls.beginInterval(low.length, high.length, source.as ?? OWN_TAGS);
    source.tree = this.treeCache.tree(interval.tree);
    source.file.reset();
    const { offset, length } = source.tree.leafFor(loadBound(this.#bound, interval.low));
    this.#loadLeaf(kernel, age, source.tree, offset, length);
  }

  #loadLeaf({ calls, bytes }: Kernel, age: number, tree: Tree, offset: number, length: number): void {
    const source = this.#open[age];
    const page = source.file.read(tree, offset, length, false);
    const { bodyStart, bodyEnd, decodedLength } = page;
    const body = calls.sourceBody(age);
    const isOutsize = Math.max(decodedLength, bodyEnd - bodyStart) > LEAF_CAPACITY;
    source.outsize = isOutsize ? Bytes.allocate(decodedLength) : undefined;
    if (source.outsize !== undefined) {
      page.decode(source.outsize, 0);
      copy(source.outsize, 0, Math.min(decodedLength, LEAF_CAPACITY), bytes, body);
    } else {
      bytes.array.set(page.bytes.slice(bodyStart, bodyEnd), page.compressed ? calls.inbox() : body);
      if (page.compressed && !calls.decompressLeaf(bodyEnd - bodyStart, decodedLength)) throw malformed(page);
    }
    if (decodedLength < 2) throw malformed(page);
    const count =
      source.outsize?.view.getUint16(decodedLength - 2, true) ?? bytes.view.getUint16(body + decodedLength - 2, true);
    const { plain, deletes } = tree.info;
    const { isBottom } = this;
    const isUnchanged =
      source.as === undefined ? !isBottom || deletes === 0 : plain && (isBottom || source.as === UPDATE);
    // Small leaves are better merged, or they would pile up.
    if (!calls.openLeaf(decodedLength, count, isUnchanged && decodedLength >= BLOCK_BYTES / 4)) throw malformed(page);
  }
}

function malformed({ path, offset }: StoredPage): RunfoldError {
  return corruption(path, offset, 'a page is malformed');
}
