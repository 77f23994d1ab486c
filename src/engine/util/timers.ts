// Timers that keep real time under a test runner's fake ones. A write that waited for a fake timer would never settle.
// Only the date, by which rows expire, is the test's to set.

import { performance } from 'node:perf_hooks';
import timers from 'node:timers';

/**
 * Each is taken at load, so fakes that come later miss it. Those of Jest and vitest replace only the globals.
 * Sinon's may be in `node:timers` already, and then their clock has kept the original.
 */
function real<Name extends 'setImmediate' | 'setTimeout' | 'clearTimeout'>(name: Name): (typeof timers)[Name] {
  const found: (typeof timers)[Name] & { clock?: { [original: string]: (typeof timers)[Name] } } = timers[name];
  return found.clock?.[`_${name}`] ?? found;
}

export const setImmediate = real('setImmediate');
export const setTimeout = real('setTimeout');
export const clearTimeout = real('clearTimeout');

/** Like `queueMicrotask`, which can be faked too. What the callback throws is an uncaught exception. */
export function soon(callback: () => void): void {
  Promise.resolve()
    .then(callback)
    .catch((error) =>
      queueMicrotask(() => {
        throw error;
      }),
    );
}

/** Milliseconds since some fixed moment, for measuring how long things take. */
export const nowMs: () => number = performance.now.bind(performance);
