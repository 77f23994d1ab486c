// Decoded pages in one ring of bytes, found through a fixed hash table. New pages overwrite the oldest, and a page that
// is hit near the end of its life is copied to the front, which comes close to least-recently-used. A miss allocates
// nothing, there is no eviction to keep track of, and the budget cannot be passed.

import { BLOCK_CAPACITY } from '../protocol';
import { PADDING } from './bytes';

const WAYS: usize = 4;
/** The table has one or two slots for each this many bytes of pages. */
const BYTES_PER_SLOT: usize = 2048;

/** A page's body follows it in memory. */
@unmanaged
export class Page {
  length: u32 = 0;
  /** How many entries it has. */
  count: u32 = 0;
  /** The lengths of a leaf's neighbours in the file. */
  previous: u32 = 0;
  next: u32 = 0;

  get body(): usize {
    return changetype<usize>(this) + offsetof<Page>();
  }
}

@unmanaged
class Slot {
  tree: u32 = 0;
  offset: u32 = 0;
  /** Positions count all bytes ever stored, so one that is a whole ring behind the front is known to be gone. */
  position: u64 = 0;
}

@unmanaged
export class PageCache {
  hits: f64 = 0;
  misses: f64 = 0;
  private table: usize;
  private bucketMask: u32;
  /** The hashes of some pages that missed, one for every two buckets. */
  private lately: usize;
  private ring: usize;
  private capacity: u64;
  private front: u64;
  /** The position of the ring's first byte on the current lap. */
  private lapStart: u64;

  /** It keeps all that it needs in the `bytes` from `start` on. They are zeros, and only those that it uses are touched. */
  constructor(start: usize, bytes: usize) {
    const buckets: usize = 1 << (32 - clz<u32>(bytes / BYTES_PER_SLOT / WAYS));
    const lately = start + buckets * WAYS * offsetof<Slot>();
    const ring = lately + 2 * buckets + 4;
    const capacity = <u64>(ring - start < bytes ? bytes - (ring - start) : 0);
    this.table = start;
    this.bucketMask = buckets - 1;
    this.lately = lately;
    this.ring = ring;
    this.capacity = capacity;
    this.front = capacity;
    this.lapStart = capacity;
  }

  /** Whether the ring is about to go round for the first time, or has. */
  private get isFull(): bool {
    return this.front + (this.capacity >> 3) >= 2 * this.capacity;
  }

  /** The address of a page, or 0. It is good until the next call. */
  find(tree: u32, offset: u32): usize {
    for (let way: usize = 0; way < WAYS; way++) {
      const slot = this.slot(tree, offset, way);
      if (slot.offset !== offset || slot.tree !== tree) continue;
      const age = this.front - slot.position;
      if (age >= this.capacity || age + PADDING > this.capacity) continue;
      this.hits++;
      const lapStart = slot.position < this.lapStart ? this.lapStart - this.capacity : this.lapStart;
      const page = this.ring + <usize>(slot.position - lapStart);
      return age + (this.capacity >> 3) < this.capacity ? page : this.renew(slot, page);
    }
    this.misses++;
    return 0;
  }

  /**
   * Whether a page that missed is to be cached. A leaf is while there is unused room, or if it also missed lately. Most
   * leaves of a large store are not read again soon, and copying each into the ring would cost more than the hits save.
   */
  admits(tree: u32, offset: u32, length: usize, isLeaf: bool): bool {
    if (length > <usize>BLOCK_CAPACITY || <u64>(length + PADDING) >= this.capacity >> 3) return false;
    if (!isLeaf || !this.isFull) return true;
    const hash = hashPage(tree, offset);
    const place = this.lately + (((hash & this.bucketMask) >> 1) << 2);
    const hasMissed = load<u32>(place) === hash;
    store<u32>(place, hash);
    return hasMissed;
  }

  /** Makes room for a page with a body of `length`. */
  claim(length: usize): usize {
    const bytes = <u64>(offsetof<Page>() + length);
    if (this.front - this.lapStart + bytes > this.capacity) this.front = this.lapStart += this.capacity;
    const page = this.ring + <usize>(this.front - this.lapStart);
    this.front += bytes;
    return page;
  }

  /** Lets `find` see the page last claimed, now that it is filled. */
  publish(tree: u32, offset: u32, page: usize): void {
    let oldest = this.slot(tree, offset, 0);
    for (let way: usize = 1; way < WAYS; way++) {
      if (this.slot(tree, offset, way).position < oldest.position) oldest = this.slot(tree, offset, way);
    }
    oldest.tree = tree;
    oldest.offset = offset;
    oldest.position = this.lapStart + (page - this.ring);
  }

  private renew(slot: Slot, from: usize): usize {
    const length = changetype<Page>(from).length;
    const page = this.claim(length);
    memory.copy(page, from, offsetof<Page>() + length);
    slot.position = this.lapStart + (page - this.ring);
    return page;
  }

  private slot(tree: u32, offset: u32, way: usize): Slot {
    return changetype<Slot>(this.table + ((hashPage(tree, offset) & this.bucketMask) * WAYS + way) * offsetof<Slot>());
  }
}

function hashPage(tree: u32, offset: u32): u32 {
  const hash = (offset ^ (tree * 0x85ebca6b)) * 0x9e3779b1;
  return hash ^ (hash >> 15);
}
