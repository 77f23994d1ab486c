import { Bytes, compare } from '../codec/bytes.js';
import { type Bound, loadBound } from '../codec/range.js';
import { DELETE, type RecordView } from '../codec/record.js';
import { corruption } from '../errors.js';
import { type Block, type BlockReader, INNER_RESTART_SHIFT, LEAF_RESTART_SHIFT } from './block.js';
import { blockMayHold, blockStart, FILTER_BLOCK_BYTES, FILTER_PAGE_BYTES } from './filter.js';
import type { Forest } from './forest.js';
import {
  CHILD_BYTES,
  FOOTER_BYTES,
  type Footer,
  PAGE_HEADER_BYTES,
  pageLength,
  readFooter,
  type StoredPage,
  type TreeInfo,
  wrongFile,
} from './format.js';

/** In the cache, a page's body comes after its two links. */
const LINK_BYTES = 8;
const KEPT_SCRATCH_BYTES = 1024 * 1024;

/** A decoded page and its place in the file. */
export class Page implements Block {
  bytes = Bytes.allocate(0);
  start = 0;
  end = 0;
  path = '';
  offset = 0;
  length = 0;
  previous = 0;
  next = 0;
  liveBefore = 0;
}

/** Reads are synchronous and never hold two pages, so one of each serves all trees. */
const page = new Page();
const target = Bytes.allocate(64);

/** Reads one tree file through the page cache. Whatever a method returns is good until the next call on any tree. */
export class Tree {
  readonly info: TreeInfo;
  readonly #forest: Forest;
  readonly #id: number;
  #footer: Footer | undefined;

  constructor(forest: Forest, info: TreeInfo, id: number) {
    this.#forest = forest;
    this.info = info;
    this.#id = id;
  }

  get footer(): Footer {
    this.#footer ??= this.#readFooter();
    return this.#footer;
  }

  /** Says no for all but about 1% of the keys that the tree does not hold. */
  mayHold(hash: number): boolean {
    const { rootOffset, rootLength, filterBlocks } = this.footer;
    const at = blockStart(hash, filterBlocks);
    const within = at % FILTER_PAGE_BYTES;
    const pageIndex = (at - within) / FILTER_PAGE_BYTES;
    const bodyLength = Math.min(FILTER_PAGE_BYTES, filterBlocks * FILTER_BLOCK_BYTES - (at - within));
    page.offset = rootOffset + rootLength + pageIndex * (PAGE_HEADER_BYTES + FILTER_PAGE_BYTES);
    page.length = PAGE_HEADER_BYTES + bodyLength;
    this.load(page);
    return blockMayHold(page.bytes.array, page.start + within, hash);
  }

  find(key: Bytes): RecordView | undefined {
    const leaf = this.#read(this.leafFor(key), LEAF_RESTART_SHIFT);
    return leaf.seek(key, false) === 0 ? leaf.record : undefined;
  }

  /** How many live records lie below a bound. */
  rank(bound: Bound): number {
    if (bound <= this.info.low) return 0;
    if (bound >= this.info.high) return this.info.records - this.info.deletes;
    const leaf = this.#read(this.leafFor(loadBound(target, bound)), LEAF_RESTART_SHIFT);
    const { record } = leaf;
    let rank = page.liveBefore;
    while (leaf.next() && compare(record.key.view, 0, record.keyEnd, target.view, 0, target.length) < 0) {
      if (record.tag !== DELETE) rank++;
    }
    return rank;
  }

  /** The key of the live record that has `rank` others below it. */
  select(rank: number): Bound {
    this.#pointAtRoot();
    for (let level = this.footer.height; level > 0; level--) {
      const node = this.#read(page, INNER_RESTART_SHIFT);
      while (node.next() && node.record.value.view.getUint32(node.record.valueStart + 8, true) <= rank)
        pointAtChild(node, page);
    }
    const leaf = this.#read(page, LEAF_RESTART_SHIFT);
    for (let live = page.liveBefore; leaf.next(); ) {
      if (leaf.record.tag !== DELETE && live++ === rank) return leaf.record.bound;
    }
    throw leaf.damage();
  }

