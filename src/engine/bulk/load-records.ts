import { Readable } from 'node:stream';
import { DELETE, type Tag } from '../codec/record.js';
import type { LongCallOptions, Settings } from '../config/options.js';
import type { Operator } from '../fold/operators.js';
import type { DiskSpace } from '../fs/disk-space.js';
import type { Memtable } from '../memtable/memtable.js';
import { MAX_SEALED, type MemtablePool } from '../memtable/memtable-pool.js';
import { aborted, describe, RunfoldError, throwIfAborted } from '../util/errors.js';
import { TimeSlice } from '../util/turns.js';
import type { StagedRuns } from './staged-runs.js';

/** The clock, the signal and the progress are looked at once in this many records. */
const RECORDS_PER_CHECK = 256;
const PROGRESS_MS = 100;

export type RecordSource = Iterable<unknown> | AsyncIterable<unknown>;

/** The store's disk. A load suits its memtables to the room there, and lets the reserve grow, as other writes do. */
export interface Room {
  readonly space: DiskSpace;
  measure(): void;
}

/** Several records at once, which saves an async source a promise for each. An array is always one record. */
function isChunk(item: unknown): item is Iterable<unknown> {
  return (
    typeof item === 'object' &&
    item !== null &&
    !Array.isArray(item) &&
    !ArrayBuffer.isView(item) &&
    Symbol.iterator in item
  );
}

/** Turns records in any order into staged runs, through memtables of its own and no log. */
export class RecordLoader {
  readonly #nowMs: () => number;
  readonly #slice: TimeSlice;
  #memtable: Memtable;
  #records = 0;
  #sealedBytes = 0;
  #lastProgressMs = -Infinity;

  constructor(
    private readonly staged: StagedRuns,
    private readonly options: LongCallOptions & { readonly as: Tag },
    private readonly operator: Operator,
    private readonly pool: MemtablePool,
    private readonly settings: Settings,
    private readonly room: Room,
  ) {
    this.#nowMs = () => staged.current.files.folder.host.nowMs();
    this.#slice = new TimeSlice(1, this.#nowMs);
    this.#memtable = pool.create(0);
  }

  /** `closing` ends the reading of an async source, which might otherwise never end. */
  async load(source: RecordSource, closing: AbortSignal): Promise<void> {
    const { signal, onProgress } = this.options;
    const { slowdownRuns } = this.settings;
    const staged = this.staged;
    try {
      if (Symbol.iterator in source) await this.#readSync(source, signal);
      else await this.#readAsync(source, signal === undefined ? closing : AbortSignal.any([signal, closing]));
      await this.#seal(0);
      // So that the store's writers are not slowed the moment that the runs arrive.
      if (staged.runs.length > slowdownRuns) await staged.merge(staged.runs.slice(0, -slowdownRuns / 2), signal);
      onProgress?.({ records: this.#records, bytes: this.#sealedBytes, totalBytes: this.#sealedBytes });
    } finally {
      this.#memtable.refs.release();
    }
  }

  get #memtableBytes(): number {
    return Math.min(this.settings.memtableBytes, this.room.space.maxMemtableBytes);
  }

  async #readSync(source: Iterable<unknown>, signal: AbortSignal | undefined): Promise<void> {
    for (const entry of source) {
      if (!this.#add(entry)) continue;
      await this.#upkeep();
      throwIfAborted(signal);
    }
  }

  async #readAsync(source: AsyncIterable<unknown>, interrupt: AbortSignal): Promise<void> {
    const iterator = source[Symbol.asyncIterator]();
    let waiting = false;
    const read = async (): Promise<void> => {
      while (!interrupt.aborted) {
        waiting = true;
        const { done, value } = await iterator.next();
        waiting = false;
        if (done || interrupt.aborted) return;
        if (isChunk(value)) await this.#readSync(value, interrupt);
        else if (this.#add(value)) await this.#upkeep();
      }
    };
    let onAbort = (): void => {};
    try {
      await new Promise<void>((resolve, reject) => {
        // A source that never answers must not hold the call. Our own work is always waited for.
        onAbort = () => (waiting ? resolve() : undefined);
        interrupt.addEventListener('abort', onAbort);
        read().then(resolve, reject);
      });
      if (interrupt.aborted) throw aborted(interrupt);
    } catch (error) {
      const closing = (async () => iterator.return?.())().catch(() => {});
      if (!waiting) await closing;
      // A stream's `return` waits behind the read that it has not answered.
      else if (source instanceof Readable) source.destroy();
      throw error;
    } finally {
      interrupt.removeEventListener('abort', onAbort);
    }
  }

  /** Returns whether `#upkeep` is due. */
  #add(entry: unknown): boolean {
    const tag = this.options.as;
    const memtable = this.#memtable;
    try {
      const length = Array.isArray(entry) ? entry.length : undefined;
      if (length !== 2 && (tag !== DELETE || length !== 1)) {
        const found = length === undefined ? describe(entry) : `an array of ${length}`;
        throw new RunfoldError('RUNFOLD_INVALID_VALUE', `It must be [key, value], but is ${found}.`);
      }
      // No getter can reach this memtable, which is the load's own.
      memtable.add(tag, (entry as unknown[])[0], (entry as unknown[])[1], this.operator.checkOperand);
    } catch (error) {
      if (!(error instanceof RunfoldError)) throw error;
      const message = `The record at position ${this.#records} of the source is refused, and nothing was ingested. ${error.message}`;
      throw new RunfoldError(error.code, message, { position: this.#records, cause: error });
    }
    return ++this.#records % RECORDS_PER_CHECK === 0 || memtable.isFull(this.#memtableBytes);
  }

  async #upkeep(): Promise<void> {
    this.staged.runner.expectFlushOf(this.#memtable);
    if (this.#memtable.isFull(this.#memtableBytes)) await this.#seal(MAX_SEALED - 1);
    if (this.#nowMs() - this.#lastProgressMs >= PROGRESS_MS) {
      this.#lastProgressMs = this.#nowMs();
      const bytes = this.#sealedBytes + this.#memtable.bytes.length;
      this.options.onProgress?.({ records: this.#records, bytes, totalBytes: undefined });
    }
    if (this.#slice.isOver()) await this.#slice.yield();
  }

  /** Hands the memtable over for flushing, and waits until no more than `left` are unflushed. */
  async #seal(left: number): Promise<void> {
    const staged = this.staged;
    if (this.#memtable.records > 0) {
      this.#sealedBytes += this.#memtable.bytes.length;
      staged.flusher.add(this.#memtable);
      this.#memtable = this.pool.create(0);
    }
    await staged.flusher.drain(this.#memtableBytes < this.settings.memtableBytes ? 0 : left);
    this.room.measure();
    // Merging as it goes keeps the number of runs, and so the memory, logarithmic in the size of the source.
    await staged.mergeClassesOf(this.settings.slowdownRuns, this.options.signal);
  }
}
