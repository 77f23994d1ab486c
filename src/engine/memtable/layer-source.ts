import { after, type Bound, type KeyRange } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import { malformedRecord, type Source } from '../fold/merger.js';
import type { Kernel } from '../kernel/kernel.js';
import { Lender } from '../kernel/lender.js';
import { MAX_LEAF_VALUE_BYTES, MAX_LISTED, MAX_STORED_KEY_BYTES } from '../kernel/protocol.js';
import { Bytes } from '../util/bytes.js';
import type { Layer } from './layer.js';

/** Most scans are short, so it takes this many keys at first, and twice as many each time. */
const FIRST_KEYS = 8;
/** A block ends with the record that passes this. */
const BLOCK_BYTES = 32 * 1024;

/** Brings the records of a layer to a scan, folded to one a key. */
export class LayerSource implements Source {
  readonly low: Bound;
  readonly high: Bound;
  /** What is left to read, with the nearest part last. */
  readonly #parts: KeyRange[];
  readonly #listed = new RecordView();
  #keys = FIRST_KEYS / 2;
  readonly #lender = new Lender();
  /** Of the large values that were copied for the current block. */
  #copiedBytes = 0;
  #hidden = 0;

  /** `parts` are sorted, and one at least. */
  constructor(
    private readonly layer: Layer,
    parts: readonly KeyRange[],
    private readonly reverse: boolean,
    private readonly withValues: boolean,
  ) {
    this.low = parts[0].low;
    this.high = parts[parts.length - 1].high;
    this.#parts = reverse ? [...parts] : parts.toReversed();
  }

  refill({ calls, bytes }: Kernel, body: number): void {
    const { layer, reverse } = this;
    const { arena, deletedRanges } = layer;
    const part = this.#parts.pop();
    if (part === undefined) {
      calls.endSource();
      return;
    }
    this.#lender.forget();
    this.#copiedBytes = 0;
    this.#keys = Math.min(2 * this.#keys, MAX_LISTED);
    const count = arena.list(part, reverse, this.#keys);
    let [taken, end] = [0, body];
    for (; taken < count && end - body + this.#copiedBytes < BLOCK_BYTES; taken++) {
      const floor = deletedRanges.isEmpty ? 0 : deletedRanges.floorOf(this.#keyAt(taken));
      const record = layer.recordOf(arena.listed(taken), floor, !this.withValues);
      if (record === undefined) this.#hidden++;
      else end = this.#put(record, bytes, end);
    }
    if (taken < count || count === this.#keys) {
      const last = this.#keyAt(taken - 1);
      this.#parts.push(reverse ? { low: part.low, high: last } : { low: after(last), high: part.high });
    }
    calls.openRecords(end - body);
  }

  complete(record: RecordView): void {
    this.#lender.complete(record);
  }

  /** How many keys it has passed over since this was last called, as the kernel counts DELETE records. */
  takeHidden(): number {
    const hidden = this.#hidden;
    this.#hidden = 0;
    return hidden;
  }

  close(): void {}

  #keyAt(index: number): Bound {
    const { arena } = this.layer;
    return this.#listed.load(arena.bytes, arena.newestOf(arena.listed(index))).bound;
  }

  #put(record: RecordView, target: Bytes, at: number): number {
    const { value, valueStart, valueEnd } = record;
    if (record.keyEnd - record.keyStart > MAX_STORED_KEY_BYTES) throw malformedRecord();
    if (!this.withValues) record.valueEnd = valueStart;
    else if (valueEnd - valueStart > MAX_LEAF_VALUE_BYTES && value !== this.layer.arena.bytes) {
      // The result of a fold is good only until the next.
      const own = Bytes.allocate(0);
      own.append(value, valueStart, valueEnd);
      record.pointValueAt(own, 0, own.length);
      this.#copiedBytes += own.length;
    }
    return this.#lender.put(record, target, at);
  }
}
