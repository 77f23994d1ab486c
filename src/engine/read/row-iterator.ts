import type { Bound } from '../codec/range.js';
import { DELETE } from '../codec/record.js';
import { DELETED_RECORD_WASTE, SEEK_WASTE } from '../compaction/read-sampler.js';
import type { Query } from '../config/query.js';
import { MergeCursor } from '../fold/merge-cursor.js';
import { refuseWhileRunning } from '../fold/operators.js';
import { RunfoldError } from '../util/errors.js';
import { nextTurn } from '../util/steps.js';
import { TURN_MS } from '../write/write-controller.js';
import { passOver } from './counting.js';
import { asReadError, keyOf, rowValue } from './decode.js';
import type { View } from './view.js';

/** Rows in order, as they were at the call. It keeps its files until it ends or is left, as `for…of` does on `break`. */
export interface Rows<T> extends IterableIterator<T>, Disposable {
  return(): IteratorResult<T>;
  /** The same rows for `for await`, which lets the event loop run in between. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T>;
}

/** Something that holds a view, and that `close` takes it from. */
export interface Borrower {
  revoke(): void;
}

export function closed(what: 'store' | 'snapshot'): RunfoldError {
  return new RunfoldError('RUNFOLD_CLOSED', `The ${what} is closed. Finish using it before you close it.`);
}

/** `for await` looks at the clock once in this many rows. */
const ROWS_PER_CHECK = 64;

export class RowIterator<T> implements Rows<T>, Borrower {
  #view: View | undefined;
  readonly #query: Query;
  readonly #withValues: boolean;
  readonly #borrowers: Set<Borrower>;
  #cursor: MergeCursor | undefined;
  #left: number;
  #revoked = false;
  #waste = 0;
  /** Where the scan began, which is where a merge would help the next one like it. */
  #firstKey: Bound | undefined;

  constructor(view: View, query: Query, withValues: boolean, borrowers: Set<Borrower>) {
    this.#view = view.hold();
    this.#query = query;
    this.#withValues = withValues;
    this.#left = query.limit;
    this.#borrowers = borrowers.add(this);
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
      this.#borrowers.delete(this);
      view.release();
      const key = this.#firstKey;
      if (key !== undefined) view.noteWaste(this.#waste, () => key);
    }
    return { value: undefined, done: true };
  }

  revoke(): void {
    this.#revoked = true;
    this.return();
  }

  [Symbol.iterator](): this {
    return this;
  }

  [Symbol.dispose](): void {
    this.return();
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    let count = 0;
    let lastTurnMs = performance.now();
    const rows: AsyncIterableIterator<T> = {
      next: async () => {
        const row = this.next();
        if (++count % ROWS_PER_CHECK === 0 && performance.now() - lastTurnMs > TURN_MS) {
          await nextTurn();
          lastTurnMs = performance.now();
        }
        return row;
      },
      return: async () => this.return(),
      [Symbol.asyncIterator]: () => rows,
    };
    return rows;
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

// Gives rows `map`, `filter`, `toArray` and the other iterator helpers, where Node has them.
Object.setPrototypeOf(RowIterator.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