  /** The place of the leaf where a key would be. Its body is not loaded. */
  leafFor(key: Bytes): Page {
    this.#pointAtRoot();
    for (let level = this.footer.height; level > 0; level--) {
      const node = this.#read(page, INNER_RESTART_SHIFT);
      // Only the bound above all keys is not below the last separator.
      if (node.seek(key, true) < 0) node.moveTo(node.count - 1);
      pointAtChild(node, page);
    }
    return page;
  }

  /** Fills in the body and links of the page at `into.offset`. */
  load(into: Page): Page {
    const { cache } = this.#forest;
    const start = cache.find(this.#id, into.offset);
    if (start >= 0) this.#point(into, cache.bytes, start, cache.lengthAt(start));
    else this.#fetch(into);
    return into;
  }

  /** Reads pages from the file, past the cache. */
  read(offset: number, length: number, into: Bytes): Bytes {
    if (offset < 0 || length < PAGE_HEADER_BYTES || offset + length > this.info.bytes) {
      throw corruption(this.info.path, Math.max(offset, 0), 'a link points outside the file');
    }
    into.reset(KEPT_SCRATCH_BYTES);
    return this.#forest.files.fileOf(this).read(offset, length, into);
  }

  /** Reads from the start of a page on: about `length` bytes of whole pages, or the footer. All of it is checked. */
  readWhole(offset: number, length: number, into: StoredPage): Bytes {
    const { bytes } = into;
    const footerAt = this.info.bytes - FOOTER_BYTES;
    if (offset === footerAt && this.#readFooter()) return this.read(offset, FOOTER_BYTES, bytes);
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

  #readFooter(): Footer {
    const { path, bytes, checksum } = this.info;
    const offset = bytes - FOOTER_BYTES;
    const footer = readFooter(this.read(offset, FOOTER_BYTES, this.#forest.stored.bytes), 0, path, offset);
    if (footer.checksum !== checksum) throw wrongFile(path);
    return footer;
  }

  #fetch(into: Page): void {
    const { cache, stored, outsize } = this.#forest;
    this.read(into.offset, into.length, stored.bytes);
    stored.check(0, into.length, this.info.path, into.offset);
    const length = LINK_BYTES + stored.decodedLength;
    const admitted = cache.admits(length);
    outsize.reset(KEPT_SCRATCH_BYTES);
    if (!admitted) outsize.reserve(length);
    const bytes = admitted ? cache.bytes : outsize;
    const start = admitted ? cache.claim(length) : 0;
    bytes.view.setUint32(start, stored.previous, true);
    bytes.view.setUint32(start + 4, stored.next, true);
    stored.decode(bytes, start + LINK_BYTES);
    if (admitted) cache.publish(this.#id, into.offset, start);
    this.#point(into, bytes, start, length);
  }

  #point(into: Page, bytes: Bytes, start: number, length: number): void {
    into.bytes = bytes;
    into.start = start + LINK_BYTES;
    into.end = start + length;
    into.path = this.info.path;
    into.previous = bytes.view.getUint32(start, true);
    into.next = bytes.view.getUint32(start + 4, true);
  }

  #pointAtRoot(): void {
    page.offset = this.footer.rootOffset;
    page.length = this.footer.rootLength;
    page.liveBefore = 0;
  }

  #read(place: Page, restartShift: number): BlockReader {
    const { reader } = this.#forest;
    reader.load(this.load(place), restartShift);
    return reader;
  }
}

/** Makes `into` the place of the child that an inner node's current entry names. */
export function pointAtChild(node: BlockReader, into: Page): void {
  const { value, valueStart, valueEnd } = node.record;
  if (valueEnd - valueStart !== CHILD_BYTES) throw node.damage();
  into.offset = value.view.getUint32(valueStart, true);
  into.length = value.view.getUint32(valueStart + 4, true);
  into.liveBefore = value.view.getUint32(valueStart + 8, true);
}
