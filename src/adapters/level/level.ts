import type * as Level from 'abstract-level';
import { AbstractLevel } from 'abstract-level';
import { destroy, type Reader, type RepairReport, type Store } from '../../index.js';
import { LevelBatch, write } from './batch.js';
import { boundsOf, type Data, type Format, inFormat, type LevelBounds, passingKeyOf, storedValueOf } from './data.js';
import { levelError, rethrow } from './errors.js';
import { checkLocation, openFolder, repairInPlace } from './folder.js';
import { type IteratorOptions, LevelIterator } from './iterator.js';
import type { DatabaseOptions, OpenOptions, ReadOptions, ScanOptions, WriteOptions } from './options.js';
import { propertyOf } from './properties.js';
import { LevelSnapshot } from './snapshot.js';
import { afterReading } from './turns.js';

const MANIFEST = {
  encodings: { utf8: true, buffer: true, view: true },
  has: true,
  getSync: true,
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  signals: { iterators: true },
  additionalMethods: { approximateSize: true, compactRange: true },
};
const DELETES_PER_BATCH = 1000;

type Operation = { type: 'put'; key: Data; value: Data } | { type: 'del'; key: Data };
type GetOptions = { valueEncoding: Format; snapshot?: LevelSnapshot };
type ClearOptions = LevelBounds & { reverse: boolean; limit: number; snapshot?: LevelSnapshot };
type KeyOptions<K> = Level.AbstractSeekOptions<K>;

/** The inherited methods that take more options here. */
export interface RunfoldLevel<K, V> {
  open(options?: OpenOptions): Promise<void>;
  get<A = K, B = V>(key: A, options: Level.AbstractGetOptions<A, B> & ReadOptions): Promise<B | undefined>;
  get(key: K): Promise<V | undefined>;
  put<A = K, B = V>(key: A, value: B, options: Level.AbstractPutOptions<A, B> & WriteOptions): Promise<void>;
  put(key: K, value: V): Promise<void>;
  del<A = K>(key: A, options: Level.AbstractDelOptions<A> & WriteOptions): Promise<void>;
  del(key: K): Promise<void>;
  batch(operations: Level.AbstractBatchOperation<this, K, V>[]): Promise<void>;
  batch<A = K, B = V>(
    operations: Level.AbstractBatchOperation<this, A, B>[],
    options: Level.AbstractBatchOptions<A, B> & WriteOptions,
  ): Promise<void>;
  batch(): Level.AbstractChainedBatch<this, K, V>;
  iterator<A = K, B = V>(
    options: Level.AbstractIteratorOptions<A, B> & ScanOptions,
  ): Level.AbstractIterator<this, A, B>;
  iterator(): Level.AbstractIterator<this, K, V>;
}

