import { checkFields, checkSignal, flag } from '../../engine/checks.js';
import { invalidOption } from '../../engine/errors.js';
import type { Key, Store } from '../../index.js';
import { checkReader, isStore, type PartBounds } from '../space.js';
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
  static async open<R extends Key = Key, C extends Key = Key, V = unknown>(
    db: Store,
    name: string,
    options: TableOptions<NoInfer<C>> = {},
  ): Promise<Table<R, C, V>> {
    if (!isStore(checkReader(db))) throw invalidOption('db', 'a store, not a snapshot', db);
    checkFields('options', options, ['tablets', 'index', 'signal']);
    const { signal } = options;
    checkSignal(signal);
    const tablets = options.tablets === undefined ? undefined : Tablets.from(options.tablets);
    const storage = Storage.of(db, name);
    await openStorage(storage, { tablets, index: flag('index', options.index), signal });
    return new Table(storage);
  }

  /** Whether selections can use an index. */
  get indexed(): boolean {
    return readSettings(this.#storage.db, this.#storage)?.indexed ?? false;
  }

  get(row: R, column: C): V | undefined {
    return readable([row, column, valueAt(this.#storage.db, this.#storage.keyOf(row, column))]) as V | undefined;
  }

  has(row: R, column: C): boolean {
    return this.#storage.db.has(this.#storage.keyOf(row, column));
  }

  set(row: R, column: C, value: V): Promise<void> {
    return this.write([['set', row, column, value]]);
  }

  /** Combines the operand with the cell's value, by the store's operator. An absent cell becomes the operand. */
  delta(row: R, column: C, operand: Operand<V>): Promise<void> {
    return this.write([['delta', row, column, operand]]);
  }

  delete(row: R, column: C): Promise<void> {
    return this.write([['delete', row, column]]);
  }

  /** Makes changes in order, all or none: `write([['set', 'ada', 'born', 1815], ['delta', 'ada', 'edits', 1]])` */
  write(changes: Iterable<Change<R, C, V>>): Promise<void> {
    return writeChanges(this.#storage, changes);
  }

  deleteRow(row: R): Promise<void> {
    return deleteRows(this.#storage, { gte: checkKey('row', row), lte: row });
  }

  /** Removes the rows within bounds, all or none. `{}` is everything. */
  deleteRows(bounds: PartBounds<R>): Promise<void> {
    return deleteRows(this.#storage, bounds);
  }
}
