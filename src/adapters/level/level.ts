import { AbstractLevel, type Transcoder } from 'abstract-level';
import type { Reader, RepairReport, Store } from '../../index.js';
import { deleteKeys, LevelBatch, write } from './batch.js';
import { boundsOf, type Data, type Format, inFormat, keyOf, type LevelBounds, storedValueOf } from './data.js';
import { levelError, rethrow } from './errors.js';
import { checkLocation, destroyFolder, openFolder, repairInPlace } from './folder.js';
import { type IteratorOptions, LevelIterator } from './iterator.js';
import type { DatabaseOptions, OpenOptions, WriteOptions } from './options.js';
import { propertyOf } from './properties.js';
import { LevelSnapshot } from './snapshot.js';
import { afterReading } from './turns.js';
import type * as Types from './types.js';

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

// The published types leave these out.
const INHERITED = AbstractLevel.prototype as unknown as Record<'_keys' | '_values', (options: object) => unknown>;

type Operation = { type: 'put'; key: Data; value: Data } | { type: 'del'; key: Data };
type GetOptions = { valueEncoding: Format; snapshot?: LevelSnapshot };
type ClearOptions = LevelBounds & { reverse: boolean; limit: number; snapshot?: LevelSnapshot };

/** The inherited methods that take more options here. */
export interface RunfoldLevel<K, V> {
  open(options?: OpenOptions): Promise<void>;
  get(key: K): Promise<V | undefined>;
  get<A = K, B = V>(key: A, options: Types.GetOptions<A, B>): Promise<B | undefined>;
  getSync(key: K): V | undefined;
  getSync<A = K, B = V>(key: A, options: Types.GetOptions<A, B>): B | undefined;
  getMany(keys: K[]): Promise<(V | undefined)[]>;
  getMany<A = K, B = V>(keys: A[], options: Types.GetManyOptions<A, B>): Promise<(B | undefined)[]>;
  has(key: K): Promise<boolean>;
  has<A = K>(key: A, options: Types.HasOptions<A>): Promise<boolean>;
  hasMany(keys: K[]): Promise<boolean[]>;
  hasMany<A = K>(keys: A[], options: Types.HasManyOptions<A>): Promise<boolean[]>;
  put(key: K, value: V): Promise<void>;
  put<A = K, B = V>(key: A, value: B, options: Types.PutOptions<A, B>): Promise<void>;
  del(key: K): Promise<void>;
  del<A = K>(key: A, options: Types.DelOptions<A>): Promise<void>;
  batch(operations: Types.BatchOperation<this, K, V>[]): Promise<void>;
  batch<A = K, B = V>(operations: Types.BatchOperation<this, A, B>[], options: Types.BatchOptions<A, B>): Promise<void>;
  batch(): Types.ChainedBatch<this, K, V>;
  iterator(): Types.Iterator<this, K, V>;
  iterator<A = K, B = V>(options: Types.IteratorOptions<A, B>): Types.Iterator<this, A, B>;
  keys(): Types.KeyIterator<this, K>;
  keys<A = K>(options: Types.KeyIteratorOptions<A>): Types.KeyIterator<this, A>;
  values(): Types.ValueIterator<this, K, V>;
  values<A = K, B = V>(options: Types.ValueIteratorOptions<A, B>): Types.ValueIterator<this, A, B>;
}

