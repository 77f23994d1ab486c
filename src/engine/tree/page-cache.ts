import { Bytes, LINE_BYTES, PADDING } from '../util/bytes.js';

const WAYS = 4;
const SLOT_BYTES = 16;
/** The table has a slot for each this many bytes of pages. */
const BYTES_PER_SLOT = 2048;
const MAX_CAPACITY = 2 ** 31 - 2 ** 20;
/** An entry that is hit when it is more than this share of the ring behind the front is renewed. */
const YOUNG_SHARE = 7 / 8;
/** Each entry starts with its length. */
const ENTRY_HEADER_BYTES = 4;

/**
 * Decoded pages in one ring of bytes, found through a fixed hash table. New pages overwrite the oldest, and a page that
 * is hit near the end of its life is copied to the front, which comes close to least-recently-used. A miss allocates
 * nothing, there is no eviction to keep track of, and the budget cannot be passed.
 *
 * An entry is good only until the next call.
 */
export class PageCache {
  readonly bytes: Bytes;
  hits = 0;
  misses = 0;
  /** Keeps the optimizer from dropping the reads that only fetch. */
  touched = 0;
  readonly #capacity: number;
  /** A slot is a tree's id, a page's offset, and the entry's position. The two arrays share their memory. */
  readonly #names: Uint32Array;
  readonly #positions: Float64Array;
  readonly #bucketMask: number;
  /** The hashes of some pages that missed. */
  readonly #lately: Int32Array;
  /** Positions count all bytes ever stored, so one that is a whole ring behind the front is known to be gone. */
  #front: number;
  /** The position of the ring's first byte on the current lap. */
  #lapStart: number;

  constructor(budgetBytes: number) {
    const capacity = Math.min(Math.floor(budgetBytes * (1 - (2 * SLOT_BYTES) / BYTES_PER_SLOT)), MAX_CAPACITY);
    const buckets = 2 ** Math.ceil(Math.log2(Math.max(capacity / BYTES_PER_SLOT / WAYS, 1)));
    const table = new ArrayBuffer(buckets * WAYS * SLOT_BYTES);
    this.#names = new Uint32Array(table);
    this.#positions = new Float64Array(table);
    this.#bucketMask = buckets - 1;
    this.#lately = new Int32Array(Math.ceil(buckets / 2));
    this.bytes = Bytes.allocate(capacity);
    this.#capacity = this.#front = this.#lapStart = capacity;
  }

  /** Whether an entry of this length is worth the others that it would push out. */
  admits(length: number): boolean {
    return length < this.#capacity / 8;
  }

  /**
   * Whether a leaf that missed is to be cached: while there is unused room, or if it also missed lately. Most leaves of
   * a large store are not read again soon, and copying each into the ring would cost more than the few hits save.
   */
  isWorthKeeping(tree: number, offset: number): boolean {
    if (this.#front < this.#capacity * (1 + YOUNG_SHARE)) return true;
    const hash = hashPage(tree, offset);
    const place = (hash >>> 0) % this.#lately.length;
    const wanted = this.#lately[place] === hash;
    this.#lately[place] = hash;
    return wanted;
  }

  /** Where a page's entry starts in `bytes`, or -1. */
  find(tree: number, offset: number): number {
    const first = this.#firstSlot(tree, offset);
    for (let slot = first; slot < first + WAYS; slot++) {
      if (this.#names[4 * slot + 1] !== offset || this.#names[4 * slot] !== tree) continue;
      const position = this.#positions[2 * slot + 1];
      const age = this.#front - position;
      if (age > this.#capacity - PADDING) continue;
      this.hits++;
      const start = this.#startOf(position);
      return age < this.#capacity * YOUNG_SHARE ? start : this.#renew(slot, start);
    }
    this.misses++;
    return -1;
  }

  /** A name for the entry at `start` that stays good, for `startIfYoung`. */
  positionOf(start: number): number {
    const position = this.#lapStart + start;
    return position > this.#front ? position - this.#capacity : position;
  }

  /** A shortcut for `find`. It gives -1 once the entry is due to be renewed, or gone. */
  startIfYoung(position: number): number {
    return this.#front - position < this.#capacity * YOUNG_SHARE ? this.#startOf(position) : -1;
  }

  /**
   * Brings a span to the processor in one go, where a search would wait for its lines one after another. Reading them in
   * a tight loop is JavaScript's only way to ask for that.
   */
  fetchSpan(start: number, end: number): void {
    const { array } = this.bytes;
    let touched = 0;
    for (let at = start; at < end; at += LINE_BYTES) touched += array[at];
    this.touched = touched;
  }

  lengthAt(start: number): number {
    return this.bytes.view.getInt32(start - ENTRY_HEADER_BYTES, true);
  }

  /** Makes room for an entry, and returns where it starts. */
  claim(length: number): number {
    const start = this.#advance(length);
    this.bytes.view.setInt32(start - ENTRY_HEADER_BYTES, length, true);
    return start;
  }

  /** Lets `find` see the entry last claimed, now that it is filled. */
  publish(tree: number, offset: number, start: number): void {
    const first = this.#firstSlot(tree, offset);
    let oldest = first;
    for (let slot = first + 1; slot < first + WAYS; slot++) {
      if (this.#positions[2 * slot + 1] < this.#positions[2 * oldest + 1]) oldest = slot;
    }
    this.#names[4 * oldest] = tree;
    this.#names[4 * oldest + 1] = offset;
    this.#positions[2 * oldest + 1] = this.#lapStart + start;
  }

  #startOf(position: number): number {
    return (position - this.#lapStart + (position < this.#lapStart ? this.#capacity : 0)) | 0;
  }

  #advance(length: number): number {
    if (this.#front - this.#lapStart + ENTRY_HEADER_BYTES + length > this.#capacity) {
      this.#front = this.#lapStart += this.#capacity;
    }
    const start = (this.#front - this.#lapStart + ENTRY_HEADER_BYTES) | 0;
    this.#front += ENTRY_HEADER_BYTES + length;
    return start;
  }

  #renew(slot: number, from: number): number {
    const length = this.lengthAt(from);
    const start = this.#advance(length);
    this.bytes.array.copyWithin(start - ENTRY_HEADER_BYTES, from - ENTRY_HEADER_BYTES, from + length);
    this.#positions[2 * slot + 1] = this.#lapStart + start;
    return start;
  }

  #firstSlot(tree: number, offset: number): number {
    return (hashPage(tree, offset) & this.#bucketMask) * WAYS;
  }
}

function hashPage(tree: number, offset: number): number {
  const hash = Math.imul(offset ^ Math.imul(tree, 0x85ebca6b), 0x9e3779b1);
  return hash ^ (hash >>> 15);
}
