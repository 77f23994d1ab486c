/** Counts who holds something, starting with whoever made it, and frees it when the last lets go. */
export class RefCount {
  #count = 1;

  constructor(private readonly free: () => void) {}

  hold(): this {
    // Going on would free it twice, which for a version removes files that are in use.
    if (this.#count === 0) throw new Error('What has been freed cannot be held.');
    this.#count++;
    return this;
  }

  release(): void {
    if (--this.#count === 0) this.free();
  }
}
