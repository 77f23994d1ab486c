import { type IngestOptions, type IngestSource, ingestOf } from '../bulk/ingest.js';
import type { Key } from '../codec/key.js';
import { DELETE, DELTA, INSERT, NEVER, UPDATE } from '../codec/record.js';
import { type LongCallOptions, pathOf } from '../config/options.js';
import { type Bounds, keyRangeOf, rangeToDelete } from '../config/query.js';
import { type IdOptions, idKeyOf, ttlIn, type WriteOptions } from '../config/write-options.js';
import { refuseWhileRunning } from '../fold/operators.js';
import { RecordBuffer } from '../memtable/record-buffer.js';
import { applyOperand, rowValue } from '../read/decode.js';
import { Reader, Snapshot, ViewHolders } from '../read/reader.js';
import type { View } from '../read/view.js';
import { EVENT_NAMES, type StoreEvents } from '../status/health.js';
import { checkLongCall, oneOf, refuseExtra, refuseExtraAfterKey, refuseOptions } from '../util/checks.js';
import { Deferred } from '../util/deferred.js';
import { asReadError, closed, invalidOption, RunfoldError, throwIfAborted } from '../util/errors.js';
import { layoutOf, type RunLayout } from '../version/layout.js';
import { Batch, type Operand } from '../write/batch.js';
import type { Backend } from './backend.js';
import { Primary } from './primary.js';
import { Replica } from './replica.js';
import { type Stats, statsOf } from './stats.js';

/**
 * An open store.
 *
 * A write takes effect at its call and never reads the disk. A bad key or value throws there and then. The promise
 * resolves when the write is as durable as `durability` says, and is where backpressure is felt.
 */
export class Store<K extends Key = Key, V = unknown> extends Reader<K, V> implements AsyncDisposable {
  readonly readOnly: boolean;
  /** The name of what a delta does here. */
  readonly operator: string;
  /** Both are undefined once `close` has been called, and `#primary` also in a store that only reads. */
  #backend: Backend | undefined;
  #primary: Primary | undefined;
  readonly #events: Backend['health']['events'];
  readonly #calls = new Set<Promise<unknown>>();
  readonly #closing = new AbortController();
  #closed: Promise<void> | undefined;

  /** @internal */
  constructor(backend: Backend) {
    super(new ViewHolders());
    this.readOnly = backend.settings.readOnly;
    this.operator = backend.reads.operator.name;
    this.#backend = backend;
    this.#primary = backend instanceof Primary ? backend : undefined;
    this.#events = backend.health.events;
  }

  /** How long after its last write a row is gone by default, which may be Infinity. It is undefined without expiry. */
  get ttlMs(): number | undefined {
    const { ttlMs } = this.#open();
    return ttlMs === NEVER ? Infinity : ttlMs;
  }

  /** Sets a key's value. */
  put(key: K, value: V, options?: WriteOptions): Promise<void>;
  put(key: K, value: V, options: unknown = undefined): Promise<void> {
    const ttlMs = this.#ttlIn('put', options);
    return this.#writable().writer.write(UPDATE, key, value, ttlMs);
  }

  /** Sets a key's value, unless it has one. */
  insert(key: K, value: V, options?: WriteOptions): Promise<void>;
  insert(key: K, value: V, options: unknown = undefined): Promise<void> {
    const ttlMs = this.#ttlIn('insert', options);
    return this.#writable().writer.write(INSERT, key, value, ttlMs);
  }

  delete(key: K): Promise<void>;
  delete(key: K, extra: unknown = undefined): Promise<void> {
    refuseOptions('delete', extra);
    return this.#writable().writer.write(DELETE, key, undefined);
  }

  /** Combines the operand with the key's value, by default by adding it. An absent key becomes the operand. */
  delta(key: K, operand: Operand<V>, options?: WriteOptions): Promise<void>;
  delta(key: K, operand: Operand<V>, options: unknown = undefined): Promise<void> {
    const ttlMs = this.#ttlIn('delta', options);
    return this.#writable().writer.write(DELTA, key, operand, ttlMs);
  }

