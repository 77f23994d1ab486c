/**
 * Group commit. `run` resolves after a call that began no earlier than it did: a call under way may have missed the
 * caller's work, so all who come meanwhile share the next one.
 */
export class SharedCall {
  #current: Promise<void> | undefined;
  #next: Promise<void> | undefined;

  constructor(private readonly call: () => Promise<void>) {}

  get running(): boolean {
    return this.#current !== undefined;
  }

  run(): Promise<void> {
    if (this.#next !== undefined) return this.#next;
    if (this.#current === undefined) return this.#start();
    const start = (): Promise<void> => this.#start();
    this.#next = this.#current.then(start, start);
    return this.#next;
  }

  /** Resolves when no call is under way or waiting, however they end. */
  async settled(): Promise<void> {
    while (this.#current ?? this.#next) await (this.#next ?? this.#current)?.catch(() => {});
  }

  #start(): Promise<void> {
    this.#next = undefined;
    this.#current = this.call().finally(() => {
      this.#current = undefined;
    });
    return this.#current;
  }
}
