// A feed brings a run's records to the kernel: from arenas for a flush, from trees for a merge, or from a cursor.

import { EVERYTHING, type KeyRange } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import type { Group } from '../fold/fold.js';
import type { Kernel } from '../kernel/kernel.js';
import { DONE, FOREIGN } from '../kernel/protocol.js';
import type { StoredPage } from '../tree/stored-page.js';

export interface Feed {
  /** The trees that are made of it keep within this. */
  readonly range: KeyRange;
  /** How much room it needs in the kernel. */
  readonly kernelBytes: number;
  begin(kernel: Kernel): void;
  /** Runs the kernel for a while, and returns its status. MORE says that there is nothing to do but to go on. */
  next(kernel: Kernel): number;
  /** After FOREIGN, the records of that key. */
  group(kernel: Kernel): Group;
  /** After FOREIGN, the key's one record and the page of its value, if that needs no fold. */
  storedValue?(kernel: Kernel): { record: RecordView; page: StoredPage } | undefined;
  /** After WHOLE_LEAF: counts that leaf into the tree, and returns it. */
  takeLeaf?(kernel: Kernel): StoredPage;
}

/** Walks records that are in order already, one a key. */
export interface Cursor {
  readonly record: RecordView;
  next(): boolean;
}

export function cursorFeed(cursor: Cursor): Feed {
  const group = { size: 1, record: () => cursor.record };
  const next = (): number => (cursor.next() ? FOREIGN : DONE);
  return { range: EVERYTHING, kernelBytes: 0, begin() {}, next, group: () => group };
}
