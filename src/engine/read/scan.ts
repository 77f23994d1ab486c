import { after, type Bound, type KeyRange, readBound } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import { DELETED_RECORD_WASTE, SEEK_WASTE } from '../compaction/read-sampler.js';
import { Merger, type Source } from '../fold/merger.js';
import { ADD } from '../fold/operators.js';
import { Kernel } from '../kernel/kernel.js';
import { BYTES_PER_SOURCE, DONE, FOREIGN, IS_DELETE, MAX_CHUNK_ROWS, ROW_BYTES } from '../kernel/protocol.js';
import { LayerSource } from '../memtable/layer-source.js';
import { TreeSource } from '../tree/tree-source.js';
import { Bytes } from '../util/bytes.js';
import type { View } from './view.js';

/** A program may keep any number of iterators open. Only those that were used last keep their kernels. */
const MAX_RESTING = 8;
const NOTHING = Bytes.allocate(0);

/**
 * `'rows'` and `'keys'` pass over what is deleted. `'upper keys'` gives DELETE records too, and leaves out the oldest run.
 */
export type Wanted = 'rows' | 'keys' | 'upper keys';

/** Rows in a kernel's memory. Their keys lie end to end from `keys` on, and their values from `values` on. */
export class Chunk {
  bytes = NOTHING;
  size = 0;
  rows = 0;
  keys = 0;
  values = 0;
  /** One more row after those, which the kernel could not fold or hold. */
  extra: RecordView | undefined;

  keyEnd(row: number): number {
    return row < 0 ? this.keys : this.bytes.view.getInt32(this.rows + row * ROW_BYTES, true);
  }

  valueEnd(row: number): number {
    return row < 0 ? this.values : this.bytes.view.getInt32(this.rows + row * ROW_BYTES + 4, true);
  }

  flags(row: number): number {
    return this.bytes.view.getInt32(this.rows + row * ROW_BYTES + 8, true);
  }

  bound(row: number): Bound {
    return readBound(this.bytes, this.keyEnd(row - 1), this.keyEnd(row));
  }

  isDelete(row: number): boolean {
    return (this.flags(row) & IS_DELETE) !== 0;
  }
}

/** The scans that have a kernel and are between two chunks, the one that has waited longest first. */
const resting = new Set<Scan>();

/** Merges what a view has in a range, and gives it a chunk at a time. The view stays as it is until `close`. */
export class Scan {
  hasEnded = false;
  /** What went wrong in reading the last chunk, or after its rows. */
  failure: { readonly error: unknown } | undefined;
  readonly #chunk = new Chunk();
  readonly #record = new RecordView();
  #merger: Merger | undefined;
  #waste = 0;
  /** Where the scan began, which is where a merge would help the next one like it. */
  #firstKey: Bound | undefined;

  constructor(
    private readonly view: View,
    private range: KeyRange,
    private readonly reverse: boolean,
    private readonly wanted: Wanted,
  ) {}

  /** Lends `read` a chunk of up to `maxRows`, which may be empty. After a `failure` it is not called again. */
  next(maxRows: number, read: (chunk: Chunk) => void): void {
    resting.delete(this);
    this.#merger ??= this.#open();
    const merger = this.#merger;
    this.hasEnded = merger === undefined;
    if (merger === undefined) return;
    this.#fill(merger, Math.min(maxRows, MAX_CHUNK_ROWS));
    try {
      read(this.#chunk);
    } catch (error) {
      this.failure = { error };
    }
    if (resting.add(this).size > MAX_RESTING) (resting.values().next().value as Scan).#suspend();
  }

  close(): void {
    const { sampler } = this.view.context;
    this.#suspend();
    if (this.#firstKey !== undefined && sampler.add(this.#waste)) sampler.name(this.#firstKey);
  }

  #open(): Merger | undefined {
    const { reverse, wanted } = this;
    const { treeCache, operator } = this.view.context;
    const { layers, runs } = this.view.visibleIn(this.range);
    if (wanted === 'upper keys') runs.pop();
    const sources: Source[] = layers.map(
      ({ layer, parts }) => new LayerSource(layer, parts, reverse, wanted === 'rows'),
    );
    for (const run of runs) sources.push(new TreeSource(run, treeCache, reverse));
    if (sources.length === 0) return undefined;
    this.#waste += Math.max(runs.length - 1, 0) * SEEK_WASTE;
    const kernel = Kernel.take(sources.length * BYTES_PER_SOURCE);
    const { calls } = kernel;
    calls.beginMerges(operator === ADD, sources.length);
    calls.beginScan(reverse, wanted === 'rows', wanted === 'upper keys');
    const chunk = this.#chunk;
    chunk.bytes = kernel.bytes;
    chunk.rows = calls.chunkRows();
    chunk.keys = calls.chunkKeys();
    chunk.values = calls.chunkValues();
    return new Merger(kernel, sources, reverse);
  }

  #fill(merger: Merger, maxRows: number): void {
    const { calls } = merger.kernel;
    const chunk = this.#chunk;
    chunk.extra = undefined;
    calls.beginChunk(maxRows);
    try {
      let status = calls.fillChunk();
      while (merger.serve(status)) status = calls.fillChunk();
      if (status === FOREIGN) chunk.extra = this.view.context.fold.all(merger);
      this.hasEnded = status === DONE;
    } catch (error) {
      this.failure = { error };
    }
    chunk.size = calls.chunkSize();
  }

  /** Gives the kernel back. The next chunk begins a new merge, after the last key that this one passed. */
  #suspend(): void {
    const merger = this.#merger;
    if (merger === undefined) return;
    const { kernel } = merger;
    const last = kernel.view(kernel.calls.lastScanned(), this.#record).bound;
    if (last !== '') {
      this.range = this.reverse ? { ...this.range, high: last } : { ...this.range, low: after(last) };
      this.#firstKey ??= kernel.view(kernel.calls.firstScanned(), this.#record).bound;
    }
    this.#waste += kernel.calls.takeDeletes() * DELETED_RECORD_WASTE;
    this.#merger = undefined;
    this.#chunk.bytes = NOTHING;
    resting.delete(this);
    merger.close();
    kernel.release();
  }
}
