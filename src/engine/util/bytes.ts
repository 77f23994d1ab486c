/** Spare bytes after every buffer, so that loops may move whole words and run a little past the end. */
export const PADDING = 16;
/** What the processor fetches from memory at a time. */
export const LINE_BYTES = 64;

/**
 * A growable buffer. Hot code passes one of these with offsets instead of slicing, because a slice is an allocation.
 * Growing replaces `memory`, `array` and `view` but keeps every offset valid.
 */
export class Bytes {
  memory: ArrayBufferLike;
  array: Buffer;
  view: DataView;
  capacity = 0;
  /** How many bytes are in use; appends go here. */
  length = 0;

  constructor(memory: ArrayBufferLike) {
    this.memory = memory;
    this.array = Buffer.from(memory);
    this.view = new DataView(memory);
    this.capacity = memory.byteLength - PADDING;
  }

  static allocate(capacity: number): Bytes {
    return new Bytes(new ArrayBuffer(capacity + PADDING));
  }

  /** A buffer that worker threads can read in place. */
  static allocateShared(capacity: number): Bytes {
    return new Bytes(new SharedArrayBuffer(capacity + PADDING));
  }

  /** Makes room for `count` more bytes. */
  reserve(count: number): void {
    if (this.length + count > this.capacity)
      this.#resize(Math.max(this.length + count, Math.ceil(this.capacity * 1.5)));
  }

  /** Empties the buffer, and gives back the memory of one that an unusually large record has stretched. */
  reset(maxCapacity: number): void {
    this.length = 0;
    if (this.capacity > maxCapacity) this.#resize(maxCapacity);
  }

  append(source: Bytes, start: number, end: number): void {
    this.reserve(end - start);
    copy(source, start, end, this, this.length);
    this.length += end - start;
  }

  appendArray(source: Uint8Array, length: number = source.length): void {
    this.reserve(length);
    copyArray(source, length, this, this.length);
    this.length += length;
  }

  appendByte(byte: number): void {
    this.reserve(1);
    this.array[this.length++] = byte;
  }

  appendUint32(value: number): void {
    this.reserve(4);
    this.view.setUint32(this.length, value, true);
    this.length += 4;
  }

  /** A view of a part, for the few calls that take nothing else. It is not a copy. */
  slice(start: number, end: number): Uint8Array {
    return new Uint8Array(this.memory, start, end - start);
  }

  #resize(capacity: number): void {
    const grown = this.memory instanceof SharedArrayBuffer ? Bytes.allocateShared(capacity) : Bytes.allocate(capacity);
    copy(this, 0, this.length, grown, 0);
    this.memory = grown.memory;
    this.array = grown.array;
    this.view = grown.view;
    this.capacity = capacity;
  }
}

/** Copies bytes to a place that has room for them. It may overwrite up to seven bytes beyond that place. */
export function copy(source: Bytes, start: number, end: number, target: Bytes, at: number): void {
  if (end - start > 128) {
    copyArray(source.slice(start, end), end - start, target, at);
    return;
  }
  // Below this size, the call into native code costs more than the loop.
  const from = source.view;
  const to = target.view;
  for (; start < end; start += 8, at += 8) {
    to.setInt32(at, from.getInt32(start, true), true);
    to.setInt32(at + 4, from.getInt32(start + 4, true), true);
  }
}

function copyArray(source: Uint8Array, length: number, target: Bytes, at: number): void {
  // On shared memory `set` moves one byte at a time, where `fill` is a plain memcpy with a dearer call.
  if (length < 512) target.array.set(source, at);
  else target.array.fill(source, at, at + length);
}

/** How many leading bytes two spans have in common, looking at no more than `limit`. */
export function commonPrefix(a: DataView, aStart: number, b: DataView, bStart: number, limit: number): number {
  for (let count = 0; count < limit; count += 4) {
    const difference = a.getInt32(aStart + count) ^ b.getInt32(bStart + count);
    if (difference !== 0) return Math.min(count + (Math.clz32(difference) >> 3), limit);
  }
  return limit;
}

/** Orders two spans byte by byte: negative if `a` is first, zero if they are equal. */
export function compare(a: DataView, aStart: number, aEnd: number, b: DataView, bStart: number, bEnd: number): number {
  const aLength = aEnd - aStart;
  const bLength = bEnd - bStart;
  const limit = Math.min(aLength, bLength);
  const common = commonPrefix(a, aStart, b, bStart, limit);
  return common < limit ? a.getUint8(aStart + common) - b.getUint8(bStart + common) : aLength - bLength;
}

export const DETACHED = 'a Uint8Array whose memory has been transferred';

const TYPED_ARRAY: Uint8Array = Object.getPrototypeOf(Uint8Array.prototype);
const trueLength = Object.getOwnPropertyDescriptor(TYPED_ARRAY, 'length')?.get as () => number;

/** The length of the user's bytes, whatever a subclass says, or -1 if their memory has been transferred. */
export function byteLengthOf(array: Uint8Array): number {
  const length = trueLength.call(array);
  try {
    // Transferred bytes look empty. Node 20 has no way to ask but to try them.
    if (length === 0) TYPED_ARRAY.at.call(array, 0);
    return length;
  } catch {
    return -1;
  }
}

/** A copy for the caller to keep. It has an ArrayBuffer of its own, which they may change or transfer. */
export function copyOut(source: Bytes, start: number, end: number): Buffer {
  const length = end - start;
  if (length > 64) {
    const result = Buffer.allocUnsafeSlow(length);
    result.set(source.slice(start, end));
    return result;
  }
  // V8 keeps bytes this few on its heap, which is far quicker.
  const result = Buffer.alloc(length);
  for (let index = 0; index < length; index++) result[index] = source.array[start + index];
  return result;
}
