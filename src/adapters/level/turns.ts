import { TimeSlice } from '../../engine/util/turns.js';

const slice = new TimeSlice(64);

/** The store reads synchronously, but programs written for Level count on the event loop turning between reads. */
export function afterReading<T>(rows: number, result: T): T | Promise<T> {
  return slice.isOver(rows) ? slice.yield().then(() => result) : result;
}
