import { PAGE_HEADER_BYTES } from '../kernel/protocol.js';
import { Bytes } from '../util/bytes.js';
import { corruption } from '../util/errors.js';
import { BLOCK_BYTES, pageLength } from './format.js';
import { StoredPage } from './stored-page.js';
import type { Tree } from './tree.js';

/** A scan reads one leaf at first and twice as much each time, up to this. */
export const READ_AHEAD_BYTES = 64 * 1024;

/** Reads neighbouring pages of one tree, past the page cache, several to a system call. */
export class ReadAhead {
  /** The page last read. Its bytes are a stretch of the file. */
  readonly page = new StoredPage(Bytes.allocate(2 * BLOCK_BYTES));
  #start = 0;
  #end = 0;

  /** Makes it ready for another tree. */
  reset(): this {
    this.#start = this.#end = 0;
    this.page.reset(2 * READ_AHEAD_BYTES);
    return this;
  }

  /** The length of a leaf that lies beyond value pages. Reading ahead stops there, or it would read those. */
  lengthAt(tree: Tree, offset: number): number {
    this.#start = this.#end = 0;
    return pageLength(tree.read(offset, PAGE_HEADER_BYTES, this.page.bytes), 0);
  }

  read(tree: Tree, offset: number, length: number, reverse: boolean): StoredPage {
    const { path } = tree.info;
    const { leavesEnd } = tree.footer;
    if (offset < 0 || length < PAGE_HEADER_BYTES || offset + length > leavesEnd) {
      throw corruption(path, Math.max(offset, 0), 'a link points outside the leaves');
    }
    if (offset < this.#start || offset + length > this.#end) {
      const size = Math.max(length, Math.min(2 * (this.#end - this.#start), READ_AHEAD_BYTES));
      this.#start = reverse ? Math.max(offset + length - size, 0) : offset;
      this.#end = Math.min(this.#start + size, leavesEnd);
      tree.read(this.#start, this.#end - this.#start, this.page.bytes);
    }
    return this.page.check(offset - this.#start, length, path, offset);
  }
}
