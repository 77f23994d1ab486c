import { checksum } from '../codec/checksum.js';
import { MAX_EXPANSION } from '../codec/lz4.js';
import type { RecordView } from '../codec/record.js';
import { Kernel } from '../kernel/kernel.js';
import { BLOCK_CAPACITY, PAGE_HEADER_BYTES } from '../kernel/protocol.js';
import type { Reference } from '../kernel/reference.js';
import { Bytes, copy } from '../util/bytes.js';
import { corruption } from '../util/errors.js';
import { DECODED_LENGTH_AT, malformedPage, NEXT_AT, OFFSET_AT, PREVIOUS_AT, VALUE_PAGE, wrongValue } from './format.js';

/** A buffer that an outsize page has stretched past this is given back. */
export const KEPT_PAGE_BYTES = 1024 * 1024;

/** A page as it is on disk, somewhere in a buffer. One is pointed at page after page. */
export class StoredPage {
  bodyStart = 0;
  bodyEnd = 0;
  compressed = false;
  decodedLength = 0;
  previous = 0;
  next = 0;
  path = '';
  offset = 0;
  sum = 0;
  /** Holds a value or an outsize leaf that was compressed. */
  #decoded: Bytes | undefined;

  constructor(readonly bytes: Bytes) {}

  /** As it is stored. */
  get body(): Uint8Array {
    return this.bytes.slice(this.bodyStart, this.bodyEnd);
  }

  /** Takes the page of `length` bytes at `start`, which came from `offset` in the file, once its CRC holds. */
  check(start: number, length: number, path: string, offset: number): this {
    const { bytes } = this;
    if (checksum(bytes, start + 4, start + length, 0) !== bytes.view.getUint32(start, true)) {
      throw corruption(path, offset, 'a page fails its checksum');
    }
    if (bytes.view.getUint32(start + OFFSET_AT, true) !== offset) throw corruption(path, offset, 'a page is misplaced');
    const storedLength = length - PAGE_HEADER_BYTES;
    const decodedLength = bytes.view.getUint32(start + DECODED_LENGTH_AT, true);
    if (decodedLength > storedLength * MAX_EXPANSION) throw malformedPage(path, offset);
    this.sum = bytes.view.getUint32(start, true);
    this.bodyStart = start + PAGE_HEADER_BYTES;
    this.bodyEnd = start + length;
    this.compressed = decodedLength > 0;
    this.decodedLength = decodedLength || storedLength;
    this.previous = bytes.view.getUint32(start + PREVIOUS_AT, true);
    this.next = bytes.view.getUint32(start + NEXT_AT, true);
    this.path = path;
    this.offset = offset;
    return this;
  }

  /** Throws unless it is the value page that a leaf refers to. */
  checkValue({ identity }: Reference): this {
    if (this.next === VALUE_PAGE && this.sum === identity) return this;
    throw wrongValue(this.path, this.offset);
  }

  /** Makes the decoded body a record's value. */
  pointAtBody(record: RecordView): void {
    if (this.compressed) record.pointValueAt(this.#decompressApart(), 0, this.decodedLength);
    else record.pointValueAt(this.bytes, this.bodyStart, this.bodyEnd);
  }

  /** Puts the decoded body at `at` in a kernel, or all of it that a block may take. Returns how many entries it has. */
  decode(kernel: Kernel, at: number): number {
    const { decodedLength } = this;
    if (decodedLength < 2) throw malformedPage(this.path, this.offset);
    if (this.compressed && Math.max(decodedLength, this.bodyEnd - this.bodyStart) <= BLOCK_CAPACITY) {
      this.#decompress(kernel, kernel.inbox, at);
      return kernel.bytes.view.getUint16(at + decodedLength - 2, true);
    }
    const whole = this.compressed ? this.#decompressApart() : this.bytes;
    const start = this.compressed ? 0 : this.bodyStart;
    kernel.bytes.array.set(whole.slice(start, start + Math.min(decodedLength, BLOCK_CAPACITY)), at);
    return whole.view.getUint16(start + decodedLength - 2, true);
  }

  /** If only the start of the body fitted at `at`, points the value of one of its records at where all of it is. */
  complete(record: RecordView, at: number): void {
    if (this.decodedLength <= BLOCK_CAPACITY) return;
    const [whole, shift] = this.compressed ? [this.#decoded as Bytes, -at] : [this.bytes, this.bodyStart - at];
    if (!record.isApart) record.pointValueAt(whole, record.valueStart + shift, record.valueEnd + shift);
  }

  /** Gives back the memory that an outsize page has taken. */
  reset(maxCapacity: number): void {
    this.bytes.reset(maxCapacity);
    this.#decoded = undefined;
  }

  #decompress({ calls, bytes }: Kernel, from: number, to: number): void {
    bytes.array.set(this.body, from);
    if (calls.decompressBlock(from, this.bodyEnd - this.bodyStart, to, this.decodedLength)) return;
    throw corruption(this.path, this.offset, 'a page does not decompress');
  }

  #decompressApart(): Bytes {
    const { decodedLength } = this;
    const storedLength = this.bodyEnd - this.bodyStart;
    const kernel = Kernel.take(storedLength + decodedLength);
    const from = kernel.calls.unused();
    this.#decompress(kernel, from, from + storedLength);
    this.#decoded ??= Bytes.allocate(decodedLength);
    this.#decoded.reset(KEPT_PAGE_BYTES);
    this.#decoded.reserve(decodedLength);
    copy(kernel.bytes, from + storedLength, from + storedLength + decodedLength, this.#decoded, 0);
    kernel.release();
    return this.#decoded;
  }
}
