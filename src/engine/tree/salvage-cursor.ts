import { after, type Bound, EVERYTHING, type KeyRange } from '../codec/range.js';
import { checkRecord, RecordView } from '../codec/record.js';
import { File, systemCode } from '../fs/file.js';
import type { Host } from '../fs/host.js';
import { Kernel } from '../kernel/kernel.js';
import { BLOCK_CAPACITY, BLOCK_ENDED, MORE } from '../kernel/protocol.js';
import { readReference } from '../kernel/reference.js';
import { Bytes } from '../util/bytes.js';
import { corruption, hasCode, missingFile, type RunfoldError } from '../util/errors.js';
import {
  FAR,
  FOOTER_BYTES,
  type Footer,
  malformedPage,
  mixFingerprint,
  pageLengthAt,
  readFooter,
  type TreeInfo,
  VALUE_PAGE,
  wrongFile,
} from './format.js';
import { StoredPage } from './stored-page.js';
import { applyStamp, type Stamp } from './times.js';

/** No tree is larger, so a file that is has garbage at its end. */
const MAX_FILE_BYTES = 2 ** 31 + 2 ** 27;

/**
 * Walks a tree file page by page, trusting nothing and using no index. It gives the records of the sound leaves, and
 * notes the damage and the keys that were lost to it. The whole file is held in memory.
 */
export class SalvageCursor {
  /** The current record. It is good until the next call. */
  readonly record = new RecordView();
  readonly damage: RunfoldError[] = [];
  /** Each runs from just after one saved key to the next, or to an end of the tree. */
  readonly holes: KeyRange[] = [];
  readonly footer: Footer | undefined;
  readonly #range: KeyRange;
  readonly #stamp: Stamp | undefined;
  readonly #page: StoredPage;
  readonly #valuePage: StoredPage;
  /** It goes back to its pool when the walk ends. */
  readonly #kernel = Kernel.take(BLOCK_CAPACITY);
  /** Where the current leaf is in the kernel. */
  readonly #body: number;
  /** The last key of the last sound leaf. */
  #lastKey: Bound = '';
  #isInLeaf = false;
  readonly #pagesEnd: number;
  #offset = 0;
  /** Where the leaf after the last sound one starts, or -1 if that was the tree's last. */
  #nextLeaf = 0;
  #fingerprint = 0;

  /** `info` is what the manifest says of the file, if there is a manifest. */
  constructor(
    host: Host,
    private readonly path: string,
    info: TreeInfo | undefined,
  ) {
    this.#range = info ?? EVERYTHING;
    this.#stamp = info?.stamp;
    this.#kernel.calls.beginSearches(0);
    this.#body = this.#kernel.calls.unused();
    const bytes = this.#unlessDamaged(() => this.#readFile(host, info)) ?? Bytes.allocate(0);
    const footerAt = bytes.length - FOOTER_BYTES;
    const isWhole = footerAt > 0 && bytes.length === (info?.bytes ?? bytes.length);
    const footer = footerAt > 0 ? this.#footerIn(bytes, isWhole) : undefined;
    const isForeign = footer !== undefined && info !== undefined && footer.checksum !== info.checksum;
    if (isForeign) this.damage.push(wrongFile(path));
    this.footer = footer;
    this.#page = new StoredPage(bytes);
    this.#valuePage = new StoredPage(bytes);
    this.#pagesEnd = isForeign ? 0 : footer === undefined ? bytes.length : footerAt;
  }

  get bytes(): number {
    return this.#page.bytes.length;
  }

