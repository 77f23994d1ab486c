import type { File } from '../fs/file.js';
import { PAGE_HEADER_BYTES } from '../kernel/protocol.js';
import { Bytes } from '../util/bytes.js';
import { beginPage, FAR, type Footer, mixFingerprint, sealPage, VALUE_PAGE, writeFooter } from './format.js';
import type { Place } from './searcher.js';

/** Writes of whole aligned pieces let the system cache the file in large pages, which are quicker to fill and find. */
const WRITE_BYTES = 256 * 1024;
/** A longer body goes to the file from where it is. */
const MAX_COPIED_BYTES = 64 * 1024;

/** Appends pages to one file after another. The last leaf stays open, because its link needs the next one's place. */
export class PageWriter {
  readonly #out = Bytes.allocate(WRITE_BYTES + 2 * MAX_COPIED_BYTES);
  /** A copy of the open leaf, once value pages have followed it. Its place may be in the file by the time it is sealed. */
  readonly #held = Bytes.allocate(0);
  #file: File | undefined;
  #written = 0;
  #openLeaf: Place | undefined;
  #fingerprint = 0;

  /** The length of the file so far. */
  get offset(): number {
    return this.#written + this.#out.length;
  }

  begin(file: File): void {
    this.#file = file;
    this.#written = this.#fingerprint = this.#out.length = this.#held.length = 0;
    this.#openLeaf = undefined;
  }

  /** `decodedLength` is 0 for a body that is not compressed. */
  addLeaf(body: Uint8Array, decodedLength: number): Place {
    const last = this.#openLeaf;
    const leaf = { offset: this.offset, length: PAGE_HEADER_BYTES + body.length };
    const isFar = leaf.offset > (last === undefined ? 0 : last.offset + last.length);
    const farLink = FAR + leaf.offset - (last ?? leaf).offset;
    this.#sealLeaf(isFar ? farLink : leaf.length);
    this.#writeWholePieces();
    beginPage(this.#out, decodedLength, isFar ? farLink : (last?.length ?? 0));
    this.#out.appendArray(body);
    this.#openLeaf = leaf;
    return leaf;
  }

  /** Adds the page of a value that the next leaf refers to. Returns its CRC. */
  addValue(body: Uint8Array, decodedLength: number): number {
    const out = this.#out;
    if (this.#openLeaf !== undefined && this.#held.length === 0) {
      this.#held.append(out, out.length - this.#openLeaf.length, out.length);
    }
    const sum = this.#addHeader(body, decodedLength, VALUE_PAGE);
    if (body.length <= MAX_COPIED_BYTES) out.appendArray(body);
    else {
      this.#write(out.length);
      (this.#file as File).write(this.#written, new Bytes(body.buffer), body.byteOffset, body.byteOffset + body.length);
      this.#written += body.length;
    }
    return sum;
  }

  /** Adds an inner or filter page. They are few and seldom shrink. */
  addPage(body: Uint8Array): Place {
    const { offset } = this;
    this.#sealLeaf(0);
    this.#fingerprint = mixFingerprint(this.#fingerprint, this.#addHeader(body, 0, 0));
    this.#out.appendArray(body);
    return { offset, length: this.offset - offset };
  }

  /** Writes the footer and all that is left, and returns the footer's CRC. */
  end(footer: Omit<Footer, 'fingerprint'>): number {
    const sum = writeFooter(this.#out, { ...footer, fingerprint: this.#fingerprint });
    this.#write(this.#out.length);
    return sum;
  }

  #addHeader(body: Uint8Array, decodedLength: number, next: number): number {
    this.#writeWholePieces();
    const { offset } = this;
    beginPage(this.#out, decodedLength, 0);
    return sealPage(this.#out, offset - this.#written, body, offset, next);
  }

  #sealLeaf(next: number): void {
    if (this.#openLeaf === undefined) return;
    const { offset, length } = this.#openLeaf;
    const held = this.#held;
    const [bytes, start] = held.length > 0 ? [held, 0] : [this.#out, offset - this.#written];
    const sum = sealPage(bytes, start, bytes.slice(start + PAGE_HEADER_BYTES, start + length), offset, next);
    this.#fingerprint = mixFingerprint(this.#fingerprint, sum);
    if (held.length > 0) {
      const inFile = Math.min(Math.max(this.#written - offset, 0), PAGE_HEADER_BYTES);
      (this.#file as File).write(offset, held, 0, inFile);
      if (inFile < PAGE_HEADER_BYTES)
        this.#out.array.set(held.slice(inFile, PAGE_HEADER_BYTES), offset + inFile - this.#written);
    }
    held.length = 0;
    this.#openLeaf = undefined;
  }

  #writeWholePieces(): void {
    if (this.#out.length >= WRITE_BYTES) this.#write(this.#out.length - (this.offset % WRITE_BYTES));
  }

  #write(length: number): void {
    const out = this.#out;
    (this.#file as File).write(this.#written, out, 0, length);
    this.#written += length;
    out.array.copyWithin(0, length, out.length);
    out.length -= length;
  }
}
