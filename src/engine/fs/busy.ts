// On Windows, a file or folder is busy while a virus scanner or an indexer looks at it, and so is a removed file that
// somebody still has open. The only cure is to try again.

import { setTimeout } from '../util/timers.js';
import { systemCode } from './file.js';

const BUSY_CODES = ['EPERM', 'EBUSY', 'EACCES'];
const MAX_PAUSE_MS = 128;

/** How long a call is retried: one that can be left undone, and one without which work would be lost. */
export const BUSY_WAIT_MS = { optional: 255, needed: 10_000 };

export function isBusy(error: unknown): boolean {
  return BUSY_CODES.includes(systemCode(error) ?? '');
}

/** Makes a call until it is not refused as busy, and yields the milliseconds to pause before each further try. */
export function* pausesWhileBusy(limitMs: number, call: () => void): Generator<number, void, void> {
  for (let pauseMs = 1, waitedMs = 0; ; pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
    try {
      call();
      return;
    } catch (error) {
      if (!isBusy(error) || waitedMs >= limitMs) throw error;
    }
    yield pauseMs;
    waitedMs += pauseMs;
  }
}

/** For code outside the engine, which has no `Folder`. */
export async function retryWhileBusy(call: () => void): Promise<void> {
  for (const pauseMs of pausesWhileBusy(BUSY_WAIT_MS.needed, call))
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
}
