/** The time by which rows expire, in milliseconds since 1970. Within one opening of a store it never goes back. */
export class Clock {
  #last = 0;
  #isStopped = false;

  now(): number {
    if (!this.#isStopped) this.#last = Math.max(Date.now(), this.#last, 1);
    return this.#last;
  }

  /** Moves on to the present, and stays there until the next call. A read-only store shows one moment. */
  stop(): void {
    this.#isStopped = false;
    this.now();
    this.#isStopped = true;
  }
}
