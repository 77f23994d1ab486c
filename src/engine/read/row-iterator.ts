import type { Query } from '../config/query.js';
import { refuseWhileRunning } from '../fold/operators.js';
import { MAX_CHUNK_ROWS } from '../kernel/protocol.js';
import { asReadError, closed } from '../util/errors.js';
import { BaseRows } from '../util/rows.js';
import { decodeChunk } from './chunk-decoder.js';
import { passOver } from './counting.js';
import { Scan } from './scan.js';
import type { View } from './view.js';

/** Most scans are short, so the first chunk has one row, and each is this many times as long as the last. */
const CHUNK_GROWTH = 4;

/** An iterator or snapshot, which `close` takes its view from. */
export interface ViewHolder {
  revoke(): void;
}

export class RowIterator<T> extends BaseRows<T> implements ViewHolder {
  #view: View | undefined;
  readonly #query: Query;
  readonly #withValues: boolean;
  readonly #holders: Set<ViewHolder>;
  #scan: Scan | undefined;
  /** The rows of the last chunk, and how many of them have been given. */
  #rows: unknown[] = [];
  #given = 0;
  #chunkRows = 1;
  #left: number;
  #revoked = false;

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
    refuseWhileRunning(view.context.operator);
    if (this.#given === this.#rows.length && !this.#readRows(view)) return this.return();
    const value = this.#rows[this.#given++] as T;
    // Callers who take exactly `limit` rows, as destructuring does, may never ask again.
    if (--this.#left === 0) this.return();
    return { value, done: false };
  }

  return(): IteratorResult<T> {
    const view = this.#view;
    if (view !== undefined) {
      refuseWhileRunning(view.context.operator);
      this.#view = undefined;
      this.#rows = [];
      this.#scan?.close();
      this.#holders.delete(this);
      view.release();
    }
    return { value: undefined, done: true };
  }

  revoke(): void {
    this.#revoked = true;
    this.return();
  }

  /** Returns whether there were any more. A bad row throws only once those before it have been given. */
  #readRows(view: View): boolean {
    const operator = this.#withValues ? view.context.operator : undefined;
    const rows: unknown[] = [];
    try {
      const scan = this.#scan ?? this.#open(view);
      while (rows.length === 0 && !scan.hasEnded && scan.failure === undefined) {
        scan.next(Math.min(this.#chunkRows, this.#left), (chunk) => decodeChunk(chunk, operator, rows));
      }
      if (rows.length === 0 && scan.failure !== undefined) throw scan.failure.error;
    } catch (error) {
      this.return();
      throw asReadError(error, view.context.path);
    }
    this.#chunkRows = Math.min(this.#chunkRows * CHUNK_GROWTH, MAX_CHUNK_ROWS);
    this.#rows = rows;
    this.#given = 0;
    return rows.length > 0;
  }

  #open(view: View): Scan {
    const { reverse, offset } = this.#query;
    const range = offset === 0 ? this.#query.range : passOver(view, this.#query.range, reverse, offset).rest;
    this.#scan = new Scan(view, range, reverse, this.#withValues ? 'rows' : 'keys');
    return this.#scan;
  }
}
