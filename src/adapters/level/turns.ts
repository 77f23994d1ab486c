import { setImmediate } from 'node:timers/promises';

export const ROWS_PER_TURN = 1000;
let rowsSinceTurn = 0;

/** The store reads synchronously, but programs written for Level count on the event loop turning between reads. */
export function afterReading<T>(rows: number, result: T): T | Promise<T> {
  rowsSinceTurn += rows;
  if (rowsSinceTurn < ROWS_PER_TURN) return result;
  rowsSinceTurn = 0;
  return setImmediate(result);
}
