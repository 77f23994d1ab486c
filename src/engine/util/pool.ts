/**
 * Buffers kept for the next use. Memory that is merely dropped stays taken until a full collection, and fresh memory
 * costs a page fault every 4 KiB.
 */
export class Pool<T> {
  readonly #kept: T[] = [];

  constructor(
    private readonly most: number,
    private readonly make: () => T,
  ) {}

  take(): T {
    return this.#kept.pop() ?? this.make();
  }

  empty(): void {
    this.#kept.length = 0;
  }

  give(spare: T): void {
    if (this.#kept.length < this.most) this.#kept.push(spare);
  }
}
