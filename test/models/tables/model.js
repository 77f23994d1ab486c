// What tables should do, written plainly over lists of cells and with none of their code.

import { deepStrictEqual } from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import { compareKeys, Model } from '../../support/model.js';

const isNumeric = (value) => typeof value === 'bigint' || (typeof value === 'number' && !Number.isNaN(value));
const isObject = (value) => value?.constructor === Object;
const same = (a, b) => compareKeys(a, b) === 0;

export function meetsKey(condition, key) {
  if (condition === undefined) return true;
  if (typeof condition === 'function') return condition(key);
  return isObject(condition) ? new Model([[key]]).range(condition).length === 1 : same(condition, key);
}

function sameValue(a, b) {
  return isNumeric(a) && isNumeric(b) ? !(a < b || a > b) : isDeepStrictEqual(a, b);
}

function meetsValue(condition, value) {
  if (condition === undefined) return true;
  if (typeof condition === 'function') return condition(value);
  if (!isObject(condition)) return sameValue(condition, value);
  if ('eq' in condition) return sameValue(condition.eq, value);
  const typeOf = (each) => (isNumeric(each) ? 'numeric' : each instanceof Date ? 'date' : typeof each);
  return Object.entries(condition).every(([name, bound]) => {
    if (typeOf(bound) !== typeOf(value)) return false;
    if (name === 'prefix') return value.startsWith(bound);
    const order = typeof value === 'string' ? compareKeys(value, bound) : value < bound ? -1 : value > bound ? 1 : 0;
    return { gt: order > 0, gte: order >= 0, lt: order < 0, lte: order <= 0 }[name];
  });
}

export class ModelQuery {
  constructor(cells) {
    this.cells = cells;
  }

  select({ row, column, value }) {
    const found = this.cells.filter((cell) => meetsKey(column, cell[1]) && meetsValue(value, cell[2]));
    return new ModelQuery(this.cells.filter(([key]) => meetsKey(row, key) && hasRow(found, key)));
  }

  project(...columns) {
    return new ModelQuery(this.cells.filter((cell) => columns.some((column) => meetsKey(column, cell[1]))));
  }

  union(other) {
    const all = [...this.cells, ...other.cells].sort((a, b) => compareKeys(a.slice(0, 2), b.slice(0, 2)));
    const isTwin = (a, b) => same(a[0], b[0]) && same(a[1], b[1]) && sameValue(a[2], b[2]);
    return new ModelQuery(all.filter((cell, at) => !all.slice(Math.max(at - 16, 0), at).some((b) => isTwin(cell, b))));
  }

  join(other) {
    return new ModelQuery(
      this.union(other).cells.filter(([row]) => hasRow(this.cells, row) && hasRow(other.cells, row)),
    );
  }

  joinOn(column, other) {
    const references = this.project(column).cells.filter(([row], at, all) => at === 0 || !same(all[at - 1][0], row));
    const fetched = references.flatMap(([row, , target]) =>
      other.cells.filter(([key]) => isDeepStrictEqual(key, target)).map((cell) => [row, [column, cell[1]], cell[2]]),
    );
    return this.join(new ModelQuery(fetched));
  }
}

function hasRow(cells, key) {
  return cells.some(([row]) => same(row, key));
}

/** Has a table's write methods, for deltas that `+` combines. */
export class ModelTable {
  #cells = new Model();

  write(changes) {
    for (const [kind, row, column, value] of changes) this.#cells[kind === 'set' ? 'put' : kind]([row, column], value);
  }

  deleteRows(condition) {
    this.#cells = new Model(this.#cells.range().filter(([[row]]) => !meetsKey(condition, row)));
  }

  deleteRow(row) {
    this.deleteRows(row);
  }

  get(row, column) {
    return this.#cells.get([row, column]);
  }

  get cells() {
    return this.#cells.range().map(([place, value]) => [...place, value]);
  }
}

function termOf(value) {
  if (isNumeric(value)) return Number(value);
  if (typeof value === 'string') return [...value].slice(0, 64).join('');
  if (value instanceof Uint8Array) return value.subarray(0, 64);
  if (value instanceof Date) return ['date', value.getTime()];
  return typeof value === 'boolean' ? value : value === null ? ['null'] : ['other'];
}

export function indexKeysOf(db, name) {
  return Array.from(db.keys({ under: ['table', name, 'index'] }), (key) => key.slice(3));
}

/** Checks the stored index against the layout in the docs. A query would not show an entry too many. */
export function checkIndex(db, name, cells, message) {
  const expected = cells.flatMap(([row, column, value]) => [
    ['columns', column, row],
    ['values', termOf(value), [row, column]],
    ['pairs', [column, termOf(value)], row],
  ]);
  deepStrictEqual(indexKeysOf(db, name), expected.sort(compareKeys), message);
}