/** An abstract-level database that takes the place of `ClassicLevel`. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the base class has all the methods of the interface.
export class RunfoldLevel<K = string, V = string> extends AbstractLevel<Data | Buffer, K, V> {
  readonly #location: string;
  /** Set whenever the base class calls a method that begins with `_`. */
  #store!: Store<Uint8Array>;

  constructor(location: string, options?: DatabaseOptions<K, V>) {
    checkLocation(location);
    super(MANIFEST, options);
    this.#location = location;
  }

  /** Removes a store that is not open. */
  static async destroy(location: string): Promise<void> {
    await destroy(checkLocation(location)).catch(rethrow);
  }

  /** Replaces a damaged store by what can be saved of it, and keeps the original beside it. A sound one is left alone. */
  static async repair(location: string): Promise<RepairReport | undefined> {
    return repairInPlace(checkLocation(location)).catch(rethrow);
  }

  get location(): string {
    return this.#location;
  }

  /** The store beneath, for `stats()`, events, `refresh()` and `checkpoint()`. Level's keys are its byte keys. */
  get store(): Store<Uint8Array> {
    if (this.status === 'open') return this.#store;
    throw levelError('LEVEL_DATABASE_NOT_OPEN', 'The database is not open.');
  }

  /** About how many bytes of tree files the keys from `start` up to `end` take. */
  async approximateSize<A = K>(start: A, end: A, options?: KeyOptions<A>): Promise<number> {
    if (this.status === 'opening') return this.deferAsync(() => this.approximateSize(start, end, options));
    const [gte, lt] = this.#encodeEnds(start, end, options);
    return this.store.layout(boundsOf({ gte, lt })).reduce((sum, run) => sum + run.bytes, 0);
  }

  /** Merges the keys from `start` to `end`, and gives their space back. */
  async compactRange<A = K>(start: A, end: A, options?: KeyOptions<A>): Promise<void> {
    if (this.status === 'opening') return this.deferAsync(() => this.compactRange(start, end, options));
    const [gte, lte] = this.#encodeEnds(start, end, options);
    await this.store.optimize(boundsOf({ gte, lte })).catch(rethrow);
  }

  getProperty(property: string): string {
    if (typeof property !== 'string') throw new TypeError('The property must be a string.');
    return propertyOf(this.store, property);
  }

  /** @internal */
  async _open(options: OpenOptions): Promise<void> {
    this.#store = await openFolder(this.#location, options).catch(rethrow);
  }

  /** @internal */
  _close(): Promise<void> {
    return this.#store.close().catch(rethrow);
  }

  /** @internal */
  _getSync(key: Data, options: GetOptions): Data | undefined {
    try {
      return inFormat(this.#reader(options).get(passingKeyOf(key)), options.valueEncoding);
    } catch (error) {
      return rethrow(error);
    }
  }

  /** @internal */
  async _get(key: Data, options: GetOptions): Promise<Data | undefined> {
    return afterReading(1, this._getSync(key, options));
  }

  /** @internal */
  async _getMany(keys: Data[], options: GetOptions): Promise<(Data | undefined)[]> {
    const values = keys.map((key) => this._getSync(key, options));
    return afterReading(keys.length, values);
  }

  /** @internal */
  async _has(key: Data, options: GetOptions): Promise<boolean> {
    return (await this._hasMany([key], options))[0];
  }

  /** @internal */
  async _hasMany(keys: Data[], options: GetOptions): Promise<boolean[]> {
    try {
      const found = keys.map((key) => this.#reader(options).has(passingKeyOf(key)));
      return afterReading(keys.length, found);
    } catch (error) {
      return rethrow(error);
    }
  }

  /** @internal */
  _put(key: Data, value: Data, options: WriteOptions): Promise<void> {
    return write(this.#store, options, () => this.#store.put(passingKeyOf(key), storedValueOf(value)));
  }

  /** @internal */
  _del(key: Data, options: WriteOptions): Promise<void> {
    return write(this.#store, options, () => this.#store.delete(passingKeyOf(key)));
  }

  /** @internal */
  _batch(operations: Operation[], options: WriteOptions): Promise<void> {
    return write(this.#store, options, () => {
      const batch = this.#store.batch();
      for (const operation of operations) {
        if (operation.type === 'put') batch.put(passingKeyOf(operation.key), storedValueOf(operation.value));
        else batch.delete(passingKeyOf(operation.key));
      }
      return batch.commit();
    });
  }

  /** @internal */
  _chainedBatch(): LevelBatch<this, K, V> {
    return new LevelBatch(this, this.#store);
  }

  /** @internal */
  _clear(options: ClearOptions): Promise<void> {
    const store = this.#store;
    const { reverse, limit, snapshot } = options;
    return write(store, {}, async () => {
      if (limit < 0 && !snapshot) return store.deleteRange(boundsOf(options));
      let [batch, count] = [store.batch(), 0];
      const range = { ...boundsOf(options), reverse, limit: limit < 0 ? Infinity : limit };
      for (const key of this.#reader(options).keys(range)) {
        batch.delete(key);
        if (++count % DELETES_PER_BATCH !== 0) continue;
        await batch.commit();
        batch = store.batch();
      }
      return batch.commit();
    });
  }

  /** @internal */
  _iterator(options: IteratorOptions): LevelIterator<this> {
    return new LevelIterator(this, this.#store, options);
  }

  /** @internal */
  _snapshot(options: object): LevelSnapshot {
    return new LevelSnapshot(this.#store.snapshot(), options);
  }

  #reader({ snapshot }: { snapshot?: LevelSnapshot }): Reader<Uint8Array> {
    return snapshot?.reader ?? this.#store;
  }

  #encodeEnds<A>(start: A, end: A, options: KeyOptions<A> | undefined): Data[] {
    if (start === undefined || end === undefined) throw new TypeError('Both start and end are needed.');
    const encoding = this.keyEncoding(options?.keyEncoding as Level.Transcoder.MixedEncoding<A, Data, A>);
    return [encoding.encode(start), encoding.encode(end)];
  }
}
