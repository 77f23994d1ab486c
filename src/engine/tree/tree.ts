import { type Bound, type KeyRange, loadBound } from '../codec/range.js';
import { DELETE, type RecordView } from '../codec/record.js';
import type { File } from '../fs/file.js';
import { type Bytes, compare } from '../util/bytes.js';
import { corruption } from '../util/errors.js';
import { type BlockReader, INNER_RESTART_SHIFT, LEAF_RESTART_SHIFT } from './block.js';
import {
  CHILD_BYTES,
  CHILD_LENGTH,
  CHILD_LIVE_BEFORE,
  CHILD_OFFSET,
  childField,
  FOOTER_BYTES,
  type Footer,
  PAGE_HEADER_BYTES,
  pageLength,
  readFooter,
  type StoredPage,
  type TreeInfo,
  wrongFile,
} from './format.js';
import { KEPT_SCRATCH_BYTES, LINK_BYTES, type Page } from './page.js';
import { TreeFilter } from './tree-filter.js';
import type { TreeIo } from './tree-io.js';

const TRUSTED_FINDS = 32;

/** Reads one tree file through the page cache. Whatever a method returns is good until the next call on a tree of its store. */
export class Tree {
  #footer: Footer | undefined;
  #filter: TreeFilter | undefined;
  /** How many gets in a row have found their key here. */
  #finds = 0;

  constructor(
    private readonly io: TreeIo,
    readonly info: TreeInfo,
    private readonly id: number,
  ) {}

  get footer(): Footer {
    if (this.#footer === undefined) this.#open();
    return this.#footer as Footer;
  }

  /** `hash` is the key's. */
  find(key: Bytes, hash: number): RecordView | undefined {
    // While get after get finds its key here, the filter is only a cost.
    if (this.#finds < TRUSTED_FINDS && !(this.#filter ?? this.#openFilter()).mayHold(hash)) {
      this.#finds = 0;
      return undefined;
    }
    const leaf = this.#readLeaf(this.leafFor(key));
    const isFound = leaf.seek(key, false) === 0;
    this.#finds = isFound ? Math.min(this.#finds + 1, TRUSTED_FINDS) : 0;
    return isFound ? leaf.record : undefined;
  }

  /** How many live records lie below a bound. */
  rank(bound: Bound): number {
    if (bound <= this.info.low) return 0;
    if (bound >= this.info.high) return this.info.records - this.info.deletes;
    const { page, target } = this.io;
    const leaf = this.#readLeaf(this.leafFor(loadBound(target, bound)));
    const { record } = leaf;
    let rank = page.liveBefore;
    while (leaf.next() && compare(record.key.view, 0, record.keyEnd, target.view, 0, target.length) < 0) {
      if (record.tag !== DELETE) rank++;
    }
    return rank;
  }

  /** The key of the live record that has `rank` others below it. */
  select(rank: number): Bound {
    const page = this.#root();
    for (let level = this.footer.height; level > 0; level--) {
      const node = this.io.reader.load(this.load(page, false), INNER_RESTART_SHIFT);
      while (node.next() && childField(node.record, CHILD_LIVE_BEFORE) <= rank) pointAtChild(node, page);
    }
    const leaf = this.#readLeaf(page);
    for (let live = page.liveBefore; leaf.next(); ) {
      if (leaf.record.tag !== DELETE && live++ === rank) return leaf.record.bound;
    }
    throw leaf.damage();
  }

  /** How many bytes the leaves of a range take. */
  bytesIn({ low, high }: KeyRange): number {
    const { target } = this.io;
    const start = this.leafFor(loadBound(target, low)).offset;
    const { offset, length } = this.leafFor(loadBound(target, high));
    return offset + length - start;
  }

  /** The place of the leaf where a key would be. Its body is not loaded. */
  leafFor(key: Bytes): Page {
    const { cache, reader } = this.io;
    const page = this.#root();
    for (let level = this.footer.height; level > 0; level--) {
      this.load(page, false);
      // The upper levels are few pages, which the processor has at hand.
      if (level === 1 && page.bytes === cache.bytes) cache.fetchSpan(page.start, page.end);
      const node = reader.load(page, INNER_RESTART_SHIFT);
      // Only the bound above all keys is not below the last separator.
      if (node.seek(key, true) < 0) node.moveTo(node.count - 1);
      pointAtChild(node, page);
    }
    return page;
  }

  /** Fills in the body and links of the page at `into.offset`. */
  load(into: Page, isLeaf: boolean): Page {
    const { cache } = this.io;
    const start = cache.find(this.id, into.offset);
    into.path = this.info.path;
    if (start >= 0) this.#pointAtCached(into, start);
    else this.#fetch(into, isLeaf);
    return into;
  }

  /** Reads pages from the file, past the cache. */
  read(offset: number, length: number, into: Bytes): Bytes {
    if (offset < 0 || length < PAGE_HEADER_BYTES || offset + length > this.info.bytes) {
      throw corruption(this.info.path, Math.max(offset, 0), 'a link points outside the file');
    }
    const file = this.io.files.get(this) ?? this.#open();
    into.reset(KEPT_SCRATCH_BYTES);
    return file.read(offset, length, into);
  }

  /** Reads from the start of a page on: about `length` bytes of whole pages, or the footer. All of it is checked. */
  readWhole(offset: number, length: number, into: StoredPage): Bytes {
    const { bytes } = into;
    const footerAt = this.info.bytes - FOOTER_BYTES;
    if (offset === footerAt && this.#checkFooter(this.read(offset, FOOTER_BYTES, bytes))) return bytes;
    const first = pageLength(this.read(offset, PAGE_HEADER_BYTES, bytes), 0);
    this.read(offset, Math.min(Math.max(first, length), footerAt - offset), bytes);
    let end = 0;
    do {
      const size = pageLength(bytes, end);
      if (size <= PAGE_HEADER_BYTES || end + size > bytes.length) {
        throw corruption(this.info.path, offset + end, 'a page is malformed');
      }
      into.check(end, size, this.info.path, offset + end);
      end += size;
    } while (end + PAGE_HEADER_BYTES <= bytes.length && end + pageLength(bytes, end) <= bytes.length);
    bytes.length = end;
    return bytes;
  }

  #openFilter(): TreeFilter {
    this.#filter = new TreeFilter(this.footer, this.io.cache, (offset, length) =>
      this.load(this.#pageAt(offset, length), false),
    );
    return this.#filter;
  }

  /** Each opening checks the footer, because by now the path may lead to a file of another store. */
  #open(): File {
    const { files, folder, stored } = this.io;
    try {
      if (this.info.bytes < FOOTER_BYTES) throw wrongFile(this.info.path);
      const file = files.open(this);
      this.#footer = this.#checkFooter(file.read(this.info.bytes - FOOTER_BYTES, FOOTER_BYTES, stored.bytes));
      return file;
    } catch (error) {
      files.close(this);
      folder.checkHeld();
      throw error;
    }
  }

