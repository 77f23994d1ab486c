import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Rows } from '../../index.js';

/** `for await` lets the event loop run once in this many rows. */
const ROWS_PER_TURN = 512;

/** Rows made from those of a store. A generator alone would not free `sources` if it were left before its first row. */
export class DerivedRows<T> implements Rows<T> {
  readonly #rows: Generator<T>;
  readonly #sources: readonly Disposable[];

  constructor(rows: Generator<T>, sources: readonly Disposable[]) {
    this.#rows = rows;
    this.#sources = sources;
  }

  next(): IteratorResult<T> {
    try {
      const row = this.#rows.next();
      return row.done ? this.return() : row;
    } catch (error) {
      this.return();
      throw error;
    }
  }

  return(): IteratorResult<T> {
    for (const source of this.#sources) source[Symbol.dispose]();
    return this.#rows.return(undefined);
  }

  [Symbol.iterator](): this {
    return this;
  }

  [Symbol.dispose](): void {
    this.return();
  }

  async *[Symbol.asyncIterator](): AsyncIterableIterator<T> {
    let count = 0;
    for (const row of this) {
      yield row;
      if (++count % ROWS_PER_TURN === 0) await nextTurn();
    }
  }
}

// Gives rows the iterator helpers, where Node has them.
Object.setPrototypeOf(DerivedRows.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));

export function* mapped<T, U>(rows: Iterable<T>, map: (row: T) => U): Generator<U> {
  for (const row of rows) yield map(row);
}

export function* sliced<T>(rows: Iterable<T>, offset: number, limit: number): Generator<T> {
  if (limit === 0) return;
  for (const row of rows) {
    if (offset-- > 0) continue;
    yield row;
    if (--limit === 0) return;
  }
}
