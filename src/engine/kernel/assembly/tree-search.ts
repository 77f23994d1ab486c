// Goes down one tree through the page cache: to a key's record, to its leaf, or to a rank. Where a page is not in the
// cache it stops, and goes on from there once the caller has read it. The file's layout is at the top of tree/format.ts.

import {
  BAD_BLOCK,
  BLOCK_CAPACITY,
  BLOCK_ENDED,
  DONE,
  FILTER_BLOCK_BYTES,
  FILTER_PAGE_BYTES,
  FIND_BY_RANK,
  FIND_LEAF,
  FIND_PAGE,
  FIND_PLACE,
  FIND_PLACE_BY_RANK,
  FIND_RECORD,
  MAX_BOUND_BYTES,
  MORE,
  PAGE_HEADER_BYTES,
  PAGE_NEEDED,
} from '../protocol';
import { BlockReader, INNER_RESTART_SHIFT, LEAF_RESTART_SHIFT } from './block-reader';
import { allocate, compare, touch } from './bytes';
import { blockMayHold, blockStart } from './filter';
import { Page, PageCache } from './page-cache';
import { DELETE } from './record';

/** A search touches no more of a page than this. What lies beyond is one large value. */
const TOUCHED_BYTES: usize = 4096 + 256;

/** The value of an inner node's entry. */
@unmanaged
class Child {
  offset: u32 = 0;
  length: u32 = 0;
  /** How many live records the tree holds before it. */
  liveBefore: u32 = 0;
}

@unmanaged
export class TreeSearch {
  key: usize = allocate(MAX_BOUND_BYTES);
  keyLength: usize = 0;
  hash: u32 = 0;
  rank: u32 = 0;
  reader: BlockReader = new BlockReader();
  /** The page that it is at or needs, and its place in the file. */
  page: Page = changetype<Page>(0);
  offset: u32 = 0;
  length: u32 = 0;
  /** Keeps the optimizer from dropping the reads that only fetch. */
  touched: u32 = 0;
  cache: PageCache = changetype<PageCache>(0);
  /** Holds a page that is not cached. */
  private spare: usize = allocate(offsetof<Page>() + BLOCK_CAPACITY);
  private goal: i32 = FIND_RECORD;
  private tree: u32 = 0;
  /** How many inner levels are still to be passed. */
  private level: u32 = 0;
  private liveBefore: u32 = 0;
  private rootOffset: u32 = 0;
  private rootLength: u32 = 0;
  /** While the page is one of the filter, where the key's block is in it. Otherwise -1. */
  private filterAt: i32 = -1;

  /** With `filterBlocks` it asks the filter first. Returns MORE if it reached its goal, and DONE if there is no such key. */
  begin(goal: i32, tree: u32, rootOffset: u32, rootLength: u32, height: u32, filterBlocks: u32): i32 {
    this.goal = goal;
    this.tree = tree;
    this.level = height;
    this.liveBefore = 0;
    this.offset = this.rootOffset = rootOffset;
    this.length = this.rootLength = rootLength;
    this.filterAt = -1;
    if (filterBlocks > 0) {
      const at = <u32>blockStart(this.hash, filterBlocks);
      const pages = at / FILTER_PAGE_BYTES;
      this.filterAt = at % FILTER_PAGE_BYTES;
      this.offset += rootLength + pages * (PAGE_HEADER_BYTES + FILTER_PAGE_BYTES);
      this.length =
        PAGE_HEADER_BYTES + min<u32>(FILTER_PAGE_BYTES, filterBlocks * FILTER_BLOCK_BYTES - pages * FILTER_PAGE_BYTES);
    }
    return this.findPage() ? this.run() : PAGE_NEEDED;
  }

  /** After PAGE_NEEDED, returns where the caller is to put that page's body. */
  makeRoom(length: u32, previous: u32, next: u32): usize {
    const isKept = this.cache.admits(this.tree, this.offset, length, this.level === 0);
    const page = changetype<Page>(isKept ? this.cache.claim(length) : this.spare);
    page.length = length;
    page.previous = previous;
    page.next = next;
    this.page = page;
    return page.body;
  }

