import { after, type Bound, type KeyRange } from '../codec/range.js';
import { HEADER_BYTES, RecordView } from '../codec/record.js';
import { malformedRecord, type Source } from '../fold/merger.js';
import type { Kernel } from '../kernel/kernel.js';
import { BLOCK_CAPACITY, MAX_LISTED, MAX_STORED_KEY_BYTES } from '../kernel/protocol.js';
import { Bytes, copy } from '../util/bytes.js';
import type { Layer } from './layer.js';

/** Most scans are short, so it takes this many keys at first, and twice as many each time. */
const FIRST_KEYS = 8;
/** A block ends with the record that passes this. The kernel then has room for all of it but an outsize value. */
const BLOCK_BYTES = 12 * 1024;

/** Brings the records of a layer to a scan, folded to one a key. */
export class LayerSource implements Source {
  readonly low: Bound;
  readonly high: Bound;
  /** What is left to read, with the nearest part last. */
  readonly #parts: KeyRange[];
  readonly #listed = new RecordView();
  #keys = FIRST_KEYS / 2;
  /** If the kernel has only the start of the block's last value: where that is, and where all of it is. */
  #outsize: { readonly at: number; readonly bytes: Bytes; readonly start: number } | undefined;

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
    this.#outsize = undefined;
    this.#keys = Math.min(2 * this.#keys, MAX_LISTED);
    const count = arena.list(part, reverse, this.#keys);
    let [taken, end] = [0, body];
    for (; taken < count && end - body < BLOCK_BYTES; taken++) {
      const floor = deletedRanges.isEmpty ? 0 : deletedRanges.floorOf(this.#keyAt(taken));
      const record = layer.recordOf(arena.listed(taken), floor, !this.withValues);
      if (record !== undefined) end = this.#put(record, bytes, end, body + BLOCK_CAPACITY);
    }
    if (taken < count || count === this.#keys) {
      const last = this.#keyAt(taken - 1);
      this.#parts.push(reverse ? { low: part.low, high: last } : { low: after(last), high: part.high });
    }
    calls.openRecords(end - body);
  }

  complete(record: RecordView): void {
    const outsize = this.#outsize;
    if (outsize === undefined || record.valueStart < outsize.at) return;
    record.value = outsize.bytes;
    record.valueStart += outsize.start - outsize.at;
    record.valueEnd += outsize.start - outsize.at;
  }

  close(): void {}

  #keyAt(index: number): Bound {
    const { arena } = this.layer;
    return this.#listed.load(arena.bytes, arena.newestOf(arena.listed(index))).bound;
  }

  /** Writes a record at `at`, or all of it that comes before `limit`. Returns where it would end. */
  #put(record: RecordView, target: Bytes, at: number, limit: number): number {
    const { key, keyStart, keyEnd, value, valueStart, valueEnd } = record;
    if (keyEnd - keyStart > MAX_STORED_KEY_BYTES) throw malformedRecord();
    const valueAt = at + HEADER_BYTES + keyEnd - keyStart;
    const valueLength = this.withValues ? valueEnd - valueStart : 0;
    target.view.setUint8(at, record.tag);
    target.view.setUint16(at + 1, keyEnd - keyStart, true);
    target.view.setUint32(at + 3, valueLength, true);
    copy(key, keyStart, keyEnd, target, at + HEADER_BYTES);
    copy(value, valueStart, valueStart + Math.min(valueLength, limit - valueAt), target, valueAt);
    if (valueAt + valueLength > limit) this.#keepOutsize(record, valueAt);
    return valueAt + valueLength;
  }

  /** A record in the arena stays where it is, but the result of a fold is good only until the next. */
  #keepOutsize({ value, valueStart, valueEnd }: RecordView, at: number): void {
    if (value === this.layer.arena.bytes) this.#outsize = { at, bytes: value, start: valueStart };
    else {
      this.#outsize = { at, bytes: Bytes.allocate(0), start: 0 };
      this.#outsize.bytes.append(value, valueStart, valueEnd);
    }
  }
}
