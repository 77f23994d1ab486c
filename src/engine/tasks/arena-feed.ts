import { EVERYTHING, type KeyRange } from '../codec/range.js';
import { RANGE_DELETE, RecordView } from '../codec/record.js';
import type { Group } from '../fold/fold.js';
import type { Kernel } from '../kernel/kernel.js';
import { Lender } from '../kernel/lender.js';
import { BYTES_PER_SORTED, MAX_LEAF_VALUE_BYTES, REFERENCE_BYTES } from '../kernel/protocol.js';
import type { Span } from '../memtable/arena.js';
import { Bytes, copy } from '../util/bytes.js';
import type { Feed } from './feed.js';

/** Where records are smaller than this on average, copying their few large values is quicker than finding them. */
const MIN_LENDING_BYTES = 1024;

/** A span, and what a flush needs to know of it beforehand. */
export class Survey {
  readonly bytes: Bytes;
  /** Where the records are whose values the kernel need not have. */
  readonly large: number[] = [];
  readonly deletedRanges: KeyRange[] = [];
  readonly kernelBytes: number;

  constructor(readonly span: Span) {
    const { memory, start, end, records, hasRangeDeletes } = span;
    this.bytes = new Bytes(memory);
    const record = new RecordView();
    const lends = end - start >= records * MIN_LENDING_BYTES;
    let copiedBytes = end - start;
    for (let at = start; at < end && (lends || hasRangeDeletes); at = record.valueEnd) {
      const { tag, valueStart, valueEnd } = record.load(this.bytes, at);
      const valueBytes = valueEnd - valueStart;
      if (tag === RANGE_DELETE) this.deletedRanges.push(record.range);
      if (tag >= RANGE_DELETE || !lends || valueBytes <= MAX_LEAF_VALUE_BYTES) continue;
      this.large.push(at);
      copiedBytes -= valueBytes - REFERENCE_BYTES;
    }
    this.kernelBytes = copiedBytes + records * BYTES_PER_SORTED;
  }
}

/** Brings the records of some arenas to the kernel, to be sorted and folded. */
export class ArenaFeed implements Feed {
  readonly range = EVERYTHING;
  readonly kernelBytes: number;
  readonly #record = new RecordView();
  readonly #lender = new Lender();

  /** `surveys` are oldest first. `tombstones` are DELETE records that the range deletes among those do not remove. */
  constructor(
    private readonly surveys: readonly Survey[],
    private readonly tombstones: Survey | undefined,
  ) {
    this.kernelBytes = surveys.reduce((sum, { kernelBytes }) => sum + kernelBytes, tombstones?.kernelBytes ?? 0);
  }

  begin({ calls, bytes }: Kernel): void {
    const { surveys, tombstones } = this;
    calls.beginFlush();
    const start = calls.unused();
    const tombstonesEnd = tombstones === undefined ? start : this.#copy(tombstones, bytes, start);
    const end = surveys.reduce((at, survey) => this.#copy(survey, bytes, at), tombstonesEnd);
    const count = surveys.reduce((sum, { span }) => sum + span.records, tombstones?.span.records ?? 0);
    calls.sortArena(start, tombstonesEnd, end, count, Math.ceil(end / 8 + 1) * 8);
  }

  next({ calls }: Kernel): number {
    return calls.writeFlushed();
  }

  group(kernel: Kernel): Group {
    const { calls } = kernel;
    const record = (age: number): RecordView =>
      this.#lender.complete(kernel.view(calls.flushGroupRecord(age), this.#record));
    return { size: calls.flushGroupSize(), record };
  }

  /** Returns where the records end. */
  #copy({ bytes, span, large }: Survey, target: Bytes, start: number): number {
    let [from, to] = [span.start, start];
    for (const at of large) {
      copy(bytes, from, at, target, to);
      to = this.#lender.put(this.#record.load(bytes, at), target, to + at - from);
      from = this.#record.valueEnd;
    }
    copy(bytes, from, span.end, target, to);
    return to + span.end - from;
  }
}
