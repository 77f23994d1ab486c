import { Fold } from '../fold/fold.js';
import type { Operator } from '../fold/operators.js';
import { Bytes } from '../util/bytes.js';
import { Pool } from '../util/pool.js';
import { Memtable } from './memtable.js';

/** This many memtables may wait for their flush, beside the one being filled. */
export const MAX_SEALED = 3;
/** Room for the record that takes a memtable past its size. Memory that is never touched costs nothing. */
const MAX_SLACK_BYTES = 4 * 1024 * 1024;

/** Makes memtables, and reuses their arenas: shared memory is freed only once every thread has collected garbage. */
export class MemtablePool {
  readonly #capacity: number;
  readonly #arenas = new Pool(MAX_SEALED + 1, () => Bytes.allocateShared(this.#capacity));
  /** Not the readers' own, because a memtable may be sorted in the middle of a read's fold. */
  readonly #fold: Fold;

  constructor(memtableBytes: number, operator: Operator) {
    this.#capacity = memtableBytes + Math.min(memtableBytes, MAX_SLACK_BYTES);
    this.#fold = new Fold(operator);
  }

  create(log: number): Memtable {
    const arena = this.#arenas.take();
    arena.length = 0;
    return new Memtable(log, arena, this.#fold, () => arena.capacity === this.#capacity && this.#arenas.give(arena));
  }

  empty(): void {
    this.#arenas.empty();
  }
}
