// Reads the entries of a leaf from first to last. The leaf came from a file, so every length in it is checked.

import { BAD_LEAF, LEAF_ENDED, MAX_INLINE_BYTES, MAX_STORED_KEY_BYTES, MORE } from '../protocol';
import { allocate, copy } from './bytes';
import { BOTH, RecordView, SIZE_BYTES } from './record';

export const LEAF_RESTART_SHIFT: u32 = 4;
const MAX_VARINT_BITS: u64 = 35;

/** The current entry is the record that it is. Its key is rebuilt in a buffer of its own. */
@unmanaged
export class LeafReader extends RecordView {
  start: usize = 0;
  /** How many bytes of entries the leaf has, and how many of them are here. They differ after an outsize value. */
  length: usize = 0;
  present: usize = 0;
  count: u32 = 0;
  /** How many entries have been read, and where the next one is, from `start`. */
  index: u32 = 0;
  private position: usize = 0;

  constructor() {
    super();
    this.key = allocate(MAX_STORED_KEY_BYTES);
  }

  /** Takes a leaf of `length` bytes and `count` entries, of which `present` bytes are at `start`. Says if it can be. */
  open(start: usize, length: usize, present: usize, count: u32): bool {
    const trailerBytes = ((<usize>((count - 1) >> LEAF_RESTART_SHIFT)) << 1) + 4;
    if (count === 0 || length <= trailerBytes) return false;
    this.start = start;
    this.length = length - trailerBytes;
    this.present = min(present, this.length);
    this.count = count;
    this.rewind();
    return true;
  }

  /** Begins to read the leaf that another reader has. */
  openLike(other: LeafReader): void {
    this.start = other.start;
    this.length = other.length;
    this.present = other.present;
    this.count = other.count;
    this.rewind();
  }

  /** Returns MORE if there is an entry, LEAF_ENDED or BAD_LEAF. */
  next(): i32 {
    if (this.index === this.count) return LEAF_ENDED;
    if (this.position >= this.present) return BAD_LEAF;
    this.index++;
    const header = load<u32>(this.start + this.position);
    const hasFourth = (header >> 23) & 1;
    if ((header & 0x8080) !== 0 || (hasFourth & (header >> 31)) !== 0) return this.nextLong();
    // Nearly every header has three or four bytes, and is taken apart without a loop.
    this.position += 3 + hasFourth;
    const third = ((header >> 16) & 0x7f) | (((header >> 24) << 7) & -hasFourth);
    return this.take(header & 0x7f, (header >> 8) & 0x7f, third >> 3, third & 7);
  }

  private rewind(): void {
    this.index = 0;
    this.position = 0;
    this.keyLength = 0;
  }

  private nextLong(): i32 {
    const shared = this.readVarint();
    const suffixLength = this.readVarint();
    const third = this.readVarint();
    const isSane = shared + suffixLength <= <u64>MAX_STORED_KEY_BYTES && third >> 3 <= <u64>this.length;
    return isSane ? this.take(<usize>shared, <usize>suffixLength, <usize>(third >> 3), <u32>third & 7) : BAD_LEAF;
  }

  /** One that does not end gives a number that is too large for any use. */
  private readVarint(): u64 {
    let value: u64 = 0;
    for (let shift: u64 = 0; shift < MAX_VARINT_BITS; shift += 7) {
      const byte = <u64>load<u8>(this.start + this.position++);
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    return 1 << MAX_VARINT_BITS;
  }

  private take(shared: usize, suffixLength: usize, valueLength: usize, tag: u32): i32 {
    const valueAt = this.position + suffixLength;
    // Of an outsize value, enough must be here that a short first half of a BOTH is.
    const needed = min(valueLength, <usize>MAX_INLINE_BYTES + SIZE_BYTES);
    if (shared > this.keyLength || tag > BOTH || valueAt + needed > this.present) return BAD_LEAF;
    if (valueLength > this.length - valueAt) return BAD_LEAF;
    copy(this.key + shared, this.start + this.position, suffixLength);
    this.keyLength = shared + suffixLength;
    this.tag = tag;
    this.value = this.start + valueAt;
    this.valueLength = valueLength;
    this.position = valueAt + valueLength;
    return MORE;
  }
}
