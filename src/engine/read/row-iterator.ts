import type { Bound } from '../codec/range.js';
import { DELETE } from '../codec/record.js';
import { DELETED_RECORD_WASTE, SEEK_WASTE } from '../compaction/read-sampler.js';
import type { Query } from '../config/query.js';
import { MergeCursor } from '../fold/merge-cursor.js';
import { refuseWhileRunning } from '../fold/operators.js';
import { asReadError, closed } from '../util/errors.js';
import { BaseRows } from '../util/rows.js';
import { passOver } from './counting.js';
import { keyOf, rowValue } from './decode.js';
import type { View } from './view.js';

/** An iterator or snapshot, which `close` takes its view from. */
export interface ViewHolder {
  revoke(): void;
}

export class RowIterator<T> extends BaseRows<T> implements ViewHolder {
  #view: View | undefined;
  readonly #query: Query;
  readonly #withValues: boolean;
  readonly #holders: Set<ViewHolder>;
  #cursor: MergeCursor | undefined;
  #left: number;
  #revoked = false;
  #waste = 0;
  /** Where the scan began, which is where a merge would help the next one like it. */
  #firstKey: Bound | undefined;

  constructor(view: View, query: Query, withValues: boolean, holders: Set<ViewHolder>) {
    super();
    this.#view = view.hold();
    this.#query = query;
    this.#withValues = withValues;
    this.#left = query.limit;
    this.#holders = holders.add(this);
  }

  next(): IteratorResult<T> {
    const view = this.#view;
    if (this.#revoked) throw closed('store');
    if (view === undefined || this.#left === 0) return this.return();
    const { operator } = view.context;
    refuseWhileRunning(operator);
    try {
      const cursor = this.#cursor ?? this.#open(view);
      while (cursor.next()) {
        const { record } = cursor;
        this.#firstKey ??= record.bound;
        if (record.tag === DELETE) {
          this.#waste += DELETED_RECORD_WASTE;
          continue;
        }
        const value = (this.#withValues ? [keyOf(record), rowValue(record, operator)] : keyOf(record)) as T;
        // Callers who take exactly `limit` rows, as destructuring does, may never ask again.
        if (--this.#left === 0) this.return();
        return { value, done: false };
      }
    } catch (error) {
      this.return();
      throw asReadError(error, view.context.path);
    }
    return this.return();
  }

  return(): IteratorResult<T> {
    const view = this.#view;
    if (view !== undefined) {
      refuseWhileRunning(view.context.operator);
      this.#view = undefined;
      this.#cursor?.close();
      this.#holders.delete(this);
      view.release();
      const key = this.#firstKey;
      if (key !== undefined && view.context.sampler.add(this.#waste)) view.context.sampler.name(key);
    }
    return { value: undefined, done: true };
  }

  revoke(): void {
    this.#revoked = true;
    this.return();
  }

  #open(view: View): MergeCursor {
    const { reverse, offset } = this.#query;
    const range = offset === 0 ? this.#query.range : passOver(view, this.#query.range, reverse, offset).rest;
    const { chains, runs } = view.contents(range, reverse);
    for (const run of runs) chains.push(view.chainOf(run, reverse));
    this.#waste = Math.max(runs.length - 1, 0) * SEEK_WASTE;
    this.#cursor = new MergeCursor(chains, reverse, this.#withValues ? view.context.fold : undefined);
    return this.#cursor;
  }
}
