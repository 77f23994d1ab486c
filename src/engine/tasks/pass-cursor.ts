import { type Bound, byLow, EVERYTHING, firstIndex, type KeyRange, within } from '../codec/range.js';
import { DELETE, RecordView, type Tag, UPDATE } from '../codec/record.js';
import { type Cursor, type CursorChain, chainOver } from '../fold/cursor.js';
import { type Fold, settle } from '../fold/fold.js';
import { MergeCursor } from '../fold/merge-cursor.js';
import type { TreeCache } from '../tree/tree-cache.js';
import { TreeCursor } from '../tree/tree-cursor.js';
import type { TreeWriter } from '../tree/tree-writer.js';
import type { Interval } from '../version/interval.js';

/** One input of a pass: sorted intervals, which with `as` are another store's rows. */
export interface Input extends KeyRange {
  readonly intervals: readonly Interval[];
  readonly as: Tag | undefined;
}

/** A merge that can hand over a leaf whole when no other input has a key in its range. */
export class PassCursor extends MergeCursor {
  /** Copies the leaf that the current record begins, if it may, and returns how many bytes that was. */
  copyLeaf(into: TreeWriter, bottom: boolean): number {
    const sole = this.soleCursor as TreeCursor | RowCursor | undefined;
    if (sole === undefined || sole.reader.index !== 0) return 0;
    const cursor = sole instanceof RowCursor ? sole.inner : sole;
    const { plain, deletes } = cursor.tree.info;
    const unchanged = sole instanceof RowCursor ? plain && (bottom || sole.as === UPDATE) : !bottom || deletes === 0;
    const page = unchanged ? cursor.wholeLeafBefore(this.runnerUp) : undefined;
    if (page === undefined) return 0;
    into.copyLeaf(page, cursor.reader);
    return page.bodyEnd - page.bodyStart;
  }
}

/**
 * Cursors that together merge `inputs`, given newest first, with at most `fanIn` of them open at a time. There may be
 * more inputs than that, as long as no more lie over any one key.
 */
export function* passCursors(
  inputs: readonly Input[],
  fanIn: number,
  treeCache: TreeCache,
  fold: Fold,
): Generator<Cursor> {
  const chainOf = ({ intervals, as }: Input, range: KeyRange): CursorChain =>
    chainOver(within(intervals, range), false, (interval) => {
      const cursor = new TreeCursor(treeCache.tree(interval.tree), interval, false, false);
      return as === undefined ? cursor : new RowCursor(cursor, as);
    });
  const byKey = inputs.toSorted(byLow);
  for (let low: Bound = EVERYTHING.low; low < EVERYTHING.high; ) {
    const start = low;
    const ahead = byKey.filter((input) => input.high > start);
    const begun = firstIndex(ahead.length, (index) => ahead[index].low > start);
    const range = { low, high: ahead[Math.max(fanIn, begun)]?.low ?? EVERYTHING.high };
    const open = inputs.filter((input) => input.low < range.high && input.high > range.low);
    yield new PassCursor(
      open.map((input) => chainOf(input, range)),
      false,
      fold,
    );
    low = range.high;
  }
}

/** The rows of a tree that has nothing beneath it, as records with a new tag. */
class RowCursor implements Cursor {
  readonly record = new RecordView();
  readonly reader: TreeCursor['reader'];

  constructor(
    readonly inner: TreeCursor,
    readonly as: Tag,
  ) {
    this.reader = inner.reader;
  }

  next(): boolean {
    const { inner, record } = this;
    do if (!inner.next()) return false;
    while (inner.record.tag === DELETE);
    record.copyFrom(inner.record);
    settle(record);
    record.tag = this.as;
    if (this.as === DELETE) record.valueEnd = record.valueStart;
    return true;
  }

  close(): void {
    this.inner.close();
  }
}
