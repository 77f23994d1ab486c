// A pair is a key of the store, [...space, key, value]. So the store keeps each pair once and in order, and writing one
// needs no read.

import { integer, refuseExtra, refuseExtraAfterKey } from '../../engine/util/checks.js';
import { invalidOption, RunfoldError } from '../../engine/util/errors.js';
import { type Batch, compareKeys, type Key, type Reader, type Rows, type Store } from '../../index.js';
import { copyOf, takeBounds } from '../copies.js';
import { checkReader, isStore, type PartBounds, type PartRange, PRESENT, Space } from '../space.js';
import { type Steps, Stream } from '../stream.js';

/** After this many values of one key, a new search for the next key is cheaper than reading on. */
const VALUES_BEFORE_SEEK = 16;

/**
 * Many values for each key, and each pair once. Values are of the types that keys are, and sort as they do.
 *
 * ```ts
 * const tags = new Multimap<string, number>(db, 'tags');
 * await tags.add('red', 7);
 * for (const id of tags.values('red')) console.log(id);
 * ```
 */
export class Multimap<K extends Key = Key, V extends Key = Key> {
  readonly #db: Reader;
  readonly #space: Space;

  /** `db` is a store, or a snapshot to read from. */
  constructor(db: Reader, name: string);
  /** @internal */
  constructor(db: Reader, space: Space);
  constructor(db: Reader, name: string | Space, extra: unknown = undefined) {
    refuseExtra('new Multimap', extra);
    this.#db = checkReader(db);
    this.#space = name instanceof Space ? name : Space.named('multimap', name);
  }

  add(key: K, value: V): Promise<void>;
  add(key: K, value: V, extra: unknown = undefined): Promise<void> {
    refuseExtra('add', extra);
    return this.#store().put(this.#space.key(key, value), PRESENT);
  }

  remove(key: K, value: V): Promise<void>;
  remove(key: K, value: V, extra: unknown = undefined): Promise<void> {
    refuseExtra('remove', extra);
    return this.#store().delete(this.#space.key(key, value));
  }

  /** Removes all the values of a key. */
  removeKey(key: K): Promise<void>;
  removeKey(key: K, extra: unknown = undefined): Promise<void> {
    refuseExtraAfterKey('removeKey', extra);
    return this.#store().deleteRange(this.#space.inner(key).bounds());
  }

  /** Removes all the keys within bounds. `{}` is everything. */
  removeKeys(bounds: PartBounds<K>): Promise<void>;
  removeKeys(bounds: PartBounds<K>, extra: unknown = undefined): Promise<void> {
    refuseExtraAfterKey('removeKeys', extra);
    return this.#store().deleteRange(this.#space.boundsToDelete(bounds));
  }

