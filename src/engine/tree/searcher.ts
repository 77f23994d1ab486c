import type { Bound } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import { Kernel } from '../kernel/kernel.js';
import { BAD_BLOCK, BLOCK_CAPACITY, FIND_PAGE, MORE, PAGE_NEEDED } from '../kernel/protocol.js';
import { readReference } from '../kernel/reference.js';
import { Bytes, copy } from '../util/bytes.js';
import { BLOCK_BYTES, type Footer, malformedPage, type TreeInfo, VALUE_PAGE, wrongValue } from './format.js';
import { StoredPage } from './stored-page.js';

/** So that every address in the kernel is a small integer to JavaScript. */
const MAX_CACHE_BYTES = 2 ** 31 - 2 ** 26;
/**
 * The cache starts this small. A large allocation starts a full garbage collection, and if that meets code which has only
 * just begun to run, as a first scan has, V8 takes all that code's objects for long-lived and collects them slowly for good.
 */
const FIRST_CACHE_BYTES = 4 * 1024 * 1024;
/** The four fields that come before a page's body in the kernel. */
const PAGE = { length: 0, count: 4, previous: 8, next: 12, body: 16 };

interface Searchable {
  /** What the cache knows it by. */
  readonly id: number;
  readonly info: TreeInfo;
  readonly footer: Footer;
  read(offset: number, length: number, into: Bytes): Bytes;
}

/** Where a page is in its file. */
export interface Place {
  readonly offset: number;
  readonly length: number;
}

/** A leaf that has been put in a kernel, and its links. */
export interface Leaf {
  readonly decodedLength: number;
  readonly count: number;
  readonly previous: number;
  readonly next: number;
}

/** Searches trees in a kernel that holds their page cache, and reads the pages that the cache lacks. */
export class Searcher {
  #kernel!: Kernel;
  #keyAt = 0;
  #foundAt = 0;
  /** How many more bytes of pages the first cache takes. */
  #firstRoom: number;
  #earlierCounts = { cacheHits: 0, cacheMisses: 0 };
  readonly #record = new RecordView();
  readonly #stored = new StoredPage(Bytes.allocate(2 * BLOCK_BYTES));
  /** Where the body of the page last read went, if this search has read one. */
  #bodyAt = 0;

  constructor(private readonly cacheBytes: number) {
    this.#firstRoom = cacheBytes > FIRST_CACHE_BYTES ? FIRST_CACHE_BYTES / 2 : Infinity;
    this.#begin(Math.min(cacheBytes, FIRST_CACHE_BYTES));
  }

  get cacheCounts(): { cacheHits: number; cacheMisses: number } {
    const { calls } = this.#kernel;
    const { cacheHits, cacheMisses } = this.#earlierCounts;
    return { cacheHits: cacheHits + calls.cacheHits(), cacheMisses: cacheMisses + calls.cacheMisses() };
  }

  // Each of these three says what the next searches are for.