  /** What a delta would make of a value, or of undefined for none. It touches no row, and throws if they do not combine. */
  combine(value: V | undefined, operand: Operand<V>): V;
  combine(value: V | undefined, operand: Operand<V>, extra: unknown = undefined): V {
    refuseExtraAfterKey('combine', extra);
    return applyOperand(this.#open().reads.operator, value, operand) as V;
  }

  /** Removes all rows in a range without reading them. `{}` is everything. */
  deleteRange(range: Bounds<K>): Promise<void>;
  deleteRange(range: Bounds<K>, extra: unknown = undefined): Promise<void> {
    refuseExtraAfterKey('deleteRange', extra);
    const record = RecordBuffer.take().addRangeDelete(rangeToDelete(range));
    return this.#writable().writer.writeBatch(record);
  }

  /** `await db.batch().delta('alice', -5).delta('bob', 5).commit()` */
  batch(): Batch<K, V>;
  batch(extra: unknown = undefined): Batch<K, V> {
    if (typeof extra === 'object' && extra !== null && Symbol.iterator in extra) {
      const message =
        'batch() takes no list of writes. Use batch().put(key, value).delete(key).commit(), or runfold/level.';
      throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
    }
    refuseExtraAfterKey('batch', extra);
    const { reads, ttlMs } = this.#writable();
    return new Batch(reads.operator, ttlMs !== undefined, (records, claim) => {
      const { writer } = this.#writable();
      return claim === undefined ? writer.writeBatch(records) : writer.writeOnce(records, claim);
    });
  }

  /** Whether a batch or ingest with this id has been applied, and if so, the `receipt` that it was given, as `value`. */
  receipt(id: Key): { value: unknown } | undefined;
  receipt(id: Key, extra: unknown = undefined): { value: unknown } | undefined {
    refuseExtraAfterKey('receipt', extra);
    const key = idKeyOf(id);
    const view = this.view();
    try {
      const record = view.find(key, false);
      return (
        record && { value: record.valueStart < record.valueEnd ? rowValue(record, view.context.operator) : undefined }
      );
    } catch (error) {
      throw asReadError(error, view.context.path);
    }
  }

  /**
   * Loads `[key, value]` pairs in any order, or the rows of the store at a path, past the log. All or nothing: they take
   * effect together just before the promise resolves, as newer than all else, and by then survive a power cut. With an
   * `id`, it resolves with false if that was applied before.
   */
  ingest(source: IngestSource<K, V>, options: IngestOptions & IdOptions): Promise<boolean>;
  ingest(source: IngestSource<K, V>, options?: IngestOptions): Promise<void>;
  ingest(source: IngestSource<K, V>, options: IngestOptions = {}, extra: unknown = undefined): Promise<unknown> {
    return this.#call(async () => {
      refuseExtra('ingest', extra);
      const primary = this.#writable();
      const ingest = ingestOf(source, options, primary.files.folder, primary.ttlMs !== undefined);
      const isApplied = await primary.ingest(ingest, this.#closing.signal);
      return ingest.claim === undefined ? undefined : isApplied;
    });
  }

  snapshot(): Snapshot<K, V>;
  snapshot(extra: unknown = undefined): Snapshot<K, V> {
    refuseOptions('snapshot', extra);
    return new Snapshot(this.view(), this.holders);
  }

  /** Moves a store that was opened with `readOnly` on to all that has been written since. Others are always current. */
  refresh(): Promise<void>;
  async refresh(extra: unknown = undefined): Promise<void> {
    refuseOptions('refresh', extra);
    const backend = this.#open();
    if (backend instanceof Replica) backend.refresh();
  }

  /** Resolves when everything written so far survives a power cut. */
  sync(): Promise<void>;
  sync(extra: unknown = undefined): Promise<void> {
    refuseOptions('sync', extra);
    return this.#call(() => this.#writable().sync());
  }

  /** Turns the memtable into a run. */
  flush(): Promise<void>;
  flush(extra: unknown = undefined): Promise<void> {
    refuseOptions('flush', extra);
    return this.#call(() => this.#writable().flush());
  }

