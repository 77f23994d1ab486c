// The body of a leaf or an inner node:
//
//   entry … | restart offset (2) … | entry count (2)
//   entry:  shared | suffix length | value length × 8 + tag | key suffix | value      (the first three are varints)
//
// An entry leaves out the bytes that its key shares with the one before. At each restart point it shares none, which
// lets a search bisect the block.

import { Bytes, commonPrefix, compare, copy } from '../codec/bytes.js';
import { BOTH, RecordView } from '../codec/record.js';
import { corruption, type RunfoldError } from '../errors.js';

/** A block is closed once it is this large. A get reads, checks and decodes a whole leaf, so leaves are small. */
export const BLOCK_BYTES = 4096;

/** Entries between restart points, as a power of two. */
export const LEAF_RESTART_SHIFT = 4;
export const INNER_RESTART_SHIFT = 0;

const MAX_ENTRY_HEADER_BYTES = 12;

export class BlockBuilder {
  readonly bytes = Bytes.allocate(2 * BLOCK_BYTES);
  /** The last key added, also once its block is finished. */
  readonly lastKey = Bytes.allocate(64);
  count = 0;
  readonly #restartShift: number;
  readonly #restarts = new Uint16Array(BLOCK_BYTES / 2);

  constructor(restartShift: number) {
    this.#restartShift = restartShift;
  }

  /** How many bytes a record's key shares with the last. Throws unless it sorts after that key. */
  sharedWithLast({ key, keyStart, keyEnd }: RecordView): number {
    const last = this.lastKey;
    const length = keyEnd - keyStart;
    const shared = commonPrefix(last.view, 0, key.view, keyStart, Math.min(last.length, length));
    if (shared === length || (shared < last.length && key.array[keyStart + shared] < last.array[shared])) {
      throw new RangeError('keys are out of order');
    }
    return shared;
  }

