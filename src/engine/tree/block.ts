// The body of a leaf or an inner node:
//
//   entry … | restart offset (2) … | entry count (2)
//   entry:  shared | suffix length | value length × 8 + tag | key suffix | value      (the first three are varints)
//
// An entry leaves out the bytes that its key shares with the one before. At each restart point it shares none, which
// lets a search bisect the block.

import { BOTH, RecordView } from '../codec/record.js';
import { Bytes, compare } from '../util/bytes.js';
import { corruption, type RunfoldError } from '../util/errors.js';

/** A block is closed once it is this large. A get reads, checks and decodes a whole leaf, so leaves are small. */
export const BLOCK_BYTES = 4096;

/** Entries between restart points, as a power of two. */
export const LEAF_RESTART_SHIFT = 4;
export const INNER_RESTART_SHIFT = 0;

function restartsFor(count: number, restartShift: number): number {
  return ((count - 1) >> restartShift) + 1;
}

/** Whether the entry header that begins with this word goes on after it, or has a long key length. */
function isLong(header: number): boolean {
  return (header & 0x8080) !== 0 || (header < 0 && (header & 0x800000) !== 0);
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

  load({ bytes, start, end, path, offset }: Block, restartShift: number): this {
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
    return this;
  }

  next(): boolean {
    const index = this.index + 1;
    if (index >= this.count) {
      this.index = this.count;
      return false;
    }
    this.index = index;
    const position = this.#position;
    const header = this.#bytes.view.getInt32(position, true);
    // A header of three or four bytes is taken apart without a loop.
    if (isLong(header)) this.#takeLong();
    else {
      const isShort = (header & 0x800000) === 0;
      const lengthAndTag = ((header >> 16) & 0x7f) | (isShort ? 0 : (header >> 24) << 7);
      this.#take(header & 0x7f, (header >> 8) & 0x7f, lengthAndTag, position + (isShort ? 3 : 4));
    }
    return true;
  }

  #takeLong(): void {
    const [shared, suffixLength, lengthAndTag] = [this.#varint(), this.#varint(), this.#varint()];
    const valueEnd = this.#position + suffixLength + Math.floor(lengthAndTag / 8);
    if (valueEnd > this.#entriesEnd) throw this.damage();
    this.#take(shared, suffixLength, lengthAndTag & 7, this.#position);
    this.#position = this.record.valueEnd = valueEnd;
  }

  #take(shared: number, suffixLength: number, lengthAndTag: number, suffixAt: number): void {
    const key = this.#key;
    const tag = lengthAndTag & 7;
    const keyLength = shared + suffixLength;
    const valueStart = suffixAt + suffixLength;
    const valueEnd = valueStart + (lengthAndTag >> 3);
    if (shared > key.length || valueEnd > this.#entriesEnd || tag > BOTH) throw this.damage();
    if (keyLength > key.capacity) key.reserve(keyLength);
    const from = this.#bytes.view;
    const to = key.view;
    for (let at = 0; at < suffixLength; at += 4) to.setInt32(shared + at, from.getInt32(suffixAt + at, true), true);
    key.length = keyLength;
    this.#position = valueEnd;

    const { record } = this;
    record.tag = tag;
    record.keyEnd = keyLength;
    record.valueStart = valueStart;
    record.valueEnd = valueEnd;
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
    let low = 0;
    let high = restartsFor(this.count, this.#restartShift) - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.#compareRestart(middle, target) <= 0) low = middle;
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

  #compareRestart(restart: number, target: Bytes): number {
    const { view } = this.#bytes;
    const at = this.#restartOffset(restart);
    const header = view.getInt32(at, true);
    let keyLength = (header >> 8) & 0x7f;
    let keyStart = at + 3 + ((header >> 23) & 1);
    if (isLong(header)) {
      this.#position = at + 1;
      keyLength = this.#varint();
      this.#varint();
      keyStart = this.#position;
    }
    if (keyStart + keyLength > this.#entriesEnd) throw this.damage();
    return compare(view, keyStart, keyStart + keyLength, target.view, 0, target.length);
  }

  #restartOffset(restart: number): number {
    const at = this.#start + this.#bytes.view.getUint16(this.#entriesEnd + 2 * restart, true);
    if (at >= this.#entriesEnd) throw this.damage();
    return at;
  }

  #restartAt(restart: number): void {
    this.#position = this.#restartOffset(restart);
    this.index = (restart << this.#restartShift) - 1;
    this.#key.length = 0;
  }

  #varint(): number {
    const { array } = this.#bytes;
    let value = 0;
    for (let scale = 1; scale <= 1 << 28; scale *= 0x80) {
      const byte = array[this.#position++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw this.damage();
  }
}
