import { Fold } from '../fold/fold.js';
import type { Operator } from '../fold/operators.js';
import { ArenaPool } from './arena-pool.js';
import { Memtable } from './memtable.js';

/** Makes the memtables of one store. */
export class MemtablePool {
  readonly #arenas: ArenaPool;
  /** Not the readers' own, because a memtable's records are folded in the middle of a read's fold. */
  readonly #fold: Fold;

  constructor(memtableBytes: number, operator: Operator) {
    this.#arenas = new ArenaPool(memtableBytes, operator.kernelRules);
    this.#fold = new Fold(operator);
  }

  create(log: number): Memtable {
    return new Memtable(log, this.#arenas, this.#fold);
  }

  empty(): void {
    this.#arenas.empty();
  }
}