  add(record: RecordView): void {
    const { bytes, lastKey } = this;
    const { key, keyStart, keyEnd, valueStart, valueEnd } = record;
    let shared = this.sharedWithLast(record);
    lastKey.length = shared;
    lastKey.append(key, keyStart + shared, keyEnd);
    if ((this.count & ((1 << this.#restartShift) - 1)) === 0) {
      this.#restarts[this.count >> this.#restartShift] = bytes.length;
      shared = 0;
    }
    this.count++;

    const suffixLength = keyEnd - keyStart - shared;
    const valueLength = valueEnd - valueStart;
    bytes.reserve(MAX_ENTRY_HEADER_BYTES + suffixLength + valueLength);
    let at = writeVarint(bytes.array, bytes.length, shared);
    at = writeVarint(bytes.array, at, suffixLength);
    at = writeVarint(bytes.array, at, valueLength * 8 + record.tag);
    copy(key, keyStart + shared, keyEnd, bytes, at);
    copy(record.value, valueStart, valueEnd, bytes, at + suffixLength);
    bytes.length = at + suffixLength + valueLength;
  }

  /** Completes the block in `bytes`. */
  finish(): Bytes {
    const { bytes } = this;
    const restartCount = restartsFor(this.count, this.#restartShift);
    bytes.reserve(2 * restartCount + 2);
    for (let index = 0; index <= restartCount; index++, bytes.length += 2) {
      bytes.view.setUint16(bytes.length, index < restartCount ? this.#restarts[index] : this.count, true);
    }
    return bytes;
  }

  reset(): void {
    this.bytes.reset(64 * BLOCK_BYTES);
    this.count = 0;
  }
}

function restartsFor(count: number, restartShift: number): number {
  return ((count - 1) >> restartShift) + 1;
}

function writeVarint(array: Uint8Array, at: number, value: number): number {
  for (; value >= 0x80; value = Math.floor(value / 0x80)) array[at++] = (value & 0x7f) | 0x80;
  array[at] = value;
  return at + 1;
}

/** A checked and decoded page body, and where it came from. */
export interface Block {
  readonly bytes: Bytes;
  readonly start: number;
  readonly end: number;
  readonly path: string;
  readonly offset: number;
}

export class BlockReader {
  readonly record = new RecordView();
  /** The place of the current entry: -1 before the first, `count` after the last. */
  index = -1;
  count = 0;
  readonly #key = Bytes.allocate(64);
  #bytes = this.#key;
  #start = 0;
  #entriesEnd = 0;
  #position = 0;
  #restartShift = 0;
  #path = '';
  #offset = 0;

  load({ bytes, start, end, path, offset }: Block, restartShift: number): void {
    this.#path = path;
    this.#offset = offset;
    this.count = end - start < 2 ? 0 : bytes.view.getUint16(end - 2, true);
    this.#entriesEnd = end - 2 - 2 * restartsFor(this.count, restartShift);
    if (this.count === 0 || this.#entriesEnd <= start) throw this.damage();
    this.#bytes = bytes;
    this.#start = this.#position = start;
    this.#restartShift = restartShift;
    this.#key.length = 0;
    this.index = -1;
    this.record.key = this.#key;
    this.record.value = bytes;
  }

  next(): boolean {
    if (this.index + 1 >= this.count) {
      this.index = this.count;
      return false;
    }
    this.index++;
    const bytes = this.#bytes;
    const key = this.#key;
    const shared = this.#varint();
    const suffixLength = this.#varint();
    const lengthAndTag = this.#varint();
    const tag = lengthAndTag & 7;
    const valueStart = this.#position + suffixLength;
    const valueEnd = valueStart + (lengthAndTag < 1 << 30 ? lengthAndTag >> 3 : Math.floor(lengthAndTag / 8));
    if (shared > key.length || valueEnd > this.#entriesEnd || tag > BOTH) throw this.damage();
    key.length = shared;
    key.append(bytes, this.#position, valueStart);
    this.#position = valueEnd;

    const { record } = this;
    record.tag = tag;
    record.keyEnd = key.length;
    record.valueStart = valueStart;
    record.valueEnd = valueEnd;
    return true;
  }

  /** Moves to an entry by its place. Keys can only be rebuilt forwards, so this starts from the restart point before. */
  moveTo(index: number): void {
    this.#restartAt(index >> this.#restartShift);
    while (this.index < index) this.next();
  }

  /**
   * Moves to the first entry whose key is at least `target`, or with `beyond`, above it. Returns how that key compares
   * with the target, or -1 if there is no such entry.
   */
  seek(target: Bytes, beyond: boolean): number {
    const floor = beyond ? 1 : 0;
    const { view } = this.#bytes;
    let low = 0;
    let high = restartsFor(this.count, this.#restartShift) - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      this.#position = this.#restartOffset(middle) + 1;
      const keyLength = this.#varint();
      this.#varint();
      const keyEnd = this.#position + keyLength;
      if (keyEnd > this.#entriesEnd) throw this.damage();
      if (compare(view, this.#position, keyEnd, target.view, 0, target.length) <= 0) low = middle;
      else high = middle - 1;
    }
    this.#restartAt(low);
    while (this.next()) {
      const order = compare(this.#key.view, 0, this.#key.length, target.view, 0, target.length);
      if (order >= floor) return order;
    }
    return -1;
  }

  damage(): RunfoldError {
    return corruption(this.#path, this.#offset, 'a page is malformed');
  }

  #restartOffset(restart: number): number {
    return this.#start + this.#bytes.view.getUint16(this.#entriesEnd + 2 * restart, true);
  }

  #restartAt(restart: number): void {
    this.#position = this.#restartOffset(restart);
    this.index = (restart << this.#restartShift) - 1;
    this.#key.length = 0;
  }

  #varint(): number {
    const { array } = this.#bytes;
    const first = array[this.#position++];
    if (first < 0x80) return first;
    const second = array[this.#position++];
    return second < 0x80 ? (first & 0x7f) | (second << 7) : this.#longVarint((first & 0x7f) | ((second & 0x7f) << 7));
  }

  #longVarint(value: number): number {
    for (let scale = 1 << 14; scale <= 1 << 28; scale *= 0x80) {
      const byte = this.#bytes.array[this.#position++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw this.damage();
  }
}
