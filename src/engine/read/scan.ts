import type { Key } from '../codec/key.js';
import { after, type Bound, isEmpty, type KeyRange } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import { DELETED_RECORD_WASTE, SEEK_WASTE } from '../compaction/read-sampler.js';
import { Merger, type Source } from '../fold/merger.js';
import type { Operator } from '../fold/operators.js';
import { Kernel } from '../kernel/kernel.js';
import { BYTES_PER_SOURCE, DONE, FOREIGN, MAX_CHUNK_ROWS } from '../kernel/protocol.js';
import type { Layer } from '../memtable/layer.js';
import { LayerSource } from '../memtable/layer-source.js';
import { TreeSource } from '../tree/tree-source.js';
import type { Interval } from '../version/interval.js';
import { Chunk } from './chunk.js';
import type { ReadContext } from './context.js';
import { keyOf, rowValue } from './decode.js';
import { MIN_PASSED } from './empty-ranges.js';
import type { Scanning } from './readable.js';

/** A program may keep any number of iterators open. Only those that were used last keep their kernels. */
const MAX_RESTING = 8;
/** A merge is begun over a window with this many deleted ranges, and twice as many each time, so a short scan lists few. */
const FIRST_WINDOW = 16;
/** A scan looks for empty ranges among this many of its rows. One that goes further was worth its start. */
const MAX_NOTING_ROWS = 32;

/**
 * `'rows'` and `'keys'` pass over what is deleted. `'upper keys'` gives DELETE records too, and leaves out the oldest run.
 */
export type Wanted = 'rows' | 'keys' | 'upper keys';

/** Parts of layers, and the intervals of runs, each newest first. */
export interface Visible {
  readonly layers: { readonly layer: Layer; readonly parts: readonly KeyRange[] }[];
  readonly runs: Interval[][];
  /** How many range deletes it has had to allow for. */
  readonly rangeDeletes: number;
}

/** What a scan needs of a view. */
export interface Scannable {
  readonly context: ReadContext;
  /** The time by which its rows have expired. */
  readonly now: number;
  /** Whether nothing has been written since it was held. */
  readonly isCurrent: boolean;
  /** The part of a range, from one end, in which no layer has more than `count` deleted ranges. */
  window(range: KeyRange, reverse: boolean, count: number): KeyRange;
  /** What lies in a range and is not hidden by a range delete. */
  visibleIn(range: KeyRange): Visible;
}

function decodeRow(record: RecordView, operator: Operator): [Key, unknown] {
  return [keyOf(record), rowValue(record, operator)];
}

/** The scans that have a kernel and are between two chunks, the one that has waited longest first. */
const resting = new Set<Scan>();

/** Merges what a view has in a range, and gives it a chunk at a time. The view stays as it is until `close`. */
export class Scan implements Scanning {
  readonly chunk = new Chunk();
  extra: [Key, unknown] | undefined;
  hasEnded = false;
  failure: { readonly error: unknown } | undefined;
  readonly #record = new RecordView();
  #merger: Merger | undefined;
  /** The part of `range` that the merge is over. */
  #window: KeyRange;
  #windowSize: number;
  /** For its first few rows: the range after the last one, and how many deletes it has passed there. */
  #unanswered: KeyRange | undefined;
  #passed = 0;
  #rows = 0;
  #layerSources: LayerSource[] = [];
  #waste = 0;
  readonly #now: number;
  /** Where the scan began, which is where a merge would help the next one like it. */
  #firstKey: Bound | undefined;

  constructor(
    private readonly view: Scannable,
    private range: KeyRange,
    private readonly reverse: boolean,
    private readonly wanted: Wanted,
    /** Makes an `extra` row. The record is good only during the call. */
    private readonly rowOf: (record: RecordView, operator: Operator) => [Key, unknown] = decodeRow,
  ) {
    this.#window = range;
    this.#now = view.now;
    // The oldest run must be the same one throughout.
    this.#windowSize = wanted === 'upper keys' ? Infinity : FIRST_WINDOW;
    this.#unanswered = wanted === 'upper keys' ? undefined : range;
  }

