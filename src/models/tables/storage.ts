// Where a table lies in a store. All its keys begin with 'table' and its name, and go on with:
//
//   'cells', tablet, row, column            the cell's value
//   'settings', patterns, indexed, id       see settings.ts
//   'index', …                              see cell-index.ts

import type { Key, Reader, Store } from '../../index.js';
import { Space } from '../space.js';
import { CellIndex, type PlacesFrom } from './cell-index.js';
import { Merge, Scan, type Source } from './cursors.js';
import type { KeyFilter } from './key-filter.js';
import { readSettings } from './settings.js';
import { Tablets } from './tablets.js';
import { type Cell, Unreadable, valueAt } from './values.js';

const NO_TABLETS = new Tablets([]);
const storages = new WeakMap<Store, Map<string, Storage>>();

/**
 * What all the `Table` objects of one name on one store share. A store has one writer, so this knows whether there is
 * an index to keep up, and a write need not read the settings.
 */
export class Storage {
  readonly db: Store;
  readonly name: string;
  readonly space: Space;
  readonly cells: Space;
  readonly index: CellIndex;
  /** True while the settings say `indexed`, and also while an index is being built. */
  keepsIndex = false;
  /** Whether the id in the settings was made here, and so is in no store that might be ingested. */
  hasOwnId = false;
  /** Settles when the last opening that was begun has ended. */
  lastOpening: Promise<unknown> = Promise.resolve();
  #tablets: Tablets | undefined;

  private constructor(db: Store, name: string) {
    this.db = db;
    this.name = name;
    this.space = Space.named('table', name);
    this.cells = this.space.inner('cells');
    this.index = new CellIndex(db, this.space.inner('index'));
  }

  static of(db: Store, name: string): Storage {
    const byName = storages.get(db) ?? new Map<string, Storage>();
    const storage = byName.get(name) ?? new Storage(db, name);
    storages.set(db, byName.set(name, storage));
    return storage;
  }

  /** A store that only reads may not have the table until a later `refresh`. */
  get tablets(): Tablets {
    if (this.#tablets !== undefined) return this.#tablets;
    const settings = readSettings(this.db, this);
    this.#tablets = settings && new Tablets(settings.patterns);
    return this.#tablets ?? NO_TABLETS;
  }

  set tablets(tablets: Tablets) {
    this.#tablets = tablets;
  }

  /** For a row and a column that have been checked. */
  keyOf(row: Key, column: Key): Key[] {
    return this.cells.key(this.tablets.of(column), row, column);
  }

  /** The table's cells as `reader` has them, from the index if that helps, and else from the tablets that matter. */
  sourceAt(reader: Reader): Source {
    const { tablets } = this;
    return (scope) => {
      const { rows, columns = [], search } = scope;
      const onlyRow = rows.find(({ only }) => only !== undefined)?.only;
      if (search !== undefined && onlyRow === undefined && readSettings(reader, this)?.indexed) {
        const placesFrom = new CellIndex(reader, this.space.inner('index')).find(search);
        if (placesFrom !== undefined) return new Scan((row) => this.#cellsAt(reader, placesFrom, row), scope);
      }
      const holds = (tablet: string, filters: readonly KeyFilter[]): boolean =>
        filters.some((filter) => tablets.mayHold(tablet, filter));
      const needed = tablets.names.filter((tablet) => columns.every((filters) => holds(tablet, filters)));
      return Merge.of(
        needed.map((tablet) => {
          const prefix = onlyRow === undefined ? this.cells.key(tablet) : this.cells.key(tablet, onlyRow);
          return new Scan((row) => this.#cellsIn(reader, prefix, this.cells.key(tablet, row)), scope);
        }),
      );
    };
  }

  *#cellsAt(reader: Reader, placesFrom: PlacesFrom, from: Key): Generator<Cell, void> {
    for (const [row, column] of placesFrom(from)) {
      const value = valueAt(reader, this.keyOf(row, column));
      // An ingest of deletes removes cells past the index, and leaves no sign of that.
      if (value !== undefined) yield [row, column, value];
    }
  }

  *#cellsIn(reader: Reader, prefix: Key[], from: Key[]): Generator<Cell, void> {
    const rowAt = this.cells.depth + 1;
    for (let after = from; ; ) {
      try {
        for (const [key, value] of reader.range({ prefix, gt: after })) {
          yield [(key as Key[])[rowAt], (key as Key[])[rowAt + 1], value];
        }
        return;
      } catch (error) {
        const value = new Unreadable(error);
        after = (error as { key: Key[] }).key;
        yield [after[rowAt], after[rowAt + 1], value];
      }
    }
  }
}
