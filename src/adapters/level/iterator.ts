import { AbstractIterator } from 'abstract-level';
import type { Bounds, Rows, Snapshot, Store } from '../../index.js';
import { boundsOf, type Data, type Format, inFormat, type LevelBounds } from './data.js';
import { levelError, rethrow } from './errors.js';
import { LevelSnapshot } from './snapshot.js';
import { afterReading } from './turns.js';

export interface IteratorOptions extends LevelBounds {
  reverse: boolean;
  keys?: boolean;
  values?: boolean;
  keyEncoding: Format;
  valueEncoding: Format;
  snapshot?: LevelSnapshot;
  signal?: AbortSignal;
  highWaterMarkBytes?: number;
}

/** So that one call does not hold up the event loop. */
const MAX_ROWS_PER_CALL = 1000;

type Entry = [Data | undefined, Data | undefined];

/** `limit` is kept by the base class. */
export class LevelIterator<Database> extends AbstractIterator<Database, Data, Data> {
  readonly #options: IteratorOptions;
  readonly #bounds: Bounds<Uint8Array>;
  /** A seek starts a new scan, which has to see the same rows. */
  readonly #reader: Snapshot<Uint8Array>;
  /** Where the next scan starts, or undefined after a seek to a key out of bounds. */
  #start: Bounds<Uint8Array> | undefined;
  #rows: Rows<Uint8Array | [Uint8Array, unknown]> | undefined;
  #failure: unknown;

  constructor(db: Database, store: Store<Uint8Array>, options: IteratorOptions) {
    const bounds = boundsOf(options);
    const reader = LevelSnapshot.readerOf(options.snapshot, store);
    super(db, options);
    this.#options = options;
    this.#start = this.#bounds = bounds;
    this.#reader = reader ?? store.snapshot();
  }

  async _next(): Promise<Entry | undefined> {
    if (this.#options.signal) await this.#heedSignal();
    return afterReading(1, this.#read());
  }

  async _nextv(size: number): Promise<Entry[]> {
    if (this.#options.signal) await this.#heedSignal();
    const entries: Entry[] = [];
    let room = this.#options.highWaterMarkBytes ?? Infinity;
    do {
      const entry = this.#read();
      if (entry === undefined) break;
      entries.push(entry);
      room -= (entry[0]?.length ?? 0) + (entry[1]?.length ?? 0);
    } while (entries.length < Math.min(size, MAX_ROWS_PER_CALL) && room >= 0);
    return afterReading(entries.length + 1, entries);
  }

  _seek(target: Data): void {
    const { gt, gte, lt, lte } = this.#bounds;
    const from = boundsOf(this.#options.reverse ? { lte: target } : { gte: target });
    const order = (bound: Uint8Array): number => Buffer.compare((from.gte ?? from.lte) as Uint8Array, bound);
    const isOutside =
      (gt && order(gt) <= 0) || (gte && order(gte) < 0) || (lt && order(lt) >= 0) || (lte && order(lte) > 0);
    this.#rows?.return();
    this.#rows = this.#failure = undefined;
    this.#start = isOutside ? undefined : { ...this.#bounds, ...from };
  }

  async _close(): Promise<void> {
    this.#rows?.return();
    if (!this.#options.snapshot) this.#reader.close();
  }

  #read(): Entry | undefined {
    const { keys, values, keyEncoding, valueEncoding, reverse } = this.#options;
    if (this.#start === undefined) return undefined;
    try {
      // A scan that has failed is over, and asking again must not make that look like the end of the rows.
      if (this.#failure !== undefined) throw this.#failure;
      this.#rows ??= this.#reader[values === false ? 'keys' : 'range']({ ...this.#start, reverse });
      const { done, value: row } = this.#rows.next();
      if (done) return undefined;
      if (!Array.isArray(row)) return [inFormat(row, keyEncoding), undefined];
      return [keys === false ? undefined : inFormat(row[0], keyEncoding), inFormat(row[1], valueEncoding)];
    } catch (error) {
      this.#failure = error;
      return rethrow(error);
    }
  }

  /** Waits a moment first, so that a read which was begun can still be aborted. */
  async #heedSignal(): Promise<void> {
    await undefined;
    if (!this.#options.signal?.aborted) return;
    throw Object.assign(levelError('LEVEL_ABORTED', 'The iterator was aborted by its signal.'), { name: 'AbortError' });
  }
}
