import type { Host } from '../fs/host.js';
import type { Signal } from '../util/deferred.js';

const PERIOD_MS = 500;

/** Tells whether a store is being written. Its timer runs only while it is, and never keeps the process alive. */
export class Activity {
  /** Whether a whole period has passed without a write. */
  isIdle = true;
  /** How many periods have ended. Each end is signalled. */
  periods = 0;
  #wasWritten = false;
  #cancel: (() => void) | undefined;
  #isStopped = false;

  constructor(
    private readonly host: Host,
    private readonly changed: Signal,
  ) {}

  /** Cheap enough for every write. */
  note(): void {
    if (this.isIdle) this.#beginPeriod();
    else this.#wasWritten = true;
  }

  stop(): void {
    this.#isStopped = true;
    this.isIdle = false;
    this.#cancel?.();
  }

  #beginPeriod(): void {
    this.isIdle = this.#wasWritten = false;
    if (this.#isStopped) return;
    this.#cancel = this.host.after(PERIOD_MS, false, () => {
      if (this.#wasWritten) this.#beginPeriod();
      else this.isIdle = true;
      this.periods++;
      this.changed.notify();
    });
  }
}
