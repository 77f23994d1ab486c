// The caller's side of the kernel's merge, which compactions and scans both run on.

import { type KeyRange, sharedLength } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import type { Kernel } from '../kernel/kernel.js';
import { BAD_BLOCK, BAD_RECORD, BLOCK_ENDED, INTERVAL_ENDED } from '../kernel/protocol.js';
import type { Group } from './fold.js';

/** One input of a merge: a run, or an arena. All its keys lie in its range. */
export interface Source extends KeyRange {
  /** Puts its next block at `body` and opens it, or ends. `status` says why the last one is over. */
  refill(kernel: Kernel, body: number, status: number): void;
  /** If the kernel does not have all of a record's value, points it at where all of it is. */
  complete(record: RecordView, body: number): void;
  close(): void;
}

export function malformedRecord(): RangeError {
  return new RangeError('a record is malformed, or keys are out of order');
}

/** As a group, it is the records of the key that the kernel has left to its caller. */
export class Merger implements Group {
  readonly #record = new RecordView();

  /** `sources` are newest first, and one at least. The kernel has made room for them. */
  constructor(
    readonly kernel: Kernel,
    private readonly sources: readonly Source[],
    reverse: boolean,
  ) {
    let { low, high } = sources[0];
    for (const source of sources) {
      if (source.low < low) low = source.low;
      if (source.high > high) high = source.high;
    }
    kernel.calls.beginMerge(sources.length, sharedLength(low, high), reverse);
  }

  /** Sees to a status that is about a source, and says whether it was one. */
  serve(status: number): boolean {
    if (status === BAD_RECORD) throw malformedRecord();
    if (status !== BLOCK_ENDED && status !== INTERVAL_ENDED && status !== BAD_BLOCK) return false;
    const { calls } = this.kernel;
    const age = calls.currentSource();
    this.sources[age].refill(this.kernel, calls.sourceBody(age), status);
    return true;
  }

  get size(): number {
    return this.kernel.calls.mergeGroupSize();
  }

  record(index: number): RecordView {
    const { calls } = this.kernel;
    const record = this.kernel.view(calls.mergeGroupRecord(index), this.#record);
    const age = calls.mergeGroupSource(index);
    this.sources[age].complete(record, calls.sourceBody(age));
    return record;
  }

  close(): void {
    for (const source of this.sources) source.close();
  }
}
