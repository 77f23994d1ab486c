import { Readable } from 'node:stream';
import { DELETE, NEVER, type Tag } from '../codec/record.js';
import type { LongCallOptions, Settings } from '../config/options.js';
import { noExpiry } from '../config/write-options.js';
import type { Operator } from '../fold/operators.js';
import type { DiskSpace } from '../fs/disk-space.js';
import { MAX_SEALED } from '../memtable/arena-pool.js';
import type { Memtable } from '../memtable/memtable.js';
import type { MemtablePool } from '../memtable/memtable-pool.js';
import { RecordBuffer } from '../memtable/record-buffer.js';
import type { Bytes } from '../util/bytes.js';
import { aborted, describe, RunfoldError, throwIfAborted } from '../util/errors.js';
import { TimeSlice } from '../util/turns.js';
import type { StagedRuns } from './staged-runs.js';

/** Records go to the memtable a batch at a time. The clock, the signal and the progress are looked at in between. */
const BATCH = { records: 256, bytes: 256 * 1024, memtableShare: 1 / 8 };
const PROGRESS_MS = 100;

export type RecordSource = Iterable<unknown> | AsyncIterable<unknown>;

/** The store's disk. A load suits its memtables to the room there, and lets the reserve grow, as other writes do. */
export interface Room {
  readonly space: DiskSpace;
  measure(): void;
}

/** A value whose row is to expire at a given time. It is how the command restores an export, and is not public. */
export class Expiring {
  constructor(
    readonly value: unknown,
    readonly expiresAt: number,
  ) {}
}

/** Records that have been encoded already, with the load's tag. It is how the command loads a table, and is not public. */
export class Encoded {
  constructor(
    readonly bytes: Bytes,
    readonly start: number,
    readonly end: number,
    readonly records: number,
  ) {}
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
  /** No getter can reach it, since it is the load's own. */
  readonly #batch = new RecordBuffer();
  readonly #batchBytes: number;
  #memtable: Memtable;
  #records = 0;
  #sealedBytes = 0;
  #lastProgressMs = -Infinity;

  constructor(
    private readonly staged: StagedRuns,
    private readonly options: LongCallOptions & { readonly as: Tag; readonly hasExpiry: boolean },
    private readonly operator: Operator,
    private readonly pool: MemtablePool,
    private readonly settings: Settings,
    private readonly room: Room,
    /** How many full memtables may wait for their flush while it fills the next. */
    private readonly backlog: number = MAX_SEALED - 1,
  ) {
    this.#nowMs = () => staged.current.files.folder.host.nowMs();
    this.#slice = new TimeSlice(1, this.#nowMs);
    this.#batchBytes = Math.min(BATCH.bytes, settings.memtableBytes * BATCH.memtableShare);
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
      await this.#takeBatch();
      await this.#seal(0);
      // So that the store's writers are not slowed the moment that the runs arrive.
      if (staged.runs.length > slowdownRuns) await staged.merge(staged.runs.slice(0, -slowdownRuns / 2), signal);
      onProgress?.({ records: this.#records, bytes: this.#sealedBytes, totalBytes: this.#sealedBytes });
    } finally {
      this.#memtable.refs.release();
    }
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
        if (value instanceof Encoded) await this.#takeEncoded(value);
        else if (isChunk(value)) await this.#readSync(value, interrupt);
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
    const batch = this.#batch;
    try {
      const length = Array.isArray(entry) ? entry.length : undefined;
      if (length !== 2 && (tag !== DELETE || length !== 1)) {
        const found = length === undefined ? describe(entry) : `an array of ${length}`;
        throw new RunfoldError('RUNFOLD_INVALID_VALUE', `It must be [key, value], but is ${found}.`);
      }
      const [key, value] = [(entry as unknown[])[0], (entry as unknown[])[1]];
      if (!(value instanceof Expiring) || tag === DELETE) batch.add(tag, key, value, this.operator.operandRule);
      else if (!this.options.hasExpiry) throw noExpiry('It has a time to expire');
      else batch.add(tag, key, value.value, this.operator.operandRule, Math.min(value.expiresAt, NEVER));
    } catch (error) {
      if (!(error instanceof RunfoldError)) throw error;
      const message = `The record at position ${this.#records} of the source is refused, and nothing was ingested. ${error.message}`;
      throw new RunfoldError(error.code, message, { position: this.#records, cause: error });
    }
    this.#records++;
    return batch.records === BATCH.records || batch.roughLength >= this.#batchBytes;
  }

  async #takeBatch(): Promise<void> {
    const batch = this.#batch;
    if (!this.#memtable.fits(batch)) await this.#seal(this.backlog);
    this.#memtable.append(batch);
    this.#memtable.absorb();
    batch.clear();
  }

  async #takeEncoded({ bytes, start, end, records }: Encoded): Promise<void> {
    if (this.#batch.records > 0) await this.#takeBatch();
    if (!this.#memtable.fits({ length: end - start, records })) await this.#seal(this.backlog);
    this.#memtable.appendAlike(this.options.as, bytes, start, end, records);
    this.#records += records;
    await this.#upkeep();
  }

  async #upkeep(): Promise<void> {
    await this.#takeBatch();
    const { size } = this.#memtable;
    this.staged.runner.expectFlushOf(size);
    if (this.#memtable.isFull() || size >= this.room.space.maxMemtableBytes) await this.#seal(this.backlog);
    if (this.#nowMs() - this.#lastProgressMs >= PROGRESS_MS) {
      this.#lastProgressMs = this.#nowMs();
      const bytes = this.#sealedBytes + this.#memtable.writtenBytes;
      this.options.onProgress?.({ records: this.#records, bytes, totalBytes: undefined });
    }
    if (this.#slice.isOver()) await this.#slice.yield();
  }

  /** Hands the memtable over for flushing, and waits until no more than `left` are unflushed. */
  async #seal(left: number): Promise<void> {
    const staged = this.staged;
    if (this.#memtable.records > 0) {
      this.#sealedBytes += this.#memtable.writtenBytes;
      staged.flusher.add(this.#memtable);
      this.#memtable = this.pool.create(0);
    }
    await staged.flusher.drain(this.room.space.maxMemtableBytes < this.settings.memtableBytes ? 0 : left);
    this.room.measure();
    // Merging as it goes keeps the number of runs, and so the memory, logarithmic in the size of the source.
    await staged.mergeClassesOf(this.settings.slowdownRuns, this.options.signal);
  }
}