  takeKey(key: Bytes): void {
    if (this.#firstRoom < 0) this.#grow();
    copy(key, 0, key.length, this.#kernel.bytes, this.#keyAt);
    this.#kernel.calls.takeKey(key.length);
  }

  takeBound(bound: Bound): void {
    if (this.#firstRoom < 0) this.#grow();
    this.#kernel.calls.takeKey(this.#kernel.putBound(bound, this.#keyAt));
  }

  takeRank(rank: number): void {
    this.#kernel.calls.takeRank(rank);
  }

  /** Returns whether it reached its goal, which is one of those in the kernel's protocol. */
  search(tree: Searchable, goal: number, asksFilter: boolean): boolean {
    const { calls } = this.#kernel;
    const { rootOffset, rootLength, height, filterBlocks } = tree.footer;
    let status = calls.beginSearch(goal, tree.id, rootOffset, rootLength, height, asksFilter ? filterBlocks : 0);
    this.#bodyAt = 0;
    while (status === PAGE_NEEDED) status = this.#takeIn(this.#read(tree, this.place));
    if (status === BAD_BLOCK) throw malformedPage(tree.info.path, this.place.offset);
    return status === MORE;
  }

  // What the last search found. It is good until the next.

  get record(): RecordView {
    const record = this.#kernel.view(this.#foundAt, this.#record);
    // An outsize page is never cached, so it is the one last read.
    if (this.#bodyAt > 0 && this.#field(PAGE.length) > BLOCK_CAPACITY) this.#stored.complete(record, this.#bodyAt);
    return record;
  }

  /** Reads a value that lies apart from its record, through the cache unless it is outsize. */
  loadValue(tree: Searchable, record: RecordView): void {
    const { calls, bytes } = this.#kernel;
    const reference = readReference(record);
    if (calls.beginSearch(FIND_PAGE, tree.id, reference.offset, reference.length, 0, 0) === PAGE_NEEDED) {
      const page = this.#read(tree, reference).checkValue(reference);
      if (page.decodedLength > BLOCK_CAPACITY) {
        page.pointAtBody(record);
        return;
      }
      this.#takeIn(page);
    }
    if (this.#field(PAGE.next) !== VALUE_PAGE || this.#field(PAGE.previous) !== reference.identity) {
      throw wrongValue(tree.info.path, reference.offset);
    }
    const body = calls.foundPage() + PAGE.body;
    record.pointValueAt(bytes, body, body + this.#field(PAGE.length));
  }

  /** Moves on in the leaf, to the record that takes up a given byte of the file, or else to the leaf's last. */
  moveToOffset(offset: number): void {
    const { calls } = this.#kernel;
    const leaf = this.place;
    const body = calls.foundPage() + PAGE.body;
    const inBody = body + ((offset - leaf.offset) / leaf.length) * this.#field(PAGE.length);
    const reaches = (record: RecordView): boolean => {
      const value = record.isApart ? readReference(record) : undefined;
      return offset < leaf.offset
        ? value !== undefined && value.offset + value.length > offset
        : record.valueEnd > inBody;
    };
    while (!reaches(this.#kernel.view(this.#foundAt, this.#record)) && calls.nextEntry() === MORE);
  }

  get rank(): number {
    return this.#kernel.calls.foundRank() >>> 0;
  }

  get place(): Place {
    const { calls } = this.#kernel;
    return { offset: calls.pageOffset() >>> 0, length: calls.pageLength() >>> 0 };
  }

  /** Copies the leaf's body to another kernel, unless it is outsize. */
  copyLeaf(target: Kernel, at: number): Leaf | undefined {
    const decodedLength = this.#field(PAGE.length);
    if (decodedLength > BLOCK_CAPACITY) return undefined;
    const body = this.#kernel.calls.foundPage() + PAGE.body;
    target.bytes.array.set(this.#kernel.bytes.slice(body, body + decodedLength), at);
    const [count, previous, next] = [this.#field(PAGE.count), this.#field(PAGE.previous), this.#field(PAGE.next)];
    return { decodedLength, count, previous, next };
  }

  close(): void {
    if (this.cacheBytes === 0) this.#kernel.release();
  }

  #begin(cacheBytes: number): void {
    this.#kernel = cacheBytes === 0 ? Kernel.take(0) : new Kernel(cacheBytes);
    this.#keyAt = this.#kernel.calls.beginSearches(cacheBytes);
    this.#foundAt = this.#kernel.calls.foundRecord();
  }

  #grow(): void {
    this.#firstRoom = Infinity;
    const counts = this.cacheCounts;
    this.#begin(Math.min(this.cacheBytes, MAX_CACHE_BYTES));
    this.#earlierCounts = counts;
  }

  #field(offset: number): number {
    return this.#kernel.bytes.view.getUint32(this.#kernel.calls.foundPage() + offset, true);
  }

  #read(tree: Searchable, { offset, length }: Place): StoredPage {
    tree.read(offset, length, this.#stored.bytes);
    return this.#stored.check(0, length, tree.info.path, offset);
  }

  /** Gives the kernel the page that it asked for, and lets it go on. */
  #takeIn(page: StoredPage): number {
    const { calls } = this.#kernel;
    this.#firstRoom -= page.decodedLength;
    // A value page has no links, so the cache keeps its CRC in the place of one.
    const previous = page.next === VALUE_PAGE ? page.sum : page.previous;
    this.#bodyAt = calls.makeRoomForPage(page.decodedLength, previous, page.next);
    return calls.resumeSearch(page.decode(this.#kernel, this.#bodyAt));
  }
}
