// Writes to a table. A cell and its entries in the index always change in one batch, and nothing is awaited between
// reading the old value and committing that batch. The caller's changes are all copied before that read, so none of
// its getters can come between either, and the store refuses any call from its operator.

import { checkBoundsToDelete, oneOf, refuseExtra, refuseOptions } from '../../engine/util/checks.js';
import { invalidOption, RunfoldError } from '../../engine/util/errors.js';
import type { Batch, Key, Store } from '../../index.js';
import type { PartBounds } from '../space.js';
import { KeyFilter } from './key-filter.js';
import { checkKey, compare, isSame } from './keys.js';
import type { Storage } from './storage.js';
import { takeValue, Unfit } from './take-value.js';
import { type Cell, readable, Unreadable, valueAt } from './values.js';

export type Operand<V> = Parameters<Batch<Key, V>['delta']>[1];

export type Change<R extends Key = Key, C extends Key = Key, V = unknown> =
  readonly ['set', R, C, V] | readonly ['delta', R, C, Operand<V>] | readonly ['delete', R, C];

const KINDS = ['set', 'delta', 'delete'] as const;

/** A change as it was read from the caller. */
type Taken = readonly [kind: Change[0], row: Key, column: Key, value: unknown];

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
  const batch = storage.db.batch();
  const changes: Taken[] = [];
  for (const change of given) {
    const taken = addChange(storage, batch, change);
    if (storage.keepsIndex) changes.push(taken);
  }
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
  const rows = new KeyFilter('row', checkBoundsToDelete(bounds));
  const { db, space, cells, tablets, index, keepsIndex } = storage;
  const batch = db.batch();
  if (!keepsIndex || Object.keys(rows.bounds).length === 0) {
    const ranges = tablets.names.map((tablet) => cells.inner(tablet).bounds(rows.bounds));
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

function addChange(storage: Storage, batch: Batch, change: Change): Taken {
  if (!Array.isArray(change)) throw invalidOption('A change', "an array such as ['set', row, column, value]", change);
  const kind = oneOf('The first element of a change', change[0] ?? null, KINDS) as Change[0];
  const [row, column] = [checkKey('row', change[1]), checkKey('column', change[2])];
  const key = storage.keyOf(row, column);
  const { 3: given, 4: extra } = change as readonly unknown[];
  refuseExtra(kind, extra);
  if (kind === 'delete') {
    refuseOptions(kind, given);
    batch.delete(key);
    return [kind, row, column, undefined];
  }
  // With no index, only the store reads it.
  const value = storage.keepsIndex ? takeValue(given) : given;
  if (value instanceof Unfit) {
    // The store has the words for it.
    batch.put(key, value.part);
    throw new RunfoldError('RUNFOLD_INVALID_VALUE', 'The value holds something that no cell can hold.');
  }
  if (kind === 'set') batch.put(key, value);
  else batch.delta(key, value);
  return [kind, row, column, value];
}

function editsOf(storage: Storage, changes: Taken[]): Edit[] {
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
