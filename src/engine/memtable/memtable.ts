import type { Fold } from '../fold/fold.js';
import type { Bytes } from '../util/bytes.js';
import { RefCount } from '../util/ref-count.js';
import type { Layer } from './layer.js';
import { MemtableIndex } from './memtable-index.js';
import { RecordBuffer } from './record-buffer.js';

/** Writes in the order of their calls, in an arena that workers can read. The same bytes are the log. */
export class Memtable extends RecordBuffer {
  /** The arena is reused when the last of them lets go. */
  readonly refs: RefCount;
  #index: MemtableIndex | undefined;

  constructor(
    /** The number of its log file. */
    readonly log: number,
    arena: Bytes,
    private readonly fold: Fold,
    free: () => void,
  ) {
    super(arena);
    this.refs = new RefCount(free);
  }

  /** Newest first. */
  layers(): readonly Layer[] {
    // Successive memtables answer different numbers of reads before they are sorted, so that no one read sorts several.
    this.#index ??= new MemtableIndex(this.bytes, this.fold, 1 + (this.log % 4));
    return this.#index.layers(this.records, this.rangeDeletes > 0);
  }
}
