import { type Bound, readBound } from '../codec/range.js';
import type { Claim } from '../config/write-options.js';
import type { View } from '../read/view.js';
import type { Health } from '../status/health.js';

/** Lets exactly one of the writes with an id apply. Looking an id up is the one exception to "no write reads". */
export class IdClaims {
  /** The writes that have taken effect, but may yet be taken back or are not durable. */
  readonly #unsettled = new Map<Bound, Promise<void>>();

  constructor(
    private readonly view: () => View,
    private readonly health: Health,
  ) {}

  /** If a write has had the id, resolves once that one is durable, and rejects if it is taken back. */
  earlier({ key }: Claim): Promise<void> | undefined {
    const unsettled = this.#unsettled.get(readBound(key, 0, key.length));
    if (unsettled !== undefined) return unsettled;
    // What a store that has failed shows may never reach the disk.
    if (this.health.failure !== undefined) return Promise.reject(this.health.failure);
    return this.view().has(key) ? Promise.resolve() : undefined;
  }

  /** Takes the promise of the write that has just claimed an id. */
  note({ key }: Claim, written: Promise<void>): void {
    const bound = readBound(key, 0, key.length);
    const settle = (): boolean => this.#unsettled.delete(bound);
    this.#unsettled.set(bound, written);
    written.then(settle, settle);
  }
}
