import { Readable } from 'node:stream';
import { DELETE, type Tag } from '../codec/record.js';
import type { LongCallOptions } from '../config/options.js';
import { MAX_SEALED } from '../config/options.js';
import type { Core } from '../db/backend.js';
import { RecordBuffer } from '../memtable/memtable.js';
import { aborted, describe, RunfoldError, throwIfAborted } from '../util/errors.js';
import { nextTurn } from '../util/steps.js';
import { TURN_MS } from '../write/write-controller.js';
import type { StagedRuns } from './staged-runs.js';

/** The clock, the signal and the progress are looked at once in this many records. */
const RECORDS_PER_CHECK = 256;
const PROGRESS_MS = 100;

export type RecordSource = Iterable<unknown> | AsyncIterable<unknown>;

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

/** Turns records in any order into the runs of a staged, through arenas of its own and no log. */
export class RecordLoader {
  readonly #core: Core;
  readonly #staged: StagedRuns;
  readonly #tag: Tag;
  readonly #onProgress: LongCallOptions['onProgress'];
  #buffer: RecordBuffer;
  /** The flushes under way, oldest first. */
  readonly #flushes: ReturnType<StagedRuns['flush']>[] = [];
  /** How many merges each of the staged's runs has been through, newest last. */
  readonly #levels: number[] = [];
  #records = 0;
  #flushedBytes = 0;
  #lastTurnMs: number;
  #lastProgressMs = -Infinity;

  constructor(core: Core, staged: StagedRuns, tag: Tag, onProgress: LongCallOptions['onProgress']) {
    this.#core = core;
    this.#staged = staged;
    this.#tag = tag;
    this.#onProgress = onProgress;
    this.#buffer = new RecordBuffer(core.arenas.take());
    this.#lastTurnMs = core.folder.host.nowMs();
  }

  /** `closing` ends the reading of an async source, which might otherwise never end. */
  async load(source: RecordSource, closing: AbortSignal): Promise<void> {
    const { signal } = this.#staged;
    try {
      if (Symbol.iterator in source) await this.#readSync(source, signal);
      else await this.#readAsync(source, signal === undefined ? closing : AbortSignal.any([signal, closing]));
      if (this.#buffer.records > 0) this.#startFlush();
      while (this.#flushes.length > 0) await this.#finishFlush();
      // So that the store's writers are not slowed the moment that the runs arrive.
      const excess = this.#staged.runs.length - this.#core.settings.slowdownRuns;
      if (excess > 0) await this.#staged.mergeNewest(excess + this.#core.settings.slowdownRuns / 2);
      this.#onProgress?.({ records: this.#records, bytes: this.#flushedBytes, totalBytes: this.#flushedBytes });
    } finally {
      await Promise.allSettled(this.#flushes);
      this.#core.arenas.give(this.#buffer.bytes);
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
    const tag = this.#tag;
    const buffer = this.#buffer;
    try {
      const length = Array.isArray(entry) ? entry.length : undefined;
      if (length !== 2 && (tag !== DELETE || length !== 1)) {
        const found = length === undefined ? describe(entry) : `an array of ${length}`;
        throw new RunfoldError('RUNFOLD_INVALID_VALUE', `It must be [key, value], but is ${found}.`);
      }
      // No getter can reach this buffer, which is the load's own.
      buffer.add(tag, (entry as unknown[])[0], (entry as unknown[])[1], this.#core.operator.checkOperand);
    } catch (error) {
      if (!(error instanceof RunfoldError)) throw error;
      const message = `The record at position ${this.#records} of the source is refused, and nothing was ingested. ${error.message}`;
      throw new RunfoldError(error.code, message, { position: this.#records, cause: error });
    }
    return ++this.#records % RECORDS_PER_CHECK === 0 || buffer.isFull(this.#core.settings.memtableBytes);
  }

  async #upkeep(): Promise<void> {
    const { settings, folder, executor } = this.#core;
    if (this.#buffer.bytes.length > settings.memtableBytes / 16) executor.threads.start();
    if (this.#buffer.isFull(settings.memtableBytes)) {
      this.#startFlush();
      if (this.#flushes.length >= MAX_SEALED) await this.#finishFlush();
    }
    const nowMs = folder.host.nowMs();
    if (nowMs - this.#lastProgressMs >= PROGRESS_MS) {
      this.#lastProgressMs = nowMs;
      this.#onProgress?.({
        records: this.#records,
        bytes: this.#flushedBytes + this.#buffer.bytes.length,
        totalBytes: undefined,
      });
    }
    if (nowMs - this.#lastTurnMs > TURN_MS) {
      await nextTurn();
      this.#lastTurnMs = folder.host.nowMs();
    }
  }

  #startFlush(): void {
    const { arenas } = this.#core;
    const full = this.#buffer;
    this.#flushedBytes += full.bytes.length;
    const flush = this.#staged.flush(full).finally(() => arenas.give(full.bytes));
    // Its failure is met in its turn.
    flush.catch(() => {});
    this.#flushes.push(flush);
    this.#buffer = new RecordBuffer(arenas.take());
  }

  /** Merging as it goes keeps the number of runs, and so the memory, logarithmic in the size of the source. */
  async #finishFlush(): Promise<void> {
    const levels = this.#levels;
    const width = this.#core.settings.slowdownRuns;
    this.#staged.push([await (this.#flushes.shift() as ReturnType<StagedRuns['flush']>)]);
    levels.push(0);
    while (levels.length >= width && levels[levels.length - width] === levels.at(-1)) {
      await this.#staged.mergeNewest(width);
      levels.push(levels.splice(-width)[0] + 1);
    }
  }
}
