// Builds the body of a leaf or an inner node, whose layout is at the top of block-reader.ts.

import { BLOCK_CAPACITY, MAX_STORED_KEY_BYTES } from '../protocol';
import { allocate, commonPrefix, copy } from './bytes';
import { RecordView } from './record';

/** A block is closed once it has 4 KiB, and an entry takes four bytes at least. */
const MAX_RESTARTS: usize = 1024 + 1;

@unmanaged
export class BlockBuilder {
  body: usize = allocate(BLOCK_CAPACITY);
  /** Where the next entry goes. */
  end: usize = 0;
  count: u32 = 0;
  /** The last key added, also once its block is finished. */
  lastKey: usize = allocate(MAX_STORED_KEY_BYTES);
  lastKeyLength: usize = 0;
  private restarts: usize = allocate(2 * MAX_RESTARTS);
  private restartShift: u32 = 0;

  /** Begins a level of a tree, which has a restart point at every 2^`restartShift` entries. */
  begin(restartShift: u32): void {
    this.restartShift = restartShift;
    this.lastKeyLength = 0;
    this.count = 0;
    this.end = this.body;
  }

  /** How many bytes a record's key shares with the last, or -1 unless it is a key that sorts after that one. */
  sharedWithLast(record: RecordView): isize {
    const key = record.key;
    const length = record.keyLength;
    const shared = commonPrefix(this.lastKey, key, min(this.lastKeyLength, length));
    if (shared === length || length > <usize>MAX_STORED_KEY_BYTES) return -1;
    return shared < this.lastKeyLength && load<u8>(key + shared) < load<u8>(this.lastKey + shared) ? -1 : shared;
  }

  /** `common` is what `sharedWithLast` said. */
  add(record: RecordView, common: usize): void {
    const count = this.count;
    const isRestart = (count & ((1 << this.restartShift) - 1)) === 0;
    if (isRestart) store<u16>(this.restarts + ((count >> this.restartShift) << 1), <u16>(this.end - this.body));
    const shared = isRestart ? 0 : common;
    const suffixLength = record.keyLength - shared;
    const valueLength = record.valueLength;
    const suffixAt = writeHeader(this.end, shared, suffixLength, record.timesBytes + valueLength, record.storedTag);
    copy(suffixAt, record.key + shared, suffixLength);
    const valueAt = record.writeTimes(suffixAt + suffixLength);
    copy(valueAt, record.value, valueLength);
    this.end = valueAt + valueLength;
    this.remember(record, common & ~15);
    this.count = count + 1;
  }

  /** Makes a key the last one. It is copied in the pieces that it will be compared in, or those loads would stall. */
  remember(record: RecordView, from: usize): void {
    copy(this.lastKey + from, record.key + from, record.keyLength - from);
    this.lastKeyLength = record.keyLength;
  }

  /** Completes the block at `body`, and returns its length. The next entry begins another. */
  finish(): usize {
    const restartBytes = (<usize>(((this.count - 1) >> this.restartShift) + 1)) << 1;
    copy(this.end, this.restarts, restartBytes);
    store<u16>(this.end + restartBytes, <u16>this.count);
    const length = this.end + restartBytes + 2 - this.body;
    this.end = this.body;
    this.count = 0;
    return length;
  }
}

/** Returns where the header ends. */
function writeHeader(at: usize, shared: usize, suffixLength: usize, valueLength: usize, tag: u32): usize {
  if ((shared | suffixLength) >= 0x80 || valueLength >= 0x800) {
    return writeVarint(writeVarint(writeVarint(at, shared), suffixLength), ((<u64>valueLength) << 3) | tag);
  }
  // Nearly every header fits in one word.
  const third = (valueLength << 3) | tag;
  const isShort = third < 0x80;
  const last = isShort ? third : (third & 0x7f) | 0x80 | ((third >> 7) << 8);
  store<u32>(at, shared | (suffixLength << 8) | (last << 16));
  return at + (isShort ? 3 : 4);
}

function writeVarint(at: usize, value: u64): usize {
  for (; value >= 0x80; value >>= 7) store<u8>(at++, <u8>value | 0x80);
  store<u8>(at, <u8>value);
  return at + 1;
}
