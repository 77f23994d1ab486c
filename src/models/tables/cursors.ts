// A query runs as a tree of cursors over cells, in the order of row and then column. None holds more than a cell or two,
// so memory depends neither on the number of rows nor on the width of one.

import type { Key } from '../../index.js';
import type { KeyFilter } from './key-filter.js';
import { canBeRow, compare, greater, isSame, LEAST_KEY } from './keys.js';
import type { ValueFilter } from './value-filter.js';
import { type Cell, comparable, isSameValue, readable } from './values.js';

/** After this many cells, a new search for a row is cheaper than reading on. */
const CELLS_BEFORE_SEEK = 8;

/** The cells that are wanted. It is handed down to the tables, which choose their tablets or the index by it. */
export interface Scope {
  /** A row passes all of these. */
  readonly rows: readonly KeyFilter[];
  /** A column passes at least one filter of each list. */
  readonly columns?: readonly (readonly KeyFilter[])[];
  /** What a `select` is looking for. */
  readonly search?: { readonly column?: KeyFilter; readonly value?: ValueFilter };
}

/** Opens a cursor over the cells that are in scope. */
export type Source = (scope: Scope) => Cursor;

function isInScope({ rows, columns = [], search }: Scope, cell: Cell): boolean {
  for (const filter of rows) if (!filter.test(cell[0])) return false;
  for (const filters of columns) if (!filters.some((filter) => filter.test(cell[1]))) return false;
  return search?.value === undefined || search.value.test(readable(cell));
}

/**
 * Every move is short. One that finds nothing ends at a row with no cell, which says only that all earlier rows are
 * done. That is also how a cursor starts, so it reads nothing until it is advanced.
 */
export abstract class Cursor {
  /** Undefined at the end. */
  row: Key | undefined = LEAST_KEY;
  cell: Cell | undefined;

  abstract advance(): void;
  abstract close(): void;
  protected abstract skipTo(row: Key): void;

  /** Leaves out the rows before `row`. */
  seek(row: Key): void {
    if (this.row !== undefined && compare(this.row, row) < 0) this.skipTo(row);
  }

  protected show(row: Key | undefined, cell?: Cell): void {
    this.row = row;
    this.cell = cell;
  }
}

/** Cells in order, from a row on. */
type CellsFrom = (row: Key) => Generator<Cell, void>;

/** The cells that are in scope, among those of a tablet or those that the index points to. */
export class Scan extends Cursor {
  readonly #cellsFrom: CellsFrom;
  readonly #scope: Scope;
  #cells: Generator<Cell, void> | undefined;

  constructor(cellsFrom: CellsFrom, scope: Scope) {
    super();
    this.#cellsFrom = cellsFrom;
    this.#scope = scope;
    this.row = scope.rows.reduce((row, { least }) => greater(row, least), LEAST_KEY);
  }

  advance(): void {
    this.#cells ??= this.#cellsFrom(this.row as Key);
    this.#arrive(this.#cells.next().value as Cell | undefined);
  }

  close(): void {
    this.#cells?.return();
    this.#cells = undefined;
  }

