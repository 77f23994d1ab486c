import type { RecordView } from '../codec/record.js';

/** Walks the records of a key range in one direction, one record a key. It starts before the first. */
export interface Cursor {
  /** The current record. It is good until the next call. */
  readonly record: RecordView;
  /** Moves on, and says whether there was a record to move to. */
  next(): boolean;
  /** Gives back its buffers. */
  close(): void;
}

/** The cursors over successive parts of one run or memtable layer, each opened when the one before has ended. */
export type CursorChain = () => Cursor | undefined;

/** A chain over `parts`, which are sorted and do not overlap. */
export function chainOver<T>(parts: readonly T[], reverse: boolean, open: (part: T) => Cursor): CursorChain {
  let taken = 0;
  return () => (taken === parts.length ? undefined : open(parts[reverse ? parts.length - ++taken : taken++]));
}
