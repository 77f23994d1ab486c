import { checkFields, refuseExtra, refuseExtraAfterKey } from '../../engine/util/checks.js';
import { invalidOption, RunfoldError } from '../../engine/util/errors.js';
import type { Key, Rows } from '../../index.js';
import { copyOf } from '../copies.js';
import { type Steps, Stream } from '../stream.js';
import type { Cursor } from './cursors.js';
import { type KeyCondition, KeyFilter } from './key-filter.js';
import { checkKey, isSame } from './keys.js';
import {
  joinOfRows,
  joinOnValue,
  Moment,
  type Plan,
  partOf,
  planOf,
  withColumns,
  withRows,
  withSearch,
} from './plan.js';
import { type ValueCondition, valueFilterOf } from './value-filter.js';
import { readable } from './values.js';

/** The rows whose key meets `row`, and which have a cell that meets both `column` and `value`. */
export interface Selection<R extends Key = Key, C extends Key = Key, V = unknown> {
  row?: KeyCondition<R>;
  column?: KeyCondition<C>;
  value?: ValueCondition<V>;
}

/**
 * Cells, by row and then by column. A query reads nothing until it is iterated, and can be iterated again. Each
 * iteration sees all its tables as they were when it began.
 */
export class Query<R extends Key = Key, C extends Key = Key, V = unknown> {
  readonly #plan: Plan;

  /** @internal */
  constructor(plan: Plan) {
    this.#plan = plan;
  }

  /** Keeps some rows, whole: `select({ column: 'age', value: { gte: 18 } })` */
  select(selection: Selection<R, C, V>): Query<R, C, V>;
  select(selection: Selection<R, C, V>, extra: unknown = undefined): Query<R, C, V> {
    refuseExtraAfterKey('select', extra);
    const conditions = checkFields('selection', selection, ['row', 'column', 'value']);
    for (const [name, condition] of Object.entries(conditions)) {
      // A variable that is undefined by mistake must not select everything.
      if (condition === undefined && Object.hasOwn(selection, name))
        throw invalidOption(name, 'a condition, or left out', condition);
    }
    const { row, column, value } = conditions;
    const plan = row === undefined ? this.#plan : withRows(this.#plan, new KeyFilter('row', row));
    if (column === undefined && value === undefined) return new Query(plan);
    return new Query(
      withSearch(plan, {
        column: column === undefined ? undefined : new KeyFilter('column', column),
        value: value === undefined ? undefined : valueFilterOf(value),
      }),
    );
  }

  /** Keeps the columns that meet any of the conditions: `project('name', { prefix: 'address.' })` */
  project(...columns: KeyCondition<C>[]): Query<R, C, V> {
    const filters = columns.map((column) => new KeyFilter('column', column));
    return new Query(withColumns(this.#plan, filters));
  }

  /** The rows that both have, with the cells of both. It is a merge join. */
  join<R2 extends Key, C2 extends Key, V2>(other: Query<R2, C2, V2>): Query<R, C | C2, V | V2>;
  join<R2 extends Key, C2 extends Key, V2>(
    other: Query<R2, C2, V2>,
    extra: unknown = undefined,
  ): Query<R, C | C2, V | V2> {
    refuseMore('join', extra);
    return new Query(joinOfRows(this.#plan, Query.#planOf(other)));
  }

  /** The rows whose value in `column` is the key of a row of `other`. They gain its cells, as `[column, theirs]`. */
  joinOn<R2 extends Key, C2 extends Key, V2>(column: C, other: Query<R2, C2, V2>): Query<R, C | [C, C2], V | V2>;
  joinOn<R2 extends Key, C2 extends Key, V2>(
    column: C,
    other: Query<R2, C2, V2>,
    extra: unknown = undefined,
  ): Query<R, C | [C, C2], V | V2> {
    refuseMore('joinOn', extra);
    const filter = new KeyFilter('column', checkKey('column', column));
    return new Query(joinOnValue(this.#plan, filter, Query.#planOf(other)));
  }

  /** The cells of both. One that both have comes once if the values are equal, and otherwise twice, this one's first. */
  union<R2 extends Key, C2 extends Key, V2>(other: Query<R2, C2, V2>): Query<R | R2, C | C2, V | V2>;
  union<R2 extends Key, C2 extends Key, V2>(
    other: Query<R2, C2, V2>,
    extra: unknown = undefined,
  ): Query<R | R2, C | C2, V | V2> {
    refuseMore('union', extra);
    return new Query(planOf(partOf(this.#plan), partOf(Query.#planOf(other))));
  }

  /** The same cells, a row at a time. `Object.fromEntries` or `new Map` takes a row's cells. */
  rows(): Rows<[row: R, cells: [column: C, value: V][]]>;
  rows(extra: unknown = undefined): Rows<[row: R, cells: [column: C, value: V][]]> {
    refuseExtra('rows', extra);
    return this.#run(rowSteps) as Rows<[R, [C, V][]]>;
  }

  [Symbol.iterator](): Rows<[row: R, column: C, value: V]> {
    return this.#run(cellSteps) as Rows<[R, C, V]>;
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<[row: R, column: C, value: V]> {
    return this[Symbol.iterator]()[Symbol.asyncIterator]();
  }

  #run(stepsOf: (cursor: Cursor) => Steps<unknown>): Rows<unknown> {
    const moment = new Moment();
    try {
      const cursor = partOf(this.#plan)(moment)({ rows: [] });
      return new Stream(stepsOf(cursor), () => {
        cursor.close();
        moment.close();
      });
    } catch (error) {
      moment.close();
      throw error;
    }
  }

  static #planOf(other: unknown): Plan {
    if (typeof other === 'object' && other !== null && #plan in other) return other.#plan;
    throw invalidOption('other', 'a table or a query', other);
  }
}

/** After the one other query of a call, where `map` adds an index. A query is iterable, so `refuseExtra` would pass it. */
function refuseMore(call: string, extra: unknown): void {
  if (extra instanceof Query) {
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', `${call}() takes one other query. Chain the calls for more.`);
  }
  if (typeof extra !== 'number') refuseExtra(call, extra);
}

// Keys are copied on the way out, because the cursors still compare with theirs.

function* cellSteps(cursor: Cursor): Steps<unknown> {
  for (; cursor.row !== undefined; cursor.advance()) {
    const { cell } = cursor;
    yield cell && [copyOf(cell[0]), copyOf(cell[1]), readable(cell)];
  }
}

function* rowSteps(cursor: Cursor): Steps<unknown> {
  while (cursor.row !== undefined) {
    const { row } = cursor;
    const cells: [Key, unknown][] = [];
    for (; cursor.row !== undefined && isSame(cursor.row, row); cursor.advance()) {
      if (cursor.cell !== undefined) cells.push([copyOf(cursor.cell[1]), readable(cursor.cell)]);
      yield undefined;
    }
    if (cells.length > 0) yield [copyOf(row), cells];
  }
}
