/** A promise, and the means to settle it. */
export class Deferred {
  resolve!: () => void;
  reject!: (error: unknown) => void;
  readonly promise = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}

/** A condition variable: `notify` wakes all who wait, and they look for themselves at what has changed. */
export class Signal {
  #next: Deferred | undefined;

  wait(): Promise<void> {
    this.#next ??= new Deferred();
    return this.#next.promise;
  }

  notify(): void {
    this.#next?.resolve();
    this.#next = undefined;
  }
}
