import type { Query } from '../config/query.js';
import { refuseWhileRunning } from '../fold/operators.js';
import { MAX_CHUNK_ROWS } from '../kernel/protocol.js';
import { asReadError, closed } from '../util/errors.js';
import { BaseRows } from '../util/rows.js';
import type { Readable, Scanning } from './readable.js';

/** Most scans are short. Unless a small limit says more, the first chunk has one row, and each has this many times more. */
const CHUNK_GROWTH = 4;

/** An iterator or snapshot, which `close` takes its view from. */
export interface ViewHolder {
  revoke(): void;
}

export class RowIterator<T> extends BaseRows<T> implements ViewHolder {
  #view: Readable | undefined;
  readonly #query: Query;
  readonly #withValues: boolean;
  readonly #holders: Set<ViewHolder>;
  #scan: Scanning | undefined;
  /** How many rows of the scan's chunk have been given. */
  #given = 0;
  #chunkRows: number;
  #left: number;
  #revoked = false;

  constructor(view: Readable, query: Query, withValues: boolean, holders: Set<ViewHolder>) {
    super();
    this.#view = view.hold();
    this.#query = query;
    this.#withValues = withValues;
    this.#left = query.limit;
    this.#chunkRows = query.limit <= MAX_CHUNK_ROWS ? query.limit : 1;
    this.#holders = holders.add(this);
  }

  next(): IteratorResult<T> {
    const view = this.#view;
    if (this.#revoked) throw closed('store');
    if (view === undefined || this.#left === 0) return this.return();
    refuseWhileRunning(view.context.operator);
    let value: T | undefined;
    try {
      value = this.#nextRow(view) as T | undefined;
    } catch (error) {
      this.return();
      throw asReadError(error, view.context.path);
    }
    if (value === undefined) return this.return();
    // Callers who take exactly `limit` rows, as destructuring does, may never ask again.
    if (--this.#left === 0) this.return();
    return { value, done: false };
  }

  return(): IteratorResult<T> {
    const view = this.#view;
    if (view !== undefined) {
      refuseWhileRunning(view.context.operator);
      this.#view = undefined;
      this.#scan?.close();
      this.#scan = undefined;
      this.#holders.delete(this);
      view.release();
    }
    return { value: undefined, done: true };
  }

  revoke(): void {
    this.#revoked = true;
    this.return();
  }

  #nextRow(view: Readable): unknown {
    const scan = this.#scan ?? this.#open(view);
    const { chunk } = scan;
    while (this.#given >= chunk.size) {
      if (this.#given++ === chunk.size && scan.extra !== undefined) return scan.extra;
      if (scan.failure !== undefined) throw scan.failure.error;
      if (scan.hasEnded) return undefined;
      scan.fill(Math.min(this.#chunkRows, this.#left));
      this.#chunkRows = Math.min(this.#chunkRows * CHUNK_GROWTH, MAX_CHUNK_ROWS);
      this.#given = 0;
    }
    const row = this.#given++;
    return this.#withValues ? [chunk.key(row), chunk.value(row, view.context.operator)] : chunk.key(row);
  }

  #open(view: Readable): Scanning {
    const { reverse, offset } = this.#query;
    const range = offset === 0 ? this.#query.range : view.passOver(this.#query.range, reverse, offset).rest;
    this.#scan = view.scan(range, reverse, this.#withValues ? 'rows' : 'keys');
    return this.#scan;
  }
}
