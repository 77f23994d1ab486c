import { nowMs as realNowMs, setImmediate } from './timers.js';

/** Long work lets the event loop turn this often, so that timers, sockets and workers' results get through. */
export const TURN_MS = 4;

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Tells work that would otherwise keep the thread when it is time to let the event loop turn. */
export class TimeSlice {
  #steps = 0;
  #startMs: number;

  /** Where steps are quicker than a look at the clock, it looks once in `stepsPerLook`. */
  constructor(
    private readonly stepsPerLook: number,
    private readonly nowMs: () => number = realNowMs,
  ) {
    this.#startMs = nowMs();
  }

  isOver(steps: number = 1): boolean {
    this.#steps += steps;
    if (this.#steps < this.stepsPerLook) return false;
    this.#steps = 0;
    return this.nowMs() - this.#startMs > TURN_MS;
  }

  /** Lets the event loop turn, and begins the next slice. */
  async yield(): Promise<void> {
    await nextTurn();
    this.restart();
  }

  restart(): void {
    this.#startMs = this.nowMs();
  }
}