/** An abstract-level database that takes the place of `ClassicLevel`. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the base class has all the methods of the interface.
export class RunfoldLevel<K = string, V = string> extends AbstractLevel<Data | Buffer, K, V> {
  readonly #location: string;
  /** Set whenever the base class calls a method that begins with `_`. */
  #store!: Store<Uint8Array>;
  /** A clear may be many writes, so the store cannot know to wait for it. */
  #clears: Promise<void> | undefined;

  constructor(location: string, options?: DatabaseOptions<K, V>) {
    checkLocation(location);
    super(MANIFEST, options);
    this.#location = location;
  }

  /** Removes a store that is not open. */
  static async destroy(location: string): Promise<void> {
    await destroyFolder(checkLocation(location)).catch(rethrow);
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
  async approximateSize<A = K>(start: A, end: A, options?: Types.StartEndOptions<A>): Promise<number> {
    if (this.status === 'opening') return this.deferAsync(() => this.approximateSize(start, end, options));
    const [gte, lt] = this.#encodeEnds(start, end, options);
    return this.store.layout(boundsOf({ gte, lt })).reduce((sum, run) => sum + run.bytes, 0);
  }

  /** Merges the keys from `start` to `end`, and gives their space back. */
  async compactRange<A = K>(start: A, end: A, options?: Types.StartEndOptions<A>): Promise<void> {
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
  async _close(): Promise<void> {
    await this.#clears;
    await this.#store.close().catch(rethrow);
  }

  /** @internal */
  _getSync(key: Data, options: GetOptions): Data | undefined {
    return read(this.#reader(options), key, options.valueEncoding);
  }

  /** @internal */
  async _get(key: Data, options: GetOptions): Promise<Data | undefined> {
    return afterReading(1, this._getSync(key, options));
  }

  /** @internal */
  async _getMany(keys: Data[], options: GetOptions): Promise<(Data | undefined)[]> {
    const [reader, format] = [this.#reader(options), options.valueEncoding];
    const values = keys.map((key) => read(reader, key, format));
    return afterReading(keys.length, values);
  }

  /** @internal */
  async _has(key: Data, options: GetOptions): Promise<boolean> {
    return (await this._hasMany([key], options))[0];
  }

  /** @internal */
  async _hasMany(keys: Data[], options: GetOptions): Promise<boolean[]> {
    try {
      const reader = this.#reader(options);
      const found = keys.map((key) => reader.has(keyOf(key)));
      return afterReading(keys.length, found);
    } catch (error) {
      return rethrow(error);
    }
  }

  /** @internal */
  _put(key: Data, value: Data, options: WriteOptions): Promise<void> {
    return write(this.#store, options, () => this.#store.put(keyOf(key), storedValueOf(value)));
  }

  /** @internal */
  _del(key: Data, options: WriteOptions): Promise<void> {
    return write(this.#store, options, () => this.#store.delete(keyOf(key)));
  }

  /** @internal */
  _batch(operations: Operation[], options: WriteOptions): Promise<void> {
    return write(this.#store, options, () => {
      const batch = this.#store.batch();
      for (const operation of operations) {
        if (operation.type === 'put') batch.put(keyOf(operation.key), storedValueOf(operation.value));
        else batch.delete(keyOf(operation.key));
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
    const cleared = write(store, {}, () => {
      if (limit < 0 && !snapshot) return store.deleteRange(boundsOf(options));
      const range = { ...boundsOf(options), reverse, limit: limit < 0 ? Infinity : limit };
      return deleteKeys(store, this.#reader(options).keys(range));
    });
    this.#clears = Promise.allSettled([this.#clears, cleared]).then(() => {});
    return cleared;
  }

  /** @internal */
  _iterator(options: IteratorOptions): LevelIterator<this> {
    return new LevelIterator(this, this.#store, options);
  }

  /** @internal */
  _keys(options: IteratorOptions): unknown {
    return INHERITED._keys.call(this, this.#checked(options));
  }

  /** @internal */
  _values(options: IteratorOptions): unknown {
    return INHERITED._values.call(this, this.#checked(options));
  }

  /** @internal */
  _snapshot(options: object): LevelSnapshot {
    return new LevelSnapshot(this.#store, options);
  }

  /** The base class's iterator of keys or values is left half made if ours throws, and then `close` fails. */
  #checked(options: IteratorOptions): IteratorOptions {
    boundsOf(options);
    this.#reader(options);
    return options;
  }

  #reader({ snapshot }: { snapshot?: LevelSnapshot }): Reader<Uint8Array> {
    return LevelSnapshot.readerOf(snapshot, this.#store) ?? this.#store;
  }

  #encodeEnds<A>(start: A, end: A, options: Types.StartEndOptions<A> | undefined): Data[] {
    if (start === undefined || end === undefined) throw new TypeError('Both start and end are needed.');
    const encoding = this.keyEncoding(options?.keyEncoding as Transcoder.MixedEncoding<A, Data, A>);
    return [encoding.encode(start), encoding.encode(end)];
  }
}

function read(reader: Reader<Uint8Array>, key: Data, format: Format): Data | undefined {
  try {
    return inFormat(reader.get(keyOf(key)), format);
  } catch (error) {
    return rethrow(error);
  }
}