  fill(maxRows: number): void {
    resting.delete(this);
    this.#merger ??= this.#open();
    const merger = this.#merger;
    this.extra = undefined;
    this.chunk.size = 0;
    const status = merger === undefined ? DONE : this.#run(merger, Math.min(maxRows, MAX_CHUNK_ROWS));
    if (status === DONE) this.#leaveWindow();
    if (this.#unanswered !== undefined && this.failure === undefined)
      this.#noteEmpty(this.#unanswered, status === FOREIGN);
    if (this.#merger === undefined) return;
    if (resting.add(this).size <= MAX_RESTING) return;
    const oldest = resting.values().next().value as Scan;
    oldest.chunk.detach();
    oldest.#suspend();
  }

  close(): void {
    const { sampler } = this.view.context;
    this.#suspend();
    if (this.#waste > 0 && sampler.add(this.#waste)) sampler.name(this.#firstKey ?? this.range.low);
  }

  /** Returns the kernel's last status, unless that failed. */
  #run(merger: Merger, maxRows: number): number | undefined {
    const { calls } = merger.kernel;
    const { fold, operator } = this.view.context;
    calls.beginChunk(maxRows);
    try {
      let status = calls.fillChunk();
      while (merger.serve(status)) status = calls.fillChunk();
      const record = status === FOREIGN ? fold.all(merger) : undefined;
      this.extra = record && this.rowOf(record, operator);
      return status;
    } catch (error) {
      this.failure = { error };
      this.hasEnded = true;
      return undefined;
    } finally {
      this.chunk.load(merger.kernel);
      const deletes = this.#layerSources.reduce((sum, source) => sum + source.takeHidden(), calls.takeDeletes());
      this.#passed += deletes;
      this.#waste += deletes * DELETED_RECORD_WASTE;
    }
  }

  #leaveWindow(): void {
    const { range, reverse } = this;
    const rest = reverse ? { low: range.low, high: this.#window.low } : { low: this.#window.high, high: range.high };
    this.hasEnded = isEmpty(rest);
    if (this.hasEnded) return;
    this.chunk.detach();
    this.#suspend();
    this.range = rest;
    this.#windowSize *= 2;
  }

  /** Where many deletes lay before the rows just read, or between them, saves later scans the way. */
  #noteEmpty(range: KeyRange, hasExtra: boolean): void {
    const { chunk, view, reverse } = this;
    const count = chunk.size + Number(hasExtra);
    if (count === 0 && !this.hasEnded) return;
    const passed = this.#passed;
    this.#passed = 0;
    this.#rows += count;
    this.#unanswered = undefined;
    if (this.#rows > MAX_NOTING_ROWS + count || !view.isCurrent) return;
    const isWorthIt = passed >= MIN_PASSED * Math.max(count, 1);
    let rest = range;
    for (let row = isWorthIt ? 0 : Math.max(count - 1, 0); row < count; row++) {
      const key = row < chunk.size ? chunk.bound(row) : this.#lastKey();
      const [below, above] = [
        { low: rest.low, high: key },
        { low: after(key), high: rest.high },
      ];
      if (isWorthIt) view.context.empty.add(reverse ? above : below, passed / count);
      rest = reverse ? below : above;
    }
    if (isWorthIt && this.hasEnded) view.context.empty.add(rest, count === 0 ? passed : 0);
    this.#unanswered = rest;
  }

  #lastKey(): Bound {
    const { kernel } = this.#merger as Merger;
    return kernel.view(kernel.calls.lastScanned(), this.#record).bound;
  }

  #open(): Merger | undefined {
    const { reverse, wanted } = this;
    const { treeCache, operator } = this.view.context;
    this.#window = this.view.window(this.range, reverse, this.#windowSize);
    const { layers, runs, rangeDeletes } = this.view.visibleIn(this.#window);
    this.#passed += rangeDeletes;
    if (wanted === 'upper keys') runs.pop();
    this.#layerSources = layers.map(({ layer, parts }) => new LayerSource(layer, parts, reverse, wanted === 'rows'));
    const sources: Source[] = [...this.#layerSources];
    for (const run of runs) sources.push(new TreeSource(run, treeCache, reverse));
    this.#waste += (Math.max(runs.length - 1, 0) + rangeDeletes) * SEEK_WASTE;
    if (sources.length === 0) return undefined;
    const kernel = Kernel.take(sources.length * BYTES_PER_SOURCE);
    const { calls } = kernel;
    kernel.takeRules(operator.kernelRules);
    calls.beginMerges(sources.length);
    calls.beginScan(reverse, wanted === 'rows', wanted === 'upper keys', this.#now);
    return new Merger(kernel, sources, reverse);
  }

  /** Gives the kernel back. The next chunk begins a new merge, after the last key that this one passed. */
  #suspend(): void {
    const merger = this.#merger;
    if (merger === undefined) return;
    const { kernel } = merger;
    const last = this.#lastKey();
    if (last !== '') {
      this.range = this.reverse ? { ...this.range, high: last } : { ...this.range, low: after(last) };
      this.#firstKey ??= kernel.view(kernel.calls.firstScanned(), this.#record).bound;
    }
    this.#merger = undefined;
    resting.delete(this);
    merger.close();
    kernel.release();
  }
}
