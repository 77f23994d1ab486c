import { Bytes } from '../util/bytes.js';

/** Room for the record that takes a memtable past its size. Memory that is never touched costs nothing. */
const MAX_SLACK_BYTES = 4 * 1024 * 1024;

/**
 * Arenas for reuse. Shared memory is freed only once every thread that saw it has collected garbage, and fresh memory
 * costs a page fault every 4 KiB.
 */
export class ArenaPool {
  readonly #capacity: number;
  readonly #maxSpare: number;
  readonly #spare: Bytes[] = [];

  constructor(memtableBytes: number, maxSpare: number) {
    this.#capacity = memtableBytes + Math.min(memtableBytes, MAX_SLACK_BYTES);
    this.#maxSpare = maxSpare;
  }

  take(): Bytes {
    return this.#spare.pop() ?? Bytes.allocateShared(this.#capacity);
  }

  give(arena: Bytes): void {
    arena.length = 0;
    if (arena.capacity === this.#capacity && this.#spare.length < this.#maxSpare) this.#spare.push(arena);
  }

  empty(): void {
    this.#spare.length = 0;
  }
}
