// The date as the engine sees it. Timers keep their own time.

/** It stands still, at `now`, for as long as it is installed. */
export class FakeClock {
  #real;

  constructor(now = 1_700_000_000_000) {
    this.now = now;
  }

  install() {
    this.#real = Date.now;
    Date.now = () => this.now;
    return this;
  }

  remove() {
    Date.now = this.#real;
  }

  /** Installs it for as long as `work` takes. */
  async during(work) {
    this.install();
    try {
      return await work();
    } finally {
      this.remove();
    }
  }
}
