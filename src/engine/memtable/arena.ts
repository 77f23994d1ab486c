import type { KeyRange } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import { Kernel } from '../kernel/kernel.js';
import { BYTES_PER_INDEXED } from '../kernel/protocol.js';
import { type Bytes, copy } from '../util/bytes.js';
import { DeletedRanges } from './deleted-ranges.js';

/** Whole records, oldest first, in memory that workers can read. */
export interface Span {
  readonly memory: ArrayBufferLike;
  readonly start: number;
  readonly end: number;
  readonly records: number;
  readonly hasRangeDeletes: boolean;
}

/** Beyond its size an arena has room for one small record that is encoded in place, and for the log's trailer. */
const OVERRUN_BYTES = 256 * 1024;
/** An arena that has held this much is worth collecting. */
const BALLAST_FROM_BYTES = 1024 * 1024;

/**
 * Records in the order of writing, and a hash index of them, in the memory of one kernel. A place in it is an address.
 * Records are indexed when a reader asks, or once they are absorbed, which also folds the repeats of a key into one.
 */
export class Arena {
  /** Its length is where the records end. It must never be made to grow. */
  readonly bytes: Bytes;
  readonly start: number;
  records = 0;
  /** How many of them, at the end, the index has not seen. */
  unindexed = 0;
  /** Those after this place may yet be taken back. */
  absorbedEnd = 0;
  readonly #kernel: Kernel;
  #deletedRanges = new DeletedRanges();
  #indexedRanges = 0;
  #dropped = 0;
  #pins = 0;
  #frozenEnd = 0;
  /** V8 does not count a shared memory when it decides to collect garbage. It does count this, which is never touched. */
  ballast: ArrayBuffer | undefined;

  constructor(
    readonly maxBytes: number,
    readonly maxRecords: number,
    private readonly rules: Uint8Array,
  ) {
    this.#kernel = new Kernel(maxRecords * BYTES_PER_INDEXED + maxBytes + OVERRUN_BYTES, true);
    this.bytes = this.#kernel.bytes;
    this.start = this.clear();
  }

  get size(): number {
    return this.bytes.length - this.start;
  }

  /** Returns where the records start. */
  clear(): number {
    const { calls } = this.#kernel;
    calls.begin();
    this.#kernel.takeRules(this.rules);
    const seed = Math.random() * 2 ** 31;
    this.bytes.length = calls.beginArena(this.maxRecords, this.bytes.capacity - OVERRUN_BYTES, seed);
    this.absorbedEnd = this.bytes.length;
    this.records = this.unindexed = this.#indexedRanges = this.#dropped = this.#pins = this.#frozenEnd = 0;
    this.#deletedRanges = new DeletedRanges();
    return this.bytes.length;
  }

  fits(bytes: number, records: number): boolean {
    return this.size + bytes <= this.maxBytes && this.records + records <= this.maxRecords;
  }

  /** Counts records that were just appended to `bytes`. */
  count(records: number): void {
    this.records += records;
    this.unindexed += records;
  }

  /** Says that all its records are there to stay. Where keys repeat enough for it to pay, they are then folded. */
  absorb(): void {
    const { bytes } = this;
    const { calls } = this.#kernel;
    if (this.size > BALLAST_FROM_BYTES) this.ballast ??= new ArrayBuffer(this.maxBytes);
    if (this.unindexed > 0) {
      bytes.length = calls.absorbRecords(bytes.length, this.records, this.#frozenEnd);
      const dropped = calls.droppedRecords() - this.#dropped;
      this.#dropped += dropped;
      this.records -= dropped;
      this.unindexed -= dropped;
      if (calls.indexedEnd() === bytes.length) this.#noteIndexed();
    }
    this.absorbedEnd = bytes.length;
  }

  /** Brings the index up to date. The calls below need that, and one record at least. */
  index(): void {
    if (this.unindexed === 0) return;
    this.#kernel.calls.indexRecords(this.bytes.length, this.records);
    this.#noteIndexed();
  }

  /** It brings the index up to date too. */
  get deletedRanges(): DeletedRanges {
    this.index();
    return this.#deletedRanges;
  }

  /** Keeps the records before `end` as they are, and where they are, until `unpin`. */
  pin(end: number): void {
    this.index();
    this.#pins++;
    this.#frozenEnd = Math.max(this.#frozenEnd, end);
  }

  unpin(): void {
    if (--this.#pins === 0) this.#frozenEnd = 0;
  }

  // The records of a key are a chain, newest first. A reference to one is the address of a link, or of its last record.

  /** The reference to the chain of the key that fills `key`, or 0. */
  find(key: Bytes): number {
    copy(key, 0, key.length, this.bytes, this.#kernel.inbox);
    return this.#kernel.calls.findKey(key.length);
  }

  /** Lists the chains of up to `limit` keys from one end of a range, for `listed`. Returns how many. */
  list({ low, high }: KeyRange, reverse: boolean, limit: number): number {
    const kernel = this.#kernel;
    const lowLength = kernel.putBound(low, kernel.inbox);
    return kernel.calls.listKeys(lowLength, kernel.putBound(high, kernel.inbox + lowLength), reverse, limit);
  }

  listed(index: number): number {
    return this.bytes.view.getInt32(this.#kernel.calls.listedKeys() + 4 * index, true);
  }

  newestOf(reference: number): number {
    return reference < this.start ? this.bytes.view.getInt32(reference, true) : reference;
  }

  /** The rest of a chain, or 0. */
  olderOf(reference: number): number {
    return reference < this.start ? this.bytes.view.getInt32(reference + 4, true) : 0;
  }

  #noteIndexed(): void {
    const { calls } = this.#kernel;
    this.unindexed = 0;
    while (this.#indexedRanges < calls.indexedRangeCount()) {
      const address = calls.indexedRange(this.#indexedRanges++);
      this.#deletedRanges.add(new RecordView().load(this.bytes, address).range, address);
    }
  }
}
