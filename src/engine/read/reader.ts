import { encodeKey, type Key, keyBuffers } from '../codec/key.js';
import { NEVER } from '../codec/record.js';
import { queryOf, type Range } from '../config/query.js';
import { refuseWhileRunning } from '../fold/operators.js';
import { refuseExtraAfterKey } from '../util/checks.js';
import { asReadError, closed, invalidOption } from '../util/errors.js';
import type { Rows } from '../util/rows.js';
import { rowValue } from './decode.js';
import type { Readable } from './readable.js';
import { RowIterator, type ViewHolder } from './row-iterator.js';
import { type Top, topOf } from './top.js';

/** Who holds a view of one store. */
export class ViewHolders {
  readonly iterators = new Set<ViewHolder>();
  readonly snapshots = new Set<ViewHolder>();
}

/** The reads of a store and of a snapshot. All are synchronous. */
export abstract class Reader<K extends Key = Key, V = unknown> {
  /** @internal */
  protected readonly holders: ViewHolders;

  /** @internal */
  constructor(holders: ViewHolders) {
    this.holders = holders;
  }

  /** @internal */
  protected abstract view(): Readable;

  /** The key's value, or undefined. Throws `RUNFOLD_DELTA_MISMATCH` if a delta did not combine with it. */
  get(key: K): V | undefined;
  get(key: K, extra: unknown = undefined): V | undefined {
    refuseExtraAfterKey('get', extra);
    const encoded = encodeKey(key);
    const view = this.view();
    try {
      const record = view.find(encoded, false);
      if (record === undefined) return undefined;
      return rowValue(record, view.context.operator, encoded) as V;
    } catch (error) {
      throw asReadError(error, view.context.path);
    } finally {
      keyBuffers.give(encoded);
    }
  }

  has(key: K): boolean;
  has(key: K, extra: unknown = undefined): boolean {
    refuseExtraAfterKey('has', extra);
    const encoded = encodeKey(key);
    const record = this.view().find(encoded, true);
    keyBuffers.give(encoded);
    return record !== undefined;
  }

  /** When a row expires, in milliseconds since 1970. It is Infinity if it never does, and undefined if there is no row. */
  expiresAt(key: K): number | undefined;
  expiresAt(key: K, extra: unknown = undefined): number | undefined {
    refuseExtraAfterKey('expiresAt', extra);
    const encoded = encodeKey(key);
    const until = this.view().find(encoded, true)?.until;
    keyBuffers.give(encoded);
    return until === NEVER ? Infinity : until;
  }

  getMany(keys: Iterable<K>): (V | undefined)[];
  getMany(keys: Iterable<K>, extra: unknown = undefined): (V | undefined)[] {
    refuseExtraAfterKey('getMany', extra);
    this.view();
    if (typeof keys === 'string' || typeof keys?.[Symbol.iterator] !== 'function') {
      throw invalidOption('keys', 'an array of keys', keys);
    }
    return Array.from(keys, (key) => this.get(key));
  }

  /** `for (const [page, hits] of db.range({ prefix: '/docs/', limit: 10 }))` */
  range(range?: Range<K>): Rows<[K, V]>;
  range(range: Range<K> = {}, extra: unknown = undefined): Rows<[K, V]> {
    refuseExtraAfterKey('range', extra);
    const query = queryOf(range);
    return new RowIterator(this.view(), query, true, this.holders.iterators);
  }

  /** Like `range`, and quicker, because no value is folded or decoded. */
  keys(range?: Range<K>): Rows<K>;
  keys(range: Range<K> = {}, extra: unknown = undefined): Rows<K> {
    refuseExtraAfterKey('keys', extra);
    const query = queryOf(range);
    return new RowIterator(this.view(), query, false, this.holders.iterators);
  }

  /** The `n` rows with the largest values, or the largest field `by`. Ties come in key order. It scans the range. */
  top(n: number, options?: Top<K>): [K, V][];
  top(n: number, options: Top<K> = {}, extra: unknown = undefined): [K, V][] {
    refuseExtraAfterKey('top', extra);
    return topOf(n, options, () => this.view()) as [K, V][];
  }

  /** How many rows `range` would give. It takes O(log n) where the range is fully merged, and a scan elsewhere. */
  count(range?: Range<K>): number;
  count(range: Range<K> = {}, extra: unknown = undefined): number {
    refuseExtraAfterKey('count', extra);
    const { range: keys, limit, offset } = queryOf(range);
    return Math.max(this.view().passOver(keys, false, offset + limit).passed - offset, 0);
  }
}

/** The store as it was at one moment. Until it is closed, it keeps that moment's files and memtables. */
export class Snapshot<K extends Key = Key, V = unknown> extends Reader<K, V> implements Disposable {
  #view: Readable | undefined;
  readonly #holder: ViewHolder = { revoke: () => this.close() };

  /** @internal */
  constructor(view: Readable, holders: ViewHolders) {
    super(holders);
    this.#view = view.hold();
    holders.snapshots.add(this.#holder);
  }

  /** @internal */
  protected view(): Readable {
    if (this.#view === undefined) throw closed('snapshot');
    refuseWhileRunning(this.#view.context.operator);
    return this.#view;
  }

  /** Iterators that were begun on it go on. */
  close(): void {
    if (this.#view !== undefined) this.view().release();
    this.#view = undefined;
    this.holders.snapshots.delete(this.#holder);
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
