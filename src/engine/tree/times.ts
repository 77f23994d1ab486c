// What the manifest knows of the times in a tree. All are milliseconds since 1970.

import { DELETE, NEVER, type RecordView } from '../codec/record.js';

export interface Times {
  /** The least `first` of a record that needs what lies beneath it. */
  readonly first: number;
  readonly leastUntil: number;
  /** The same without the ids of writes. Until then, the tree's counts of live rows hold. */
  readonly leastRowUntil: number;
  readonly greatestUntil: number;
}

/** An ingest takes effect at its commit, long after its trees were written. So their records take their times from this. */
export interface Stamp {
  readonly first: number;
  /** For the records that have none of their own, or with `overrides` for all. */
  readonly until: number;
  readonly overrides: boolean;
}

interface Timed {
  readonly times?: Times;
  readonly stamp?: Stamp;
}

export function withStamp<T extends Timed>(tree: T, stamp: Stamp): T {
  const { first, until } = stamp;
  const own = stamp.overrides ? undefined : tree.times;
  const times = {
    first,
    leastUntil: Math.min(own?.leastUntil ?? NEVER, until),
    leastRowUntil: Math.min(own?.leastRowUntil ?? NEVER, until),
    greatestUntil: Math.max(own?.greatestUntil ?? 0, until),
  };
  return { ...tree, times, stamp };
}

/** As the kernel's sources do it. Returns false for a row that had expired before the ingest took effect, and so is no write. */
export function applyStamp(record: RecordView, stamp: Stamp | undefined): boolean {
  if (stamp === undefined || record.tag === DELETE) return true;
  record.setTimes(true, stamp.first, stamp.overrides || !record.isTimed ? stamp.until : record.until);
  return record.until > record.first;
}

/** The least of one of the times in some trees. */
export function leastOf(trees: readonly Timed[], field: 'first' | 'leastUntil' | 'leastRowUntil'): number {
  return trees.reduce((least, { times }) => Math.min(least, times?.[field] ?? NEVER), NEVER);
}
