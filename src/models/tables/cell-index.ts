// The index is three multimaps. Each gives its rows in order, so a search for one column or value streams into a merge.
//
//   columns   column          -> row
//   values    term            -> [row, column]
//   pairs     [column, term]  -> row

import type { Batch, Key, Reader, Rows } from '../../index.js';
import { Multimap } from '../multimap/multimap.js';
import type { PartBounds, Space } from '../space.js';
import type { Scope } from './cursors.js';
import { compare, isSame } from './keys.js';
import { termOf } from './values.js';

/** The entries for a range of columns or values are not in the order of rows. Up to this many are sorted in memory. */
const MAX_SORTED = 10_000;

type Place = readonly [row: Key, column: Key];

/** The places of cells in order, from a row on. Each call must ask for a later row than the last. */
export type PlacesFrom = (row: Key) => Iterable<Place>;

export class CellIndex {
  readonly #columns: Multimap;
  readonly #values: Multimap<Key, Place>;
  readonly #pairs: Multimap<readonly [column: Key, term: Key]>;

  constructor(reader: Reader, space: Space) {
    this.#columns = new Multimap(reader, space.inner('columns'));
    this.#values = new Multimap(reader, space.inner('values'));
    this.#pairs = new Multimap(reader, space.inner('pairs'));
  }

  /** Adds to a batch what follows from a change of one cell. Undefined stands for no cell. */
  update(batch: Batch, row: Key, column: Key, before: unknown, after: unknown): void {
    if (before !== undefined) {
      const term = termOf(before);
      if (after !== undefined && isSame(term, termOf(after))) return;
      if (after === undefined) this.#columns.in(batch).remove(column, row);
      this.#values.in(batch).remove(term, [row, column]);
      this.#pairs.in(batch).remove([column, term], row);
    }
    if (after !== undefined) {
      const term = termOf(after);
      if (before === undefined) this.#columns.in(batch).add(column, row);
      this.#values.in(batch).add(term, [row, column]);
      this.#pairs.in(batch).add([column, term], row);
    }
  }

  /** Places that include all the cells that a search is for, or undefined if the index cannot narrow it down. */
  find({ column, value }: NonNullable<Scope['search']>): PlacesFrom | undefined {
    const only = column?.only;
    if (only !== undefined) {
      const inPairs = value?.terms && this.#findPairs(only, value.terms);
      return inPairs ?? ((from) => inColumn(this.#columns.values(only, { gte: from }), only));
    }
    const inValues = value?.terms && this.#findValues(value.terms);
    return inValues ?? (column && sorted(this.#columns, column.bounds, (found, row) => [row, found]));
  }

  #findPairs(column: Key, [low, high]: readonly [Key, Key]): PlacesFrom | undefined {
    if (isSame(low, high)) return (from) => inColumn(this.#pairs.values([column, low], { gte: from }), column);
    return sorted(this.#pairs, { gte: [column, low], lte: [column, high] }, (_, row) => [row, column]);
  }

  #findValues([low, high]: readonly [Key, Key]): PlacesFrom | undefined {
    if (isSame(low, high)) return (from) => this.#values.values(low, { gte: [from] });
    return sorted(this.#values, { gte: low, lte: high }, (_, place) => place);
  }
}

function* inColumn(rows: Rows<Key>, column: Key): Generator<Place> {
  for (const row of rows) yield [row, column];
}

function sorted<K extends Key, V extends Key>(
  multimap: Multimap<K, V>,
  bounds: PartBounds<K>,
  placeOf: (key: K, value: V) => Place,
): PlacesFrom | undefined {
  if (multimap.count({ ...bounds, limit: MAX_SORTED + 1 }) > MAX_SORTED) return undefined;
  const places = Array.from(multimap.range(bounds), ([key, value]) => placeOf(key, value));
  places.sort((a, b) => compare(a[0], b[0]) || compare(a[1], b[1]));
  let next = 0;
  return function* (from) {
    while (next < places.length && compare(places[next][0], from) < 0) next++;
    while (next < places.length) yield places[next++];
  };
}
