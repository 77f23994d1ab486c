import { openOn } from '../../dist/engine/db/open.js';
import { whenCombining } from '../fixtures/nosy.js';
import { Mirror } from '../support/mirror.js';
import { Random } from '../support/random.js';
import { Draws, WORKLOADS } from '../support/workloads.js';
import { SimulatedHost } from './host.js';
import { setupOf } from './setups.js';

/** The user's code that runs inside a trial's calls, and the second store that it uses, on a disk that never fails. */
export class Callbacks {
  #setup;
  #random;
  #other;
  #depth = 0;
  /** The first failure in a callback. The store may swallow it, or pass it to no caller. */
  #failure;

  constructor(seed) {
    this.#setup = setupOf(seed);
    this.#random = new Random(-seed);
  }

  /** `expectRefusal` calls the trial's store, from inside its operator. */
  async start(expectRefusal) {
    const { workload, callsBack, options } = this.#setup;
    if (!callsBack && workload.operator.name !== 'nosy') return;
    const random = this.#random;
    const draws = new Draws(WORKLOADS[callsBack ? 'sums' : 'texts'], random, () => random.below(200));
    // Its model does not follow the trial's clock, so its ids would expire unseen.
    draws.claim = () => undefined;
    const other = new Mirror(draws);
    const otherOptions = { ...options, memtableBytes: 1 << 17, operator: draws.workload.operator };
    other.db = await openOn(new SimulatedHost(random), '/other', otherOptions);
    this.#other = other;
    // So many that they are sorted in one go, by the code that a flush uses too.
    if (!callsBack) other.burst(1100);
    whenCombining(() =>
      this.#sometimes(0.02, () => {
        if (!callsBack) return other.read();
        other.meddle();
        expectRefusal();
      }),
    );
  }

  /** A callback that now and then uses the other store, or calls `meddle`. Undefined unless the setup calls back. */
  hook(meddle) {
    if (!this.#setup.callsBack) return undefined;
    return () => this.#sometimes(0.5, () => (this.#random.chance(0.7) ? meddle() : this.#other.meddle()));
  }

  throwIfFailed() {
    if (this.#failure !== undefined) throw this.#failure;
  }

  check() {
    this.throwIfFailed();
    this.#other?.checkAll();
  }

  async stop() {
    whenCombining(undefined);
    this.#depth = Infinity;
    await this.#other?.db.close();
  }

  #sometimes(share, work) {
    if (this.#depth > 2 || !this.#random.chance(share)) return;
    this.#depth++;
    try {
      work();
    } catch (error) {
      this.#failure ??= error;
    }
    this.#depth--;
  }
}
