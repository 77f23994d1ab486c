// Work that waits (for a sync, or for the event loop) is written once, as a generator that yields each wait. It
// usually runs in the background, but must also run to its end at once for a caller who never lets the loop turn.

import { nextTurn } from './turns.js';

export interface Wait {
  now(): void;
  later(): Promise<void>;
}

export type Steps<T = void> = Generator<Wait, T, void>;

/** Lets the event loop turn, where it can. */
export const PAUSE: Wait = { now() {}, later: nextTurn };

export function runNow<T>(steps: Steps<T>): T {
  let step = steps.next();
  while (!step.done) {
    try {
      step.value.now();
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next();
  }
  return step.value;
}

export async function runLater<T>(steps: Steps<T>): Promise<T> {
  let step = steps.next();
  while (!step.done) {
    step = await step.value.later().then(
      () => steps.next(),
      (error) => steps.throw(error),
    );
  }
  return step.value;
}
