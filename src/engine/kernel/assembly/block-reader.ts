// Reads the body of a leaf or an inner node. It came from a file, so every length in it is checked.
//
//   entry … | restart offset (2) … | entry count (2)
//   entry:  shared | suffix length | value length × 8 + tag | key suffix | value      (the first three are varints)
//
// An entry leaves out the bytes that its key shares with the one before. At each restart point it shares none, which
// lets a search bisect the block.

import {
  BAD_BLOCK,
  BLOCK_CAPACITY,
  BLOCK_ENDED,
  MAX_INLINE_BYTES,
  MAX_STORED_KEY_BYTES,
  MORE,
  REFERENCE_BYTES,
  TIMED,
  TIMES_BYTES,
} from '../protocol';
import { allocate, commonPrefix, compare, copy } from './bytes';
import { BOTH, DELETE, RecordView, SIZE_BYTES } from './record';

/** Entries between restart points, as a power of two. */
export const LEAF_RESTART_SHIFT: u32 = 4;
export const INNER_RESTART_SHIFT: u32 = 0;
const MAX_VARINT_BITS: u64 = 35;

/** The current entry is the record that it is. Its key is rebuilt in a buffer of its own. */
@unmanaged
export class BlockReader extends RecordView {
  start: usize = 0;
  /** How many bytes of entries the block has, and how many of them are here. They differ after an outsize value. */
  length: usize = 0;
  present: usize = 0;
  count: u32 = 0;
  /** How many entries have been read, and where the next one is, from `start`. */
  index: u32 = 0;
  position: usize = 0;
  /** After `seek`, how the current key compares with the one sought. */
  order: i32 = 0;
  /** How many bytes the current key shares with the one before, and where the rest are. */
  private shared: usize = 0;
  private suffix: usize = 0;
  private restartShift: u32 = 0;
  /** The restart offsets come last, so of a block that is not all here only the first is known. */
  private lastRestart: u32 = 0;

  constructor() {
    super();
    this.key = allocate(MAX_STORED_KEY_BYTES);
  }

  /** Takes a block of `length` bytes and `count` entries, of which all that fits is at `start`. Says if it can be. */
  open(start: usize, length: usize, count: u32, restartShift: u32): bool {
    const lastRestart = (count - 1) >> restartShift;
    const trailerBytes = ((<usize>lastRestart) << 1) + 4;
    if (count === 0 || length <= trailerBytes) return false;
    this.start = start;
    this.length = length - trailerBytes;
    this.present = min<usize>(BLOCK_CAPACITY, this.length);
    this.count = count;
    this.restartShift = restartShift;
    this.lastRestart = length <= <usize>BLOCK_CAPACITY ? lastRestart : 0;
    this.restartAt(0);
    return true;
  }

  /** Begins to read the block that another reader has. */
  openLike(other: BlockReader): void {
    this.start = other.start;
    this.length = other.length;
    this.present = other.present;
    this.count = other.count;
    this.restartAt(0);
  }

  /** Returns MORE if there is an entry, BLOCK_ENDED or BAD_BLOCK. So do the calls below. */
  next(): i32 {
    const status = this.readEntry();
    if (status === MORE) copy(this.key + this.shared, this.suffix, this.keyLength - this.shared);
    return status;
  }

  /** Moves on, but does not rebuild the key. */
  private readEntry(): i32 {
    if (this.index === this.count) return BLOCK_ENDED;
    if (this.position >= this.present) return BAD_BLOCK;
    this.index++;
    const header = load<u32>(this.start + this.position);
    const hasFourth = (header >> 23) & 1;
    if ((header & 0x8080) !== 0 || (hasFourth & (header >> 31)) !== 0) return this.nextLong();
    // Nearly every header has three or four bytes, and is taken apart without a loop.
    this.position += 3 + hasFourth;
    const third = ((header >> 16) & 0x7f) | (((header >> 24) << 7) & -hasFourth);
    return this.take(header & 0x7f, (header >> 8) & 0x7f, third >> 3, third & 7);
  }

  /** Moves to an entry by its place. Keys can only be rebuilt forwards, so this starts from the restart point before. */
  moveTo(place: u32): i32 {
    this.restartAt(min(place >> this.restartShift, this.lastRestart));
    let status = MORE;
    while (status === MORE && this.index <= place) status = this.next();
    return status;
  }

  /** Moves to the first entry whose key is at least the one given, or with `beyond`, above it. */
  seek(key: usize, keyLength: usize, beyond: bool): i32 {
    if (!this.bisect(key, keyLength)) return BAD_BLOCK;
    // How much of the key the last entry had. One that shares more with that entry is below the key too.
    let matched: usize = 0;
    let status = this.readEntry();
    for (; status === MORE; status = this.readEntry()) {
      const shared = this.shared;
      if (shared > matched) continue;
      const suffix = this.suffix;
      const limit = min(this.keyLength, keyLength);
      matched = shared + commonPrefix(suffix, key + shared, limit - shared);
      this.order = <i32>(this.keyLength - keyLength);
      if (matched < limit) this.order = <i32>load<u8>(suffix + matched - shared) - <i32>load<u8>(key + matched);
      if (this.order < <i32>beyond) continue;
      copy(this.key, key, shared);
      copy(this.key + shared, suffix, this.keyLength - shared);
      break;
    }
    return status;
  }

  /** Moves to the last restart point whose key is not above the one given, or to the first. */
  private bisect(key: usize, keyLength: usize): bool {
    let low: u32 = 0;
    for (let high = this.lastRestart; low < high; ) {
      const middle = (low + high + 1) >> 1;
      this.restartAt(middle);
      if (this.readEntry() !== MORE) return false;
      if (compare(this.suffix, this.keyLength, key, keyLength) <= 0) low = middle;
      else high = middle - 1;
    }
    this.restartAt(low);
    return true;
  }

  private restartAt(restart: u32): void {
    this.index = restart << this.restartShift;
    this.position = restart === 0 ? 0 : <usize>load<u16>(this.start + this.length + (restart << 1));
    this.keyLength = 0;
  }

  private nextLong(): i32 {
    const shared = this.readVarint();
    const suffixLength = this.readVarint();
    const third = this.readVarint();
    const isSane = shared + suffixLength <= <u64>MAX_STORED_KEY_BYTES && third >> 3 <= <u64>this.length;
    return isSane ? this.take(<usize>shared, <usize>suffixLength, <usize>(third >> 3), <u32>third & 7) : BAD_BLOCK;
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
    const needed = min(valueLength, <usize>MAX_INLINE_BYTES + SIZE_BYTES + TIMES_BYTES);
    if (shared > this.keyLength || valueAt + needed > this.present) return BAD_BLOCK;
    if (valueLength > this.length - valueAt || shared + suffixLength > <usize>MAX_STORED_KEY_BYTES) return BAD_BLOCK;
    if (tag === TIMED && valueLength < <usize>TIMES_BYTES) return BAD_BLOCK;
    this.shared = shared;
    this.suffix = this.start + this.position;
    this.keyLength = shared + suffixLength;
    this.value = this.start + valueAt;
    this.valueLength = valueLength;
    this.position = valueAt + valueLength;
    this.takeTag(tag);
    const isBadReference = this.isApart && (this.valueLength !== REFERENCE_BYTES || this.tag === DELETE);
    return this.tag > BOTH || isBadReference ? BAD_BLOCK : MORE;
  }
}
