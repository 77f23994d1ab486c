/** Counts who holds something, starting with whoever made it, and frees it when the last lets go. */
export class Holders {
  #count = 1;
  readonly #free: () => void;

  constructor(free: () => void) {
    this.#free = free;
  }

  hold(): this {
    this.#count++;
    return this;
  }

  release(): void {
    if (--this.#count === 0) this.#free();
  }
}