  /** Goes on, now that the body is there. */
  resume(count: u32): i32 {
    const page = changetype<usize>(this.page);
    this.page.count = count;
    // Checked here, because on a hit the page's header would be one more miss in the processor's cache.
    if (this.filterAt >= 0 && this.page.length !== this.length - PAGE_HEADER_BYTES) return BAD_BLOCK;
    if (page !== this.spare) this.cache.publish(this.tree, this.offset, page);
    return this.run();
  }

  private findPage(): bool {
    this.page = changetype<Page>(this.cache.find(this.tree, this.offset));
    return changetype<usize>(this.page) !== 0;
  }

  private run(): i32 {
    while (this.filterAt >= 0 || this.level > 0) {
      const status = this.filterAt >= 0 ? this.askFilter() : this.chooseChild();
      if (status !== MORE) return status;
      if (this.level === 0 && (this.goal === FIND_PLACE || this.goal === FIND_PLACE_BY_RANK)) return MORE;
      if (!this.findPage()) return PAGE_NEEDED;
    }
    if (this.goal === FIND_PAGE) return MORE;
    if (!this.openPage(LEAF_RESTART_SHIFT)) return BAD_BLOCK;
    if (this.goal === FIND_LEAF) return MORE;
    if (this.goal !== FIND_RECORD) return this.countLive();
    const status = this.reader.seek(this.key, this.keyLength, false);
    return status === BAD_BLOCK ? status : status === MORE && this.reader.order === 0 ? MORE : DONE;
  }

  private askFilter(): i32 {
    if (!blockMayHold(this.page.body + this.filterAt, this.hash)) return DONE;
    this.filterAt = -1;
    this.offset = this.rootOffset;
    this.length = this.rootLength;
    return MORE;
  }

  private openPage(restartShift: u32): bool {
    const page = this.page;
    // The inner nodes are few, and the processor has them at hand.
    if (this.level === 0) this.touched = touch(page.body, page.body + min<usize>(page.length, TOUCHED_BYTES));
    return this.reader.open(page.body, page.length, page.count, restartShift);
  }

  private chooseChild(): i32 {
    const node = this.reader;
    if (!this.openPage(INNER_RESTART_SHIFT)) return BAD_BLOCK;
    const isByRank = this.goal === FIND_BY_RANK || this.goal === FIND_PLACE_BY_RANK;
    let status = isByRank ? this.seekRank() : node.seek(this.key, this.keyLength, true);
    // Only the bound above all keys is not below the last separator.
    if (status === BLOCK_ENDED) status = node.moveTo(node.count - 1);
    if (status !== MORE || node.valueLength !== offsetof<Child>()) return BAD_BLOCK;
    const child = changetype<Child>(node.value);
    this.offset = child.offset;
    this.length = child.length;
    this.liveBefore = child.liveBefore;
    this.level--;
    return MORE;
  }

  /** Moves to the last child that has no more than `rank` live records before it. */
  private seekRank(): i32 {
    const node = this.reader;
    let status = node.next();
    while (status === MORE && changetype<Child>(node.value).liveBefore <= this.rank) status = node.next();
    return status !== MORE ? status : node.index > 1 ? node.moveTo(node.index - 2) : BAD_BLOCK;
  }

  private countLive(): i32 {
    const leaf = this.reader;
    const selects = this.goal === FIND_BY_RANK;
    let live = this.liveBefore;
    let status = leaf.next();
    for (; status === MORE; status = leaf.next()) {
      if (!selects && compare(leaf.key, leaf.keyLength, this.key, this.keyLength) >= 0) break;
      if (leaf.tag !== DELETE && live++ === this.rank && selects) return MORE;
    }
    this.rank = live;
    return selects || status === BAD_BLOCK ? BAD_BLOCK : MORE;
  }
}
