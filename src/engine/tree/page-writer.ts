import type { File } from '../fs/file.js';
import { PAGE_HEADER_BYTES } from '../kernel/protocol.js';
import { Bytes } from '../util/bytes.js';
import { beginPage, type Footer, mixFingerprint, sealPage, writeFooter } from './format.js';

/** Writes of whole aligned pieces let the system cache the file in large pages, which are quicker to fill and find. */
const WRITE_BYTES = 256 * 1024;
/** Every read of a compressed page pays for decoding it, so it must shrink to this share or less. */
const WORTHWHILE_SHARE = 7 / 8;
const MAX_PAGES_UNTRIED = 128;

/** Appends pages to one file after another. The last page stays open, because its link needs the next one's length. */
export class PageWriter {
  #compresses = false;
  readonly #out = Bytes.allocate(WRITE_BYTES + 64 * 1024);
  #file: File | undefined;
  #written = 0;
  #openStart = 0;
  /** The length of the open page if it is a leaf, else 0. */
  #leafLength = 0;
  #fingerprint = 0;
  /** Data that does not shrink tends to go on that way, so each failure doubles the pages left untried. */
  #backOff = 0;
  #untried = 0;

  /** The length of the file so far. */
  get offset(): number {
    return this.#written + this.#out.length;
  }

  begin(file: File, compresses: boolean): void {
    this.#compresses = compresses;
    this.#backOff = this.#untried = 0;
    this.#file = file;
    this.#written = this.#openStart = this.#leafLength = this.#fingerprint = 0;
    this.#out.reset(2 * WRITE_BYTES);
  }

  /** Adds a leaf, compressed if that pays. */
  addLeaf(body: Uint8Array, compress: () => Uint8Array): void {
    if (this.#compresses && this.#untried-- <= 0) {
      const compressed = compress();
      const pays = compressed.length <= body.length * WORTHWHILE_SHARE;
      this.#untried = this.#backOff = pays ? 0 : Math.min(2 * this.#backOff + 1, MAX_PAGES_UNTRIED);
      if (pays) {
        this.addStoredLeaf(compressed, body.length);
        return;
      }
    }
    this.addStoredLeaf(body, 0);
  }

  addStoredLeaf(body: Uint8Array, decodedLength: number): void {
    this.#add(body, decodedLength, PAGE_HEADER_BYTES + body.length);
  }

  /** Adds an inner or filter page. They are few and seldom shrink. */
  addPage(body: Uint8Array): void {
    this.#add(body, 0, 0);
  }

  /** Writes the footer and all that is left, and returns the footer's CRC. */
  end(footer: Omit<Footer, 'fingerprint'>): number {
    this.#seal(0);
    const sum = writeFooter(this.#out, { ...footer, fingerprint: this.#fingerprint });
    this.#write(this.#out.length);
    this.#out.reset(2 * WRITE_BYTES);
    return sum;
  }

  #add(body: Uint8Array, decodedLength: number, leafLength: number): void {
    const out = this.#out;
    if (this.offset > 0) this.#seal(leafLength);
    if (out.length >= WRITE_BYTES) this.#write(out.length - (out.length % WRITE_BYTES));
    this.#openStart = out.length;
    beginPage(out, decodedLength, leafLength > 0 ? this.#leafLength : 0);
    out.appendArray(body);
    this.#leafLength = leafLength;
  }

  #seal(next: number): void {
    const sum = sealPage(this.#out, this.#openStart, this.#written + this.#openStart, next);
    this.#fingerprint = mixFingerprint(this.#fingerprint, sum);
  }

  #write(length: number): void {
    const out = this.#out;
    (this.#file as File).write(this.#written, out, 0, length);
    this.#written += length;
    out.array.copyWithin(0, length, out.length);
    out.length -= length;
  }
}