  /** Moves on, and says whether there was a record to move to. It is not called again once there was none. */
  next(): boolean {
    do {
      while (!this.#isInLeaf || this.#nextEntry() !== MORE) {
        this.#isInLeaf = this.#enterNextLeaf();
        if (!this.#isInLeaf) return this.#end();
      }
    } while ((this.record.isApart && !this.#loadValue()) || !applyStamp(this.record, this.#stamp));
    return true;
  }

  /** Returns whether the value's page is sound. If not, its key alone is lost. */
  #loadValue(): boolean {
    const { record, path } = this;
    const reference = readReference(record);
    const { offset, length } = reference;
    try {
      if (length === 0 || pageLengthAt(this.#page.bytes, offset) !== length) throw malformedPage(path, offset);
      this.#valuePage.check(offset, length, path, offset).checkValue(reference).pointAtBody(record);
      checkRecord(record);
      return true;
    } catch (error) {
      // The walk over the pages has passed this one already.
      const isNews = !this.damage.some((known) => known.offset === offset);
      if (isNews) this.damage.push(hasCode(error, 'RUNFOLD_CORRUPTION') ? error : malformedPage(path, offset));
      this.holes.push({ low: record.bound, high: after(record.bound) });
      return false;
    }
  }

  #nextEntry(): number {
    const kernel = this.#kernel;
    const status = kernel.calls.nextEntry();
    this.#page.complete(kernel.view(kernel.calls.foundRecord(), this.record), this.#body);
    return status;
  }

  #readFile(host: Host, info: TreeInfo | undefined): Bytes {
    let file: File | undefined;
    try {
      file = new File(host, this.path, 'read');
      const size = file.size();
      const expected = info?.bytes ?? Math.max(size, FOOTER_BYTES + 1);
      if (size < expected) this.damage.push(corruption(this.path, size, 'the file is cut short'));
      if (size > expected) this.damage.push(corruption(this.path, expected, 'the file goes on past its end'));
      return file.readSkippingBadSectors(Math.min(size, expected, MAX_FILE_BYTES));
    } catch (error) {
      throw systemCode(error) === 'ENOENT' ? missingFile(this.path) : error;
    } finally {
      file?.close();
    }
  }

  #footerIn(bytes: Bytes, isWhole: boolean): ReturnType<typeof readFooter> | undefined {
    const at = bytes.length - FOOTER_BYTES;
    const footer = this.#unlessDamaged(() => readFooter(bytes, at, this.path, at));
    // A file that is cut short has no footer, and that is not news.
    if (footer === undefined && !isWhole) this.damage.pop();
    return footer;
  }

  #enterNextLeaf(): boolean {
    const page = this.#page;
    while (this.#offset < this.#pagesEnd) {
      const offset = this.#offset;
      const length = pageLengthAt(page.bytes, offset);
      // Where there is no footer, the damage that took it has been noted, and also ends the last page.
      if (length === 0 && this.footer === undefined && this.#findPage(offset) === this.#pagesEnd) break;
      const isLeaf = this.#unlessDamaged(() => this.#check(offset, length));
      this.#offset = isLeaf === undefined ? this.#findPage(offset + 1) : offset + length;
      if (isLeaf) return true;
    }
    this.#offset = this.#pagesEnd;
    return false;
  }

  #findPage(from: number): number {
    while (from < this.#pagesEnd && pageLengthAt(this.#page.bytes, from) === 0) from++;
    return from;
  }

  /** Returns whether the page is a leaf. If so, the reader is before its first record. */
  #check(offset: number, length: number): boolean {
    if (length === 0) throw malformedPage(this.path, offset);
    const page = this.#page.check(offset, length, this.path, offset);
    if (page.next === VALUE_PAGE) return false;
    this.#fingerprint = mixFingerprint(this.#fingerprint, page.sum);
    if (offset > 0 && page.previous === 0) return false;

    const { calls } = this.#kernel;
    const count = page.decode(this.#kernel, this.#body);
    if (!calls.beginLeaf(this.#body, page.decodedLength, count)) throw malformedPage(this.path, offset);
    const low = this.#afterLastKey();
    const first = this.#checkRecords(offset);
    if (offset !== this.#nextLeaf && page.previous !== FAR) this.holes.push({ low, high: first });
    this.#nextLeaf = page.next === 0 ? -1 : offset + (page.next > FAR ? page.next - FAR : length);
    calls.beginLeaf(this.#body, page.decodedLength, count);
    return true;
  }

  /** Walks all of a leaf, so that none of it is given unless all of it can be. Returns its first key. */
  #checkRecords(offset: number): Bound {
    const { record } = this;
    const keys: Bound[] = [];
    try {
      for (let status = this.#nextEntry(); status !== BLOCK_ENDED; status = this.#nextEntry()) {
        if (status !== MORE) throw new RangeError('an entry is malformed');
        const key = record.bound;
        if (key <= (keys.at(-1) ?? this.#lastKey)) throw new RangeError('keys are out of order');
        checkRecord(record);
        keys.push(key);
      }
    } catch (cause) {
      throw corruption(this.path, offset, 'a page is malformed', cause);
    }
    this.#lastKey = keys[keys.length - 1];
    return keys[0];
  }

  #afterLastKey(): Bound {
    return this.#lastKey === '' ? this.#range.low : after(this.#lastKey);
  }

  #end(): false {
    if (this.damage.length === 0 && this.#fingerprint !== this.footer?.fingerprint) {
      // Every page is sound, but one is another file's, and nothing says which.
      this.damage.push(wrongFile(this.path));
      this.holes.push({ low: this.#range.low, high: this.#range.high });
    } else if (this.#nextLeaf >= 0) this.holes.push({ low: this.#afterLastKey(), high: this.#range.high });
    this.#kernel.release();
    return false;
  }

  #unlessDamaged<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!hasCode(error, 'RUNFOLD_CORRUPTION')) throw error;
      this.damage.push(error);
      return undefined;
    }
  }
}
