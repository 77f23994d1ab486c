// A feed brings a run's records to the kernel: from arenas for a flush, or from a cursor for a repair.

import { type KeyRange, union } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import type { Group } from '../fold/fold.js';
import type { Kernel } from '../kernel/kernel.js';
import { BYTES_PER_SORTED, DONE, FOREIGN } from '../kernel/protocol.js';
import type { Span } from '../memtable/arena.js';
import type { StoredPage } from '../tree/stored-page.js';
import { Bytes, copy } from '../util/bytes.js';

export interface Feed {
  /** How much room it needs in the kernel. */
  readonly kernelBytes: number;
  /** `adds` says whether the operator is the one that the kernel knows. */
  begin(kernel: Kernel, adds: boolean): void;
  /** Runs the kernel for a while, and returns its status. MORE says that there is nothing to do but to go on. */
  next(kernel: Kernel): number;
  /** After FOREIGN, the records of that key. */
  group(kernel: Kernel): Group;
  /** After WHOLE_LEAF: counts that leaf into the tree, and returns it. */
  takeLeaf?(kernel: Kernel): StoredPage;
}

export function kernelBytesFor({ start, end, records }: Span): number {
  return end - start + records * BYTES_PER_SORTED;
}

export class ArenaFeed implements Feed {
  readonly kernelBytes: number;
  /** The range deletes among the records, once it has begun. */
  deletedRanges: KeyRange[] = [];
  readonly #record = new RecordView();

  /** `spans` are oldest first. */
  constructor(private readonly spans: readonly Span[]) {
    this.kernelBytes = spans.reduce((sum, span) => sum + kernelBytesFor(span), 0);
  }

  begin(kernel: Kernel, adds: boolean): void {
    const { calls, bytes } = kernel;
    calls.beginFlush(adds);
    const first = calls.unused();
    let [next, count] = [first, 0];
    for (const { memory, start, end, records } of this.spans) {
      copy(new Bytes(memory), start, end, bytes, next);
      next += end - start;
      count += records;
    }
    calls.sortArena(first, next, count, Math.ceil(next / 8 + 1) * 8);
    const rangeAt = (_: unknown, index: number): KeyRange => kernel.view(calls.flushedRange(index), this.#record).range;
    this.deletedRanges = union(Array.from({ length: calls.flushedRangeCount() }, rangeAt));
  }

  next({ calls }: Kernel): number {
    return calls.writeFlushed();
  }

  group(kernel: Kernel): Group {
    const { calls } = kernel;
    return { size: calls.flushGroupSize(), record: (age) => kernel.view(calls.flushGroupRecord(age), this.#record) };
  }
}

/** Walks records that are in order already, one a key. */
export interface Cursor {
  readonly record: RecordView;
  next(): boolean;
}

export function cursorFeed(cursor: Cursor): Feed {
  const group = { size: 1, record: () => cursor.record };
  return { kernelBytes: 0, begin() {}, next: () => (cursor.next() ? FOREIGN : DONE), group: () => group };
}
