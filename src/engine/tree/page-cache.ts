import { Bytes, PADDING } from '../codec/bytes.js';

const WAYS = 4;
const SLOT_BYTES = 16;
/** The table has a slot for each this many bytes of pages. */
const BYTES_PER_SLOT = 2048;
const MAX_CAPACITY = 2 ** 31 - 2 ** 20;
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
  readonly #capacity: number;
  /** A slot is a tree's id, a page's offset, and the entry's position. The two arrays share their memory. */
  readonly #names: Uint32Array;
  readonly #positions: Float64Array;
  readonly #bucketMask: number;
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
    this.bytes = Bytes.allocate(capacity);
    this.#capacity = this.#front = this.#lapStart = capacity;
  }

  /** Whether an entry of this length is worth the others that it would push out. */
  admits(length: number): boolean {
    return length < this.#capacity / 8;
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
      const start = (position - this.#lapStart + (position < this.#lapStart ? this.#capacity : 0)) | 0;
      return age < this.#capacity * 0.75 ? start : this.#renew(slot, start);
    }
    this.misses++;
    return -1;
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
    const hash = Math.imul(offset ^ Math.imul(tree, 0x85ebca6b), 0x9e3779b1);
    return ((hash ^ (hash >>> 15)) & this.#bucketMask) * WAYS;
  }
}
