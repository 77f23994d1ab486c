// A feed brings a run's records to the kernel: from an arena for a flush, or from a cursor for a repair.

import { type KeyRange, union } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import type { Cursor } from '../fold/cursor.js';
import type { Kernel } from '../kernel/kernel.js';
import { BYTES_PER_SORTED, DONE, FOREIGN, MORE } from '../kernel/protocol.js';
import type { StoredPage } from '../tree/format.js';
import { Bytes, copy, LINE_BYTES } from '../util/bytes.js';
import type { FlushTask } from './task.js';

export interface Feed {
  /** How many sources it merges at a time, and how much other room it needs in the kernel. */
  readonly sources: number;
  readonly kernelBytes: number;
  begin(kernel: Kernel): void;
  /** Runs the kernel for a while, and returns its status. MORE says that there is nothing to do but to go on. */
  next(kernel: Kernel): number;
  /** After FOREIGN: how many records the key has, and each of them, counted from the newest. */
  groupSize(kernel: Kernel): number;
  groupRecord(kernel: Kernel, age: number): RecordView;
  /** After WHOLE_LEAF: counts that leaf into the tree, and returns it. */
  takeLeaf?(kernel: Kernel): StoredPage;
}

export function malformedRecord(): RangeError {
  return new RangeError('a record is malformed, or keys are out of order');
}

export class ArenaFeed implements Feed {
  readonly sources = 0;
  readonly kernelBytes: number;
  /** The arena's range deletes, once it has begun. */
  deletedRanges: KeyRange[] = [];
  readonly #record = new RecordView();

  constructor(private readonly task: FlushTask) {
    const { start, end, records } = task.span;
    this.kernelBytes = end - start + records * BYTES_PER_SORTED + 4 * LINE_BYTES;
  }

  begin(kernel: Kernel): void {
    const { calls, bytes } = kernel;
    const { start, end, records } = this.task.span;
    const arena = calls.unused();
    const arenaEnd = arena + end - start;
    copy(new Bytes(this.task.arena), start, end, bytes, arena);
    if (calls.sortArena(arena, arenaEnd, records, Math.ceil(arenaEnd / 8 + 1) * 8) !== MORE) throw malformedRecord();
    const rangeAt = (_: unknown, index: number): KeyRange => kernel.view(calls.rangeDelete(index), this.#record).range;
    this.deletedRanges = union(Array.from({ length: calls.rangeDeleteCount() }, rangeAt));
  }

  next({ calls }: Kernel): number {
    return calls.runFlush();
  }

  groupSize({ calls }: Kernel): number {
    return calls.flushGroupSize();
  }

  groupRecord(kernel: Kernel, age: number): RecordView {
    return kernel.view(kernel.calls.flushGroupRecord(age), this.#record);
  }
}

/** Records that are in order already. */
export function cursorFeed(cursor: Cursor): Feed {
  return {
    sources: 0,
    kernelBytes: 0,
    begin() {},
    next: () => (cursor.next() ? FOREIGN : DONE),
    groupSize: () => 1,
    groupRecord: () => cursor.record,
  };
}
