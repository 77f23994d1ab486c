import type { Key } from '../codec/key.js';
import { after, type Bound, type KeyRange } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import { DELETED_RECORD_WASTE, SEEK_WASTE } from '../compaction/read-sampler.js';
import { Merger, type Source } from '../fold/merger.js';
import { ADD } from '../fold/operators.js';
import { Kernel } from '../kernel/kernel.js';
import { BYTES_PER_SOURCE, DONE, FOREIGN, MAX_CHUNK_ROWS } from '../kernel/protocol.js';
import { LayerSource } from '../memtable/layer-source.js';
import { TreeSource } from '../tree/tree-source.js';
import { Chunk } from './chunk.js';
import { keyOf, rowValue } from './decode.js';
import type { View } from './view.js';

/** A program may keep any number of iterators open. Only those that were used last keep their kernels. */
const MAX_RESTING = 8;

/**
 * `'rows'` and `'keys'` pass over what is deleted. `'upper keys'` gives DELETE records too, and leaves out the oldest run.
 */
export type Wanted = 'rows' | 'keys' | 'upper keys';

/** The scans that have a kernel and are between two chunks, the one that has waited longest first. */
const resting = new Set<Scan>();

/** Merges what a view has in a range, and gives it a chunk at a time. The view stays as it is until `close`. */
export class Scan {
  /** It is good until the next `fill`. */
  readonly chunk = new Chunk();
  /** A row after those of the chunk, which the kernel could not fold or hold. */
  extra: [Key, unknown] | undefined;
  hasEnded = false;
  /** What went wrong after those rows. The caller is to give them first. */
  failure: { readonly error: unknown } | undefined;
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

  /** Reads up to `maxRows` more, or perhaps none. It is not called once the scan has ended. */
  fill(maxRows: number): void {
    resting.delete(this);
    this.#merger ??= this.#open();
    const merger = this.#merger;
    this.extra = undefined;
    this.chunk.size = 0;
    this.hasEnded = true;
    if (merger === undefined) return;
    const { calls } = merger.kernel;
    const { fold, operator } = this.view.context;
    calls.beginChunk(Math.min(maxRows, MAX_CHUNK_ROWS));
    try {
      let status = calls.fillChunk();
      while (merger.serve(status)) status = calls.fillChunk();
      const record = status === FOREIGN ? fold.all(merger) : undefined;
      this.extra = record && [keyOf(record), rowValue(record, operator)];
      this.hasEnded = status === DONE;
    } catch (error) {
      this.failure = { error };
    }
    this.chunk.load(merger.kernel);
    if (resting.add(this).size <= MAX_RESTING) return;
    const oldest = resting.values().next().value as Scan;
    oldest.chunk.detach();
    oldest.#suspend();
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
    return new Merger(kernel, sources, reverse);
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
    resting.delete(this);
    merger.close();
    kernel.release();
  }
}
