// Writes to a table. A cell and its entries in the index always change in one batch, and nothing is awaited between
// reading the old value and committing that batch.

import { oneOf } from '../../engine/checks.js';
import { invalidOption } from '../../engine/errors.js';
import type { Batch, Key, Store } from '../../index.js';
import type { PartBounds } from '../space.js';
import { KeyFilter } from './key-filter.js';
import { compare, isSame } from './keys.js';
import type { Storage } from './storage.js';
import { type Cell, readable, Unreadable, valueAt } from './values.js';

export type Operand<V> = Parameters<Batch<Key, V>['delta']>[1];

export type Change<R extends Key = Key, C extends Key = Key, V = unknown> =
  readonly ['set', R, C, V] | readonly ['delta', R, C, Operand<V>] | readonly ['delete', R, C];

/** All that one call does to one cell. Undefined stands for no cell. */
interface Edit {
  readonly row: Key;
  readonly column: Key;
  readonly key: Key;
  readonly before: unknown;
  /** The value that `operands` are applied to. */
  after: unknown;
  operands: unknown[];
}

export function writeChanges(storage: Storage, given: Iterable<Change>): Promise<void> {
  if (typeof given?.[Symbol.iterator] !== 'function') throw invalidOption('changes', 'a list of changes', given);
  const changes = [...given];
  const batch = storage.db.batch();
  for (const change of changes) addChange(storage, batch, change);
  if (!storage.keepsIndex) return batch.commit();

  for (const edit of editsOf(storage, changes)) {
    const { row, column, key, before, operands } = edit;
    const after = operands.reduce((value, operand) => combined(storage.db, [row, column, value], operand), edit.after);
    // The index needs the result of a delta, so the cell gets it as a plain value, which no merge can round differently.
    if (operands.length > 0) batch.put(key, after);
    storage.index.update(batch, row, column, before, after);
  }
  return batch.commit();
}

export function deleteRows(storage: Storage, bounds: PartBounds): Promise<void> {
  const { db, space, cells, tablets, index, keepsIndex } = storage;
  const ranges = tablets.names.map((tablet) => cells.inner(tablet).boundsToDelete(bounds));
  const rows = new KeyFilter('row', bounds);
  const batch = db.batch();
  if (!keepsIndex || Object.keys(bounds).length === 0) {
    for (const range of keepsIndex ? [...ranges, space.inner('index').bounds()] : ranges) batch.deleteRange(range);
    return batch.commit();
  }
  // The cells have to be read anyway, and many small range deletes would slow the reads of the writes that follow.
  // They may be gone only by a write that can still fail. So as to fail with it, the batch deletes a key that no cell has.
  batch.delete(cells.key());
  const cursor = storage.sourceAt(db)({ rows: [rows] });
  try {
    for (; cursor.row !== undefined; cursor.advance()) {
      if (cursor.cell === undefined) continue;
      const [row, column, value] = cursor.cell;
      index.update(batch.delete(storage.keyOf(row, column)), row, column, value, undefined);
    }
  } finally {
    cursor.close();
  }
  return batch.commit();
}

function addChange(storage: Storage, batch: Batch, change: Change): void {
  if (!Array.isArray(change)) throw invalidOption('A change', "an array such as ['set', row, column, value]", change);
  const kind = oneOf('The first element of a change', change[0] ?? null, ['set', 'delta', 'delete']);
  const key = storage.keyOf(change[1], change[2]);
  if (kind === 'set') batch.put(key, change[3]);
  else if (kind === 'delta') batch.delta(key, change[3]);
  else batch.delete(key);
}

function editsOf(storage: Storage, changes: Change[]): Edit[] {
  const edits: Edit[] = [];
  // The sort is stable, so the changes of one cell stay in their order.
  for (const [kind, row, column, value] of changes.sort((a, b) => compare(a[1], b[1]) || compare(a[2], b[2]))) {
    let edit = edits.at(-1);
    if (edit === undefined || !isSame(edit.row, row) || !isSame(edit.column, column)) {
      const key = storage.keyOf(row, column);
      const before = valueAt(storage.db, key);
      edit = { row, column, key, before, after: before, operands: [] };
      edits.push(edit);
    }
    if (kind === 'delta') edit.operands.push(value);
    else {
      edit.after = kind === 'set' ? value : undefined;
      edit.operands = [];
    }
  }
  return edits;
}

function combined(db: Store, cell: Cell, operand: unknown): unknown {
  const value = readable(cell);
  try {
    return db.combine(value, operand);
  } catch (error) {
    throw new Unreadable(error).errorAt(cell[0], cell[1]);
  }
}