  /** The same writes as a part of `batch`, which the caller commits. */
  in(batch: Batch): MultimapBatch<K, V>;
  in(batch: Batch, extra: unknown = undefined): MultimapBatch<K, V> {
    refuseExtraAfterKey('in', extra);
    if (typeof batch?.commit !== 'function') throw invalidOption('batch', "the result of a store's batch()", batch);
    return new MultimapBatch(batch, this.#space);
  }

  has(key: K, value: V): boolean;
  has(key: K, value: V, extra: unknown = undefined): boolean {
    refuseExtra('has', extra);
    return this.#db.has(this.#space.key(key, value));
  }

  hasKey(key: K): boolean;
  hasKey(key: K, extra: unknown = undefined): boolean {
    refuseExtraAfterKey('hasKey', extra);
    return this.countValues(key, { limit: 1 }) > 0;
  }

  /** The values of a key, or those of them in a range. */
  values(key: K, range?: PartRange<V>): Rows<V>;
  values(key: K, range?: PartRange<V>, extra: unknown = undefined): Rows<V> {
    refuseExtra('values', extra);
    const { depth } = this.#space;
    const pairs = this.#db.keys(this.#space.inner(key).range(range));
    return Stream.mapping(pairs, (pair) => (pair as Key[])[depth + 1] as V);
  }

  /** The pairs whose keys are within the bounds, by key and then by value. `limit` and `offset` count pairs. */
  range(range?: PartRange<K>): Rows<[K, V]>;
  range(range?: PartRange<K>, extra: unknown = undefined): Rows<[K, V]> {
    refuseExtraAfterKey('range', extra);
    const { depth } = this.#space;
    return Stream.mapping(this.#db.keys(this.#space.range(range)), (pair) => (pair as Key[]).slice(depth) as [K, V]);
  }

  /** Each key once. `limit` and `offset` count keys, and a key costs the same however many values it has. */
  keys(range?: PartRange<K>): Rows<K>;
  keys(range?: PartRange<K>, extra: unknown = undefined): Rows<K> {
    refuseExtraAfterKey('keys', extra);
    // The bounds are used again at each new search, when the caller may have changed its own.
    const { limit: givenLimit = Infinity, offset: givenOffset, ...bounds } = takeBounds(this.#space.range(range));
    const limit = givenLimit === Infinity ? Infinity : (integer('limit', givenLimit, 0, Infinity) as number);
    const offset = integer('offset', givenOffset, 0, Infinity) ?? 0;
    let pairs = this.#db.keys(bounds);
    const snapshot = isStore(this.#db) ? this.#db.snapshot() : undefined;
    const reader = snapshot ?? this.#db;
    const { depth } = this.#space;

    function* steps(): Steps<K> {
      let key: Key | undefined;
      for (let found = 0, repeats = 0; found < offset + limit; ) {
        const pair = pairs.next();
        if (pair.done) return;
        const next = (pair.value as Key[])[depth];
        if (key === undefined || compareKeys(key, next) !== 0) {
          // A copy, since the caller may change what it is given.
          key = copyOf(next);
          repeats = 0;
          yield found++ < offset ? undefined : (next as K);
        } else if (++repeats === VALUES_BEFORE_SEEK) {
          pairs.return();
          pairs = reader.keys({ ...bounds, [bounds.reverse ? 'lt' : 'gt']: key });
        }
      }
    }
    return new Stream(steps(), () => {
      pairs.return();
      snapshot?.close();
    });
  }

  /** How many pairs `range` would give. */
  count(range?: PartRange<K>): number;
  count(range?: PartRange<K>, extra: unknown = undefined): number {
    refuseExtraAfterKey('count', extra);
    return this.#db.count(this.#space.range(range));
  }

  /** How many values `values` would give. */
  countValues(key: K, range?: PartRange<V>): number;
  countValues(key: K, range?: PartRange<V>, extra: unknown = undefined): number {
    refuseExtra('countValues', extra);
    return this.#db.count(this.#space.inner(key).range(range));
  }

  #store(): Store {
    if (isStore(this.#db)) return this.#db;
    throw new RunfoldError('RUNFOLD_READ_ONLY', 'This multimap is on a snapshot. Make one on the store, to write.');
  }
}

/** A multimap's writes within a batch of the store. */
export class MultimapBatch<K extends Key = Key, V extends Key = Key> {
  readonly #batch: Batch;
  readonly #space: Space;

  /** @internal */
  constructor(batch: Batch, space: Space) {
    this.#batch = batch;
    this.#space = space;
  }

  add(key: K, value: V): this;
  add(key: K, value: V, extra: unknown = undefined): this {
    refuseExtra('add', extra);
    this.#batch.put(this.#space.key(key, value), PRESENT);
    return this;
  }

  remove(key: K, value: V): this;
  remove(key: K, value: V, extra: unknown = undefined): this {
    refuseExtra('remove', extra);
    this.#batch.delete(this.#space.key(key, value));
    return this;
  }

  removeKey(key: K): this;
  removeKey(key: K, extra: unknown = undefined): this {
    refuseExtraAfterKey('removeKey', extra);
    this.#batch.deleteRange(this.#space.inner(key).bounds());
    return this;
  }

  removeKeys(bounds: PartBounds<K>): this;
  removeKeys(bounds: PartBounds<K>, extra: unknown = undefined): this {
    refuseExtraAfterKey('removeKeys', extra);
    this.#batch.deleteRange(this.#space.boundsToDelete(bounds));
    return this;
  }
}
