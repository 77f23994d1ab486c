// Writes to a table. A cell and its entries in the index always change in one batch, and nothing is awaited between
// reading the old value and committing that batch.

import { oneOf } from '../../engine/checks.js';
import { invalidOption } from '../../engine/errors.js';
import type { Batch, Key } from '../../index.js';
import type { PartBounds } from '../space.js';
import { KeyFilter } from './key-filter.js';
import { compare, isSame } from './keys.js';
import type { Storage } from './storage.js';
import { readable, valueAt } from './values.js';

export type Operand<V> = Parameters<Batch<Key, V>['delta']>[1];

export type Change<R extends Key = Key, C extends Key = Key, V = unknown> =
  readonly ['set', R, C, V] | readonly ['delta', R, C, Operand<V>] | readonly ['delete', R, C];

/** All that one call does to one cell. Undefined stands for no cell. */
interface Edit {
  readonly row: Key;
  readonly column: Key;
  readonly key: Key;
  readonly before: unknown;
  /** The value, once `operands` have been applied to it. */
  after: unknown;
  operands: unknown[];
}

export function writeChanges(storage: Storage, given: Iterable<Change>): Promise<void> {
  if (typeof given?.[Symbol.iterator] !== 'function') throw invalidOption('changes', 'a list of changes', given);
  const changes = [...given];
  const batch = storage.db.batch();
  for (const change of changes) addChange(storage, batch, change);
  if (!storage.keepsIndex) return batch.commit();

  const edits = editsOf(storage, changes);
  const commit = (): Promise<void> => {
    for (const { row, column, before, after } of edits) storage.index.update(batch, row, column, before, after);
    return batch.commit();
  };
  const sums = edits.filter(({ operands }) => operands.length > 0);
  return sums.length === 0 ? commit() : withSums(storage, batch, sums, commit);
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

/**
 * The index needs the result of a delta, and only the store knows its operator. So each delta is first tried on a
 * scratch key, and the cell then gets the result as a plain value, which no later merge can round differently.
 */
function withSums(storage: Storage, batch: Batch, sums: readonly Edit[], commit: () => Promise<void>): Promise<void> {
  const { db } = storage;
  const scratch = storage.space.inner('scratch');
  const stampKey = scratch.key('stamp');
  const stamp = Math.random();
  const trial = db.batch().put(stampKey, stamp);
  batch.delete(stampKey);
  for (const [slot, { row, column, after, operands }] of sums.entries()) {
    const key = scratch.key(slot);
    if (after === undefined) trial.delete(key);
    else trial.put(key, readable([row, column, after]));
    for (const operand of operands) trial.delta(key, operand);
    batch.delete(key);
  }
  const tried = trial.commit();
  // A store that has no room refuses a write by its promise alone. The scratch keys may then hold an older trial.
  if (valueAt(db, stampKey) !== stamp) return tried;
  try {
    for (const [slot, edit] of sums.entries()) {
      edit.after = readable([edit.row, edit.column, valueAt(db, scratch.key(slot))]);
      batch.put(edit.key, edit.after);
    }
    const committed = commit();
    return committed === tried ? committed : Promise.all([tried, committed]).then(() => {});
  } catch (error) {
    // Nothing of the table's has changed, so it does not matter whether these writes last.
    Promise.allSettled([tried, db.deleteRange(scratch.bounds())]);
    throw error;
  }
}