  /** Merges a range, or everything, into the base level, and gives the space back. Reads and writes go on meanwhile. */
  optimize(range?: Bounds<K>, options?: LongCallOptions): Promise<void>;
  optimize(range: Bounds<K> = {}, options: LongCallOptions = {}, extra: unknown = undefined): Promise<void> {
    return this.#call(() => {
      refuseExtra('optimize', extra);
      const keys = keyRangeOf(range);
      const checked = checkLongCall(options);
      throwIfAborted(checked.signal);
      return this.#writable().optimize(keys, checked);
    });
  }

  /** Copies the store, as it is at the call, to a folder that does not exist yet. Writes go on meanwhile. */
  checkpoint(dir: string | URL, options?: LongCallOptions): Promise<void>;
  checkpoint(dir: string | URL, options: LongCallOptions = {}, extra: unknown = undefined): Promise<void> {
    return this.#call(() => {
      refuseExtra('checkpoint', extra);
      const backend = this.#open();
      const [path, checked] = [pathOf('dir', dir), checkLongCall(options)];
      throwIfAborted(checked.signal);
      return backend.checkpoint(path, checked);
    });
  }

  stats(): Stats {
    return statsOf(this.#open(), this.holders);
  }

  /** The runs that hold anything in a range, or at all, newest first. Writes that are not flushed yet are in none. */
  layout(range?: Bounds<K>): RunLayout[];
  layout(range: Bounds<K> = {}, extra: unknown = undefined): RunLayout[] {
    refuseExtraAfterKey('layout', extra);
    return layoutOf(this.#open().contents().version, keyRangeOf(range));
  }

  /** With no listener for `'backgroundError'`, such an error becomes a process warning. */
  on<Name extends keyof StoreEvents>(name: Name, listener: (event: StoreEvents[Name]) => void): this;
  on(name: keyof StoreEvents, listener: (event: never) => void, extra: unknown = undefined): this {
    refuseExtra('on', extra);
    checkListener(name, listener);
    this.#events.on(name, listener as () => void);
    return this;
  }

  off<Name extends keyof StoreEvents>(name: Name, listener: (event: StoreEvents[Name]) => void): this {
    checkListener(name, listener);
    this.#events.off(name, listener);
    return this;
  }

  /**
   * Waits for the calls under way, flushes, and frees the store. An ingest still reading an async source rejects.
   * If the flush fails, so does this, but the store is freed and its log keeps the writes. Later calls only wait.
   */
  close(): Promise<void>;
  close(extra: unknown = undefined): Promise<void> {
    refuseOptions('close', extra);
    if (this.#closed !== undefined) return this.#closed.catch(() => {});
    this.#closed = this.#close(this.#open());
    return this.#closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  protected view(): View {
    return this.#open().view();
  }

  async #close(backend: Backend): Promise<void> {
    if (this.#primary !== undefined) this.#primary.writer.isClosed = true;
    this.#backend = this.#primary = undefined;
    this.#closing.abort(closed('store'));
    for (const holder of [...this.holders.iterators, ...this.holders.snapshots]) holder.revoke();
    await Promise.all(this.#calls);
    await backend.close();
  }

  /** Runs a call that `close` has to wait for. It counts before it starts, since its first callback may call `close`. */
  async #call<T>(start: () => Promise<T>): Promise<T> {
    const ended = new Deferred();
    this.#calls.add(ended.promise);
    try {
      return await start();
    } finally {
      this.#calls.delete(ended.promise);
      ended.resolve();
    }
  }

  #open(): Backend {
    if (this.#backend === undefined) throw closed('store');
    refuseWhileRunning(this.#backend.reads.operator);
    return this.#backend;
  }

  #ttlIn(call: string, options: unknown): number | undefined {
    return options === undefined ? undefined : ttlIn(call, options, this.#open().ttlMs !== undefined);
  }

  #writable(): Primary {
    const { reads } = this.#open();
    if (this.#primary !== undefined) return this.#primary;
    throw new RunfoldError('RUNFOLD_READ_ONLY', `${reads.path} was opened with readOnly. Open it without, to write.`);
  }
}

function checkListener(name: unknown, listener: unknown): void {
  oneOf('name', name ?? null, EVENT_NAMES);
  if (typeof listener !== 'function') throw invalidOption('listener', 'a function', listener);
}
