import { HEADER_BYTES } from '../codec/record.js';
import { Pool } from '../util/pool.js';
import { Arena } from './arena.js';

/** This many memtables may wait for their flush, beside the one being filled. */
export const MAX_SEALED = 3;
/** More than this is spread over several arenas. */
export const MAX_ARENA = { bytes: 256 * 1024 * 1024, records: 1 << 22 };

/** Room for the batch that takes a memtable past its limits. Memory that is never touched costs nothing. */
const SLACK = { bytes: 4 * 1024 * 1024, records: 1 << 16 };
/** A record costs memory in the index and in a flush. A reader may have to wait while the unindexed ones are indexed. */
const BYTES_PER = { record: 48, unindexed: 128 };
const MIN_RECORD_LIMIT = 1 << 18;

/** Makes arenas, and reuses them: shared memory is freed only once every thread has collected garbage. */
export class ArenaPool {
  /** A memtable is full when it reaches any of these. */
  readonly limits: { readonly bytes: number; readonly records: number; readonly unindexed: number };
  readonly #maxBytes: number;
  readonly #maxRecords: number;
  readonly #spares = new Pool(MAX_SEALED + 1, () => new Arena(this.#maxBytes, this.#maxRecords, this.rules));

  /** `rules` are the operator's `kernelRules`. */
  constructor(
    memtableBytes: number,
    private readonly rules: Uint8Array,
  ) {
    const limitAt = (bytesEach: number): number => Math.max(Math.ceil(memtableBytes / bytesEach), MIN_RECORD_LIMIT);
    this.limits = { bytes: memtableBytes, records: limitAt(BYTES_PER.record), unindexed: limitAt(BYTES_PER.unindexed) };
    this.#maxBytes = memtableBytes + Math.min(memtableBytes, SLACK.bytes);
    this.#maxRecords = Math.min(this.limits.records + SLACK.records, Math.ceil(this.#maxBytes / HEADER_BYTES));
  }

  /** An empty one with room for so much. One that follows a `full` one is larger than that, so that they stay few. */
  take(bytes: number, records: number, full: Arena | undefined): Arena {
    const maxBytes = Math.max(bytes, this.#maxBytes, Math.min(2 * (full?.maxBytes ?? 0), MAX_ARENA.bytes));
    const maxRecords = Math.max(records, this.#maxRecords, Math.min(2 * (full?.maxRecords ?? 0), MAX_ARENA.records));
    return this.#isUsual(maxBytes, maxRecords) ? this.#spares.take() : new Arena(maxBytes, maxRecords, this.rules);
  }

  give(arenas: readonly Arena[]): void {
    for (const arena of arenas.filter(({ maxBytes, maxRecords }) => this.#isUsual(maxBytes, maxRecords))) {
      arena.clear();
      this.#spares.give(arena);
    }
  }

  empty(): void {
    this.#spares.empty();
  }

  #isUsual(maxBytes: number, maxRecords: number): boolean {
    return maxBytes === this.#maxBytes && maxRecords === this.#maxRecords;
  }
}
