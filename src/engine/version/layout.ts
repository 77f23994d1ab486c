import { type Bound, type KeyRange, narrow, ROWS, within } from '../codec/range.js';
import { type Interval, intervalOf, shareOf, sweep, total } from './interval.js';
import { BASE_ID, type Version } from './version.js';

/** Sizes are exact for an interval that is a whole tree, and estimates for a part of one. */
export interface IntervalLayout {
  /** Where it lies in the key space, from 0 to 1. A place is the share of all the bytes that have lower keys. */
  from: number;
  to: number;
  bytes: number;
  /** With those that delete a key, and those that a newer run hides, but without the ids of writes. */
  records: number;
}

export interface RunLayout {
  /** Whether it is the base level. */
  base: boolean;
  bytes: number;
  records: number;
  intervals: IntervalLayout[];
}

/** The runs that hold anything in a range, newest first. */
export function layoutOf(version: Version, range: KeyRange): RunLayout[] {
  const runs = version.runs
    .map(({ id, intervals }) => ({ base: id === BASE_ID, intervals: within(intervals, range) }))
    .filter(({ intervals }) => intervals.length > 0);
  const bytesBelow = new Map<Bound, number>();
  let bytes = 0;
  sweep(
    runs.flatMap(({ intervals }) => intervals),
    (stretch, over) => {
      const parts = Array.from(over, (interval) => narrow(interval, stretch));
      bytesBelow.set(stretch.low, bytes);
      bytes += total(parts, 'bytes');
      bytesBelow.set(stretch.high, bytes);
    },
  );
  const placeOf = (bound: Bound): number => (bytesBelow.get(bound) as number) / (bytes || 1);
  return runs.map(({ base, intervals }) => ({
    base,
    ...sizeOf(intervals),
    intervals: intervals.map((each) => ({ from: placeOf(each.low), to: placeOf(each.high), ...sizeOf([each]) })),
  }));
}

function sizeOf(intervals: readonly Interval[]): { bytes: number; records: number } {
  const records = within(intervals, ROWS).reduce((sum, interval) => {
    const { tree } = interval;
    return sum + ((tree.records - tree.ids) * shareOf(interval)) / shareOf(narrow(intervalOf(tree), ROWS));
  }, 0);
  return { bytes: Math.round(total(intervals, 'bytes')), records: Math.round(records) };
}