  protected skipTo(row: Key): void {
    for (let count = 0; this.#cells !== undefined && count < CELLS_BEFORE_SEEK; count++) {
      const cell = this.#cells.next().value as Cell | undefined;
      if (cell !== undefined && compare(cell[0], row) < 0) continue;
      this.#arrive(cell);
      return;
    }
    this.close();
    this.show(this.#endsBefore(row) ? undefined : row);
  }

  #arrive(cell: Cell | undefined): void {
    if (cell !== undefined && isInScope(this.#scope, cell)) this.show(cell[0], cell);
    else this.show(cell === undefined || this.#endsBefore(cell[0]) ? undefined : cell[0]);
  }

  #endsBefore(row: Key): boolean {
    return this.#scope.rows.some((filter) => filter.endsBefore(row));
  }
}

/**
 * The cells of all the parts, in the rows where every guard has a cell. With no guards that is a union. With the parts
 * as their own guards it is a merge join, and with a search as the guard, a selection.
 */
export class Merge extends Cursor {
  readonly #parts: readonly Cursor[];
  readonly #guards: readonly Cursor[];
  readonly #inputs: readonly Cursor[];
  /** The last row that all the guards let through. */
  #admitted: Key | undefined;
  /** The input that has to move for this cursor to move. */
  #due: Cursor | undefined;
  /** What has been given for a row and column that several parts have. */
  #given: Cell[] = [];

  constructor(parts: readonly Cursor[], guards: readonly Cursor[] = []) {
    super();
    this.#parts = parts;
    this.#guards = guards;
    this.#inputs = [...new Set([...parts, ...guards])];
  }

  static of(parts: readonly Cursor[], guards: readonly Cursor[] = []): Cursor {
    return parts.length === 1 && guards.length === 0 ? parts[0] : new Merge(parts, guards);
  }

  advance(): void {
    this.#due?.advance();
    this.#settle();
  }

  close(): void {
    for (const input of this.#inputs) input.close();
  }

  protected skipTo(row: Key): void {
    for (const input of this.#inputs) input.seek(row);
    this.#settle();
  }

  #settle(): void {
    let first: Cursor | undefined;
    for (const part of this.#parts) {
      if (part.row !== undefined && (first === undefined || comesBefore(part, first))) first = part;
    }
    this.#due = first;
    if (first?.row === undefined) this.show(undefined);
    else if (this.#guards.length > 0 && !isAt(first, this.#admitted)) this.#align(first.row);
    else this.show(first.row, first.cell === undefined || this.#isRepeat(first.cell) ? undefined : first.cell);
  }

  /** Moves all inputs up to the one that is furthest on, which skips what cannot match. */
  #align(from: Key): void {
    const guards = this.#guards;
    if (guards.some((guard) => guard.row === undefined)) {
      this.show(undefined);
      return;
    }
    const row = guards.reduce((furthest, guard) => greater(furthest, guard.row), from);
    for (const input of this.#inputs) input.seek(row);
    const aligned = guards.every((guard) => isAt(guard, row));
    this.#due = aligned ? guards.find((guard) => guard.cell === undefined) : undefined;
    if (aligned && this.#due === undefined) this.#admitted = row;
    this.show(row);
  }

  #isRepeat(cell: Cell): boolean {
    if (this.#given.length > 0 && !isSamePlace(this.#given[0], cell)) this.#given = [];
    if (this.#given.some((given) => isSameValue(given[2], cell[2]))) return true;
    const isContested = this.#parts.some((part) => part.cell && part.cell !== cell && isSamePlace(part.cell, cell));
    // A copy, since the caller may change what it is given.
    if (isContested) this.#given.push([structuredClone(cell[0]), structuredClone(cell[1]), comparable(cell[2])]);
    return false;
  }
}

/** For each row whose reference is the key of a row in another query, the cells of that row, as `[column, theirs]`. */
export class Lookup extends Cursor {
  readonly #references: Cursor;
  readonly #openRow: (row: Key) => Cursor;
  readonly #scope: Scope;
  /** The last reference that was followed, and where it led. */
  #followed: Cell | undefined;
  #target: Cursor | undefined;

  constructor(references: Cursor, openRow: (row: Key) => Cursor, scope: Scope) {
    super();
    this.#references = references;
    this.#openRow = openRow;
    this.#scope = scope;
  }

  advance(): void {
    const references = this.#references;
    const target = this.#target;
    if (target?.row !== undefined) {
      target.advance();
      const [row, column] = this.#followed as Cell;
      const cell = target.cell && ([row, [column, target.cell[1]], target.cell[2]] as Cell);
      this.show(row, cell && isInScope(this.#scope, cell) ? cell : undefined);
      return;
    }
    this.#leaveTarget();
    if (references.cell !== undefined && !isAt(references, this.#followed?.[0])) {
      this.#followed = references.cell;
      const key = readable(references.cell);
      if (canBeRow(key)) this.#target = this.#openRow(key);
    } else if (references.row !== undefined) references.advance();
    this.show(references.row);
  }

  close(): void {
    this.#leaveTarget();
    this.#references.close();
  }

  protected skipTo(row: Key): void {
    this.#leaveTarget();
    this.#references.seek(row);
    this.show(this.#references.row);
  }

  #leaveTarget(): void {
    this.#target?.close();
    this.#target = undefined;
  }
}

function isAt({ row }: Cursor, wanted: Key | undefined): boolean {
  return row !== undefined && wanted !== undefined && isSame(row, wanted);
}

function isSamePlace(a: Cell, b: Cell): boolean {
  return isSame(a[1], b[1]) && isSame(a[0], b[0]);
}

/** Within a row, a cursor with no cell comes first, because its next may be in any column. */
function comesBefore(a: Cursor, b: Cursor): boolean {
  const order = compare(a.row as Key, b.row as Key);
  if (order !== 0) return order < 0;
  return b.cell !== undefined && (a.cell === undefined || compare(a.cell[1], b.cell[1]) < 0);
}
