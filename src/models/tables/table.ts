import {
  checkFields,
  checkSignal,
  flag,
  refuseExtra,
  refuseExtraAfterKey,
  refuseOptions,
} from '../../engine/util/checks.js';
import { invalidOption } from '../../engine/util/errors.js';
import type { Key, Store } from '../../index.js';
import { checkReader, isStore, type PartBounds, refuseExpiry } from '../space.js';
import { checkKey } from './keys.js';
import { openStorage } from './opening.js';
import { planOf } from './plan.js';
import { Query } from './query.js';
import { readSettings } from './settings.js';
import { Storage } from './storage.js';
import { type ColumnPattern, Tablets } from './tablets.js';
import { readable, valueAt } from './values.js';
import { type Change, deleteRows, type Operand, writeChanges } from './writes.js';

/** The store remembers `tablets` and `index`, so a later opening can leave them out. */
export interface TableOptions<C extends Key = Key> {
  /** Groups of columns that are stored apart: `{ body: ['html', { prefix: 'text.' }] }`. Fixed when the table is made. */
  tablets?: Record<string, readonly ColumnPattern<C>[]>;
  /** True builds the index if there is none, and false drops it. */
  index?: boolean;
  /** Stops the building of an index. */
  signal?: AbortSignal;
}

/**
 * A sparse map from row and column to value, and the query for all its cells. Writes behave as the store's do: they take
 * effect at the call, and throw there for bad input. None reads, unless the table has an index.
 */
export class Table<R extends Key = Key, C extends Key = Key, V = unknown> extends Query<R, C, V> {
  readonly #storage: Storage;

  private constructor(storage: Storage) {
    super(planOf((moment) => storage.sourceAt(moment.of(storage.db))));
    this.#storage = storage;
  }

  /** Opens a table, and makes it if there is none: `await Table.open(db, 'people', { index: true })` */
  static open<R extends Key = Key, C extends Key = Key, V = unknown>(
    db: Store,
    name: string,
    options?: TableOptions<NoInfer<C>>,
  ): Promise<Table<R, C, V>>;
  static async open<R extends Key = Key, C extends Key = Key, V = unknown>(
    db: Store,
    name: string,
    options: TableOptions<NoInfer<C>> = {},
    extra: unknown = undefined,
  ): Promise<Table<R, C, V>> {
    refuseExtra('open', extra);
    if (!isStore(checkReader(db))) throw invalidOption('db', 'a store, not a snapshot', db);
    refuseExpiry(db, 'Tables');
    const { tablets: lists, index, signal } = checkFields('options', options, ['tablets', 'index', 'signal']);
    checkSignal(signal);
    const tablets = lists === undefined ? undefined : Tablets.from(lists);
    const storage = Storage.of(db, name);
    await openStorage(storage, { tablets, index: flag('index', index), signal });
    return new Table(storage);
  }

  /** Whether selections can use an index. */
  get indexed(): boolean {
    return readSettings(this.#storage.db, this.#storage)?.indexed ?? false;
  }

  get(row: R, column: C): V | undefined;
  get(row: R, column: C, extra: unknown = undefined): V | undefined {
    refuseExtra('get', extra);
    const key = this.#keyOf(row, column);
    return readable([key.at(-2) as Key, key.at(-1) as Key, valueAt(this.#storage.db, key)]) as V | undefined;
  }

  has(row: R, column: C): boolean;
  has(row: R, column: C, extra: unknown = undefined): boolean {
    refuseExtra('has', extra);
    return this.#storage.db.has(this.#keyOf(row, column));
  }

  set(row: R, column: C, value: V): Promise<void>;
  set(row: R, column: C, value: V, extra: unknown = undefined): Promise<void> {
    refuseExtra('set', extra);
    return this.write([['set', row, column, value]]);
  }

  /** Combines the operand with the cell's value, by the store's operator. An absent cell becomes the operand. */
  delta(row: R, column: C, operand: Operand<V>): Promise<void>;
  delta(row: R, column: C, operand: Operand<V>, extra: unknown = undefined): Promise<void> {
    refuseExtra('delta', extra);
    return this.write([['delta', row, column, operand]]);
  }

  delete(row: R, column: C): Promise<void>;
  delete(row: R, column: C, extra: unknown = undefined): Promise<void> {
    refuseOptions('delete', extra);
    return this.write([['delete', row, column]]);
  }

  /** Makes changes in order, all or none: `write([['set', 'ada', 'born', 1815], ['delta', 'ada', 'edits', 1]])` */
  write(changes: Iterable<Change<R, C, V>>): Promise<void>;
  write(changes: Iterable<Change<R, C, V>>, extra: unknown = undefined): Promise<void> {
    refuseExtraAfterKey('write', extra);
    return writeChanges(this.#storage, changes);
  }

  deleteRow(row: R): Promise<void>;
  deleteRow(row: R, extra: unknown = undefined): Promise<void> {
    refuseExtraAfterKey('deleteRow', extra);
    const key = checkKey('row', row);
    return deleteRows(this.#storage, { gte: key, lte: key });
  }

  /** Removes the rows within bounds, all or none. `{}` is everything. */
  deleteRows(bounds: PartBounds<R>): Promise<void>;
  deleteRows(bounds: PartBounds<R>, extra: unknown = undefined): Promise<void> {
    refuseExtraAfterKey('deleteRows', extra);
    return deleteRows(this.#storage, bounds);
  }

  #keyOf(row: R, column: C): Key[] {
    return this.#storage.keyOf(checkKey('row', row), checkKey('column', column));
  }
}
