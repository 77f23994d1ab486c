import type { Host } from '../fs/host.js';

/** A store counts as idle once a whole period of this length has passed without a write. */
const IDLE_MS = 500;
const FIRST_RETRY_MS = 50;
const LAST_RETRY_MS = 5000;

interface Listener {
  /** After each period in which there was a write, and the first without. */
  onPeriod(): void;
  onIdle(): void;
  onRetry(): void;
  onSoon(): void;
}

/** The things that a store does later. None of them keeps the process alive. */
export class Timers {
  readonly #host: Host;
  readonly #listener: Listener;
  readonly #cancels = new Map<'idle' | 'retry' | 'soon', () => void>();
  #active = false;
  #watching = false;
  #retryMs = FIRST_RETRY_MS;
  #lastRetryMs = -Infinity;
  #stopped = false;

  constructor(host: Host, listener: Listener) {
    this.#host = host;
    this.#listener = listener;
  }

  /** Cheap enough for every write. */
  noteActivity(): void {
    if (this.#watching) this.#active = true;
    else this.#watch();
  }

  /** While there is trouble, retries come at growing intervals. */
  noteTrouble(troubled: boolean): void {
    if (!troubled || this.#cancels.has('retry')) return;
    const isSameTrouble = this.#host.nowMs() - this.#lastRetryMs < LAST_RETRY_MS;
    this.#retryMs = isSameTrouble ? Math.min(2 * this.#retryMs, LAST_RETRY_MS) : FIRST_RETRY_MS;
    this.#set('retry', this.#retryMs, () => {
      this.#lastRetryMs = this.#host.nowMs();
      this.#listener.onRetry();
    });
  }

  /** Asks for one `onSoon`, however often it is called until then. */
  soon(): void {
    this.#set('soon', 0, () => this.#listener.onSoon());
  }

  stop(): void {
    this.#stopped = true;
    for (const cancel of this.#cancels.values()) cancel();
  }

  #watch(): void {
    this.#watching = true;
    this.#active = false;
    this.#set('idle', IDLE_MS, () => {
      this.#watching = false;
      this.#listener.onPeriod();
      if (this.#active) this.#watch();
      else this.#listener.onIdle();
    });
  }

  #set(name: 'idle' | 'retry' | 'soon', ms: number, callback: () => void): void {
    if (this.#stopped || this.#cancels.has(name)) return;
    const cancel = this.#host.after(ms, false, () => {
      this.#cancels.delete(name);
      callback();
    });
    this.#cancels.set(name, cancel);
  }
}
