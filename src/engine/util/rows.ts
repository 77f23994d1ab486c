import { TimeSlice } from './turns.js';

/** Rows in order, as they were at the call. It keeps its files until it ends or is left, as `for…of` does on `break`. */
export interface Rows<T> extends IterableIterator<T>, Disposable {
  return(): IteratorResult<T>;
  /** The same rows for `for await`, which lets the event loop run in between. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T>;
}

/** The iterator protocols, for a store's rows and for what the data models make of them. */
export abstract class BaseRows<T> implements Rows<T> {
  abstract next(): IteratorResult<T>;
  abstract return(): IteratorResult<T>;

  /** A short piece of work toward the next row. It gives undefined if that takes more, so that a search can pause. */
  protected step(): IteratorResult<T> | undefined {
    return this.next();
  }

  [Symbol.iterator](): this {
    return this;
  }

  [Symbol.dispose](): void {
    this.return();
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    const slice = new TimeSlice(64);
    const rows: AsyncIterableIterator<T> = {
      next: async () => {
        for (;;) {
          const row = this.step();
          if (slice.isOver()) await slice.yield();
          if (row !== undefined) return row;
        }
      },
      return: async () => this.return(),
      [Symbol.asyncIterator]: () => rows,
    };
    return rows;
  }
}

// Gives rows `map`, `filter`, `toArray` and the other iterator helpers, where Node has them.
Object.setPrototypeOf(BaseRows.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