  #checkFooter(bytes: Bytes): Footer {
    const { path, checksum } = this.info;
    const footer = readFooter(bytes, 0, path, this.info.bytes - FOOTER_BYTES);
    if (footer.checksum !== checksum) throw wrongFile(path);
    return footer;
  }

  #fetch(into: Page, isLeaf: boolean): void {
    const { cache, stored, decoded } = this.io;
    this.read(into.offset, into.length, stored.bytes);
    stored.check(0, into.length, this.info.path, into.offset);
    const length = LINK_BYTES + stored.decodedLength;
    if (cache.admits(length) && (!isLeaf || cache.isWorthKeeping(this.id, into.offset))) {
      const start = cache.claim(length);
      cache.bytes.view.setUint32(start, stored.previous, true);
      cache.bytes.view.setUint32(start + 4, stored.next, true);
      stored.decode(cache.bytes, start + LINK_BYTES);
      cache.publish(this.id, into.offset, start);
      this.#pointAtCached(into, start);
    } else into.pointAt(stored, decoded);
  }

  #pointAtCached(into: Page, start: number): void {
    const { cache } = this.io;
    const { bytes } = cache;
    into.bytes = bytes;
    into.start = start + LINK_BYTES;
    into.end = start + cache.lengthAt(start);
    into.previous = bytes.view.getUint32(start, true);
    into.next = bytes.view.getUint32(start + 4, true);
  }

  #root(): Page {
    return this.#pageAt(this.footer.rootOffset, this.footer.rootLength);
  }

  #pageAt(offset: number, length: number): Page {
    const { page } = this.io;
    page.offset = offset;
    page.length = length;
    page.liveBefore = 0;
    return page;
  }

  #readLeaf(place: Page): BlockReader {
    return this.io.reader.load(this.load(place, true), LEAF_RESTART_SHIFT);
  }
}

/** Makes `into` the place of the child that an inner node's current entry names. */
function pointAtChild(node: BlockReader, into: Page): void {
  const { record } = node;
  if (record.valueEnd - record.valueStart !== CHILD_BYTES) throw node.damage();
  into.offset = childField(record, CHILD_OFFSET);
  into.length = childField(record, CHILD_LENGTH);
  into.liveBefore = childField(record, CHILD_LIVE_BEFORE);
}
