import { type Bound, byLow, EVERYTHING, firstIndex, type KeyRange, union, within } from '../codec/range.js';
import { BOTH, RecordView, UPDATE } from '../codec/record.js';
import { type Group, isFinal } from '../fold/fold.js';
import { Merger } from '../fold/merger.js';
import type { Kernel } from '../kernel/kernel.js';
import { BYTES_PER_SOURCE, DONE, MORE } from '../kernel/protocol.js';
import { readReference } from '../kernel/reference.js';
import type { StoredPage } from '../tree/stored-page.js';
import type { TreeCache } from '../tree/tree-cache.js';
import { type AsRows, TreeSource } from '../tree/tree-source.js';
import type { Interval } from '../version/interval.js';
import type { Feed } from './feed.js';

/** One input of a pass: sorted intervals, which with `as` are another store's rows. */
export interface Input extends KeyRange {
  readonly intervals: readonly Interval[];
  readonly as: AsRows | undefined;
}

/** Merges inputs, given newest first. There may be more than `fanIn`, as long as no more lie over any one key. */
export class MergeFeed implements Feed {
  readonly range: KeyRange;
  readonly kernelBytes: number;
  /** The stretches of keys that are left, each as the parts of the inputs that lie in it. */
  readonly #stretches: Pick<Input, 'intervals' | 'as'>[][] = [];
  readonly #maxSources: number;
  readonly #record = new RecordView();
  #sources: TreeSource[] = [];
  #merger: Merger | undefined;

  constructor(
    inputs: readonly Input[],
    fanIn: number,
    private readonly treeCache: TreeCache,
    private readonly isBottom: boolean,
    private readonly horizon: number,
  ) {
    const byKey = inputs.filter(({ intervals }) => intervals.length > 0).sort(byLow);
    const covered = union(byKey);
    this.range = { low: covered[0]?.low ?? '', high: covered.at(-1)?.high ?? '' };
    for (let low: Bound = EVERYTHING.low; low < EVERYTHING.high; ) {
      const start = low;
      const ahead = byKey.filter((input) => input.high > start);
      const begun = firstIndex(ahead.length, (index) => ahead[index].low > start);
      const range = { low, high: ahead[Math.max(fanIn, begun)]?.low ?? EVERYTHING.high };
      const parts = inputs.map(({ intervals, as }) => ({ intervals: within(intervals, range), as }));
      const present = parts.filter(({ intervals }) => intervals.length > 0);
      if (present.length > 0) this.#stretches.push(present);
      low = range.high;
    }
    this.#maxSources = this.#stretches.reduce((most, { length }) => Math.max(most, length), 0);
    this.kernelBytes = this.#maxSources * BYTES_PER_SOURCE;
  }

  begin({ calls }: Kernel): void {
    calls.beginMerges(this.#maxSources);
  }

  next(kernel: Kernel): number {
    const status = this.#merger === undefined ? DONE : kernel.calls.writeMerged(this.horizon);
    if (status === DONE) return this.#beginStretch(kernel);
    return this.#merger?.serve(status) ? MORE : status;
  }

  group(): Group {
    return this.#merger as Merger;
  }

  storedValue(kernel: Kernel): { record: RecordView; page: StoredPage } | undefined {
    const { calls } = kernel;
    const record = kernel.view(calls.mergeGroupRecord(0), this.#record);
    if (!record.isApart || (calls.mergeGroupSize() > 1 && !isFinal(record.tag))) return undefined;
    if (this.isBottom) record.tag = UPDATE;
    // Under any other tag, only the first half of a BOTH is wanted.
    if (readReference(record).tag === BOTH && record.tag !== BOTH) return undefined;
    return { record, page: this.#sources[calls.currentSource()].valuePage(record) };
  }

  takeLeaf({ calls }: Kernel): StoredPage {
    const source = this.#sources[calls.currentSource()];
    if (!calls.takeLeaf()) throw source.damage();
    return source.page;
  }

  #beginStretch(kernel: Kernel): number {
    const { treeCache, isBottom, horizon } = this;
    const parts = this.#stretches.shift();
    this.#merger?.close();
    this.#merger = undefined;
    if (parts === undefined) return DONE;
    this.#sources = parts.map(
      ({ intervals, as }) => new TreeSource(intervals, treeCache, false, { as, isBottom, horizon }),
    );
    this.#merger = new Merger(kernel, this.#sources, false);
    return MORE;
  }
}
