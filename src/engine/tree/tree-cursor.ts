import { type KeyRange, loadBound } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import type { Cursor } from '../fold/cursor.js';
import { compareKeys } from '../fold/merge-cursor.js';
import { Bytes, compare } from '../util/bytes.js';
import { corruption } from '../util/errors.js';
import { Pool } from '../util/pool.js';
import { BLOCK_BYTES, BlockReader, LEAF_RESTART_SHIFT } from './block.js';
import { PAGE_HEADER_BYTES, StoredPage } from './format.js';
import { Page } from './page.js';
import type { Tree } from './tree.js';

/** A scan reads one leaf at first and twice as much each time, up to this. */
export const READ_AHEAD_BYTES = 64 * 1024;

/** A cursor's buffers. They are pooled, because allocating them would cost more than a short scan. */
class Workspace {
  readonly reader = new BlockReader();
  readonly leaf = new Page();
  readonly decoded = Bytes.allocate(2 * BLOCK_BYTES);
  /** Its bytes are a stretch of the file. */
  readonly stored = new StoredPage(Bytes.allocate(2 * BLOCK_BYTES));
  readonly bound = Bytes.allocate(64);
}

const workspaces = new Pool(64, () => new Workspace());

/**
 * Scans a range of one tree along the links between its leaves. Only the first leaf may go through the page cache, so
 * a long scan does not push out what gets rely on.
 */
export class TreeCursor implements Cursor {
  readonly record: RecordView;
  readonly reader: BlockReader;
  readonly #space = workspaces.take();
  /** Whether the range ends before the tree does. If so, its end is in `#space.bound`. */
  readonly #bounded: boolean;
  #started = false;
  #chunkStart = 0;
  #chunkEnd = 0;

  constructor(
    readonly tree: Tree,
    private readonly range: KeyRange,
    private readonly reverse: boolean,
    private readonly usesCache: boolean,
  ) {
    this.#bounded = reverse ? range.low > tree.info.low : range.high < tree.info.high;
    this.reader = this.#space.reader;
    this.record = this.reader.record;
  }

  next(): boolean {
    const moved = !this.#started
      ? this.#start()
      : this.reverse
        ? this.#backward()
        : this.reader.next() || this.#forward();
    return moved && (!this.#bounded || this.#isInRange());
  }

  /**
   * The current leaf as it is stored, if the cursor is on its first record, and all of it lies within the range and
   * before `limit`. Only for a forward cursor that does not use the cache.
   */
  wholeLeafBefore(limit: RecordView | undefined): StoredPage | undefined {
    const { reader } = this;
    const { stored } = this.#space;
    // Small leaves are better merged, or they would pile up.
    if (reader.index !== 0 || stored.decodedLength < BLOCK_BYTES / 4) return undefined;
    reader.moveTo(reader.count - 1);
    const clear = (!this.#bounded || this.#isInRange()) && (limit === undefined || compareKeys(this.record, limit) < 0);
    reader.moveTo(0);
    return clear ? stored : undefined;
  }

  close(): void {
    const space = this.#space;
    space.decoded.reset(READ_AHEAD_BYTES);
    space.stored.bytes.reset(2 * READ_AHEAD_BYTES);
    workspaces.give(space);
  }

  #isInRange(): boolean {
    const { bound } = this.#space;
    return compare(this.record.key.view, 0, this.record.keyEnd, bound.view, 0, bound.length) < 0 !== this.reverse;
  }

  #start(): boolean {
    const { bound } = this.#space;
    const { low, high } = this.range;
    this.#started = true;
    const place = this.tree.leafFor(loadBound(bound, this.reverse ? high : low));
    if (this.usesCache) this.#enterCached(this.tree.load(place, true));
    else this.#enter(place.offset, place.length);
    const found = this.reader.seek(bound, false) >= 0;
    if (this.#bounded) loadBound(bound, this.reverse ? low : high);
    return this.reverse ? this.#backward() : found || this.#forward();
  }

  #forward(): boolean {
    const { leaf } = this.#space;
    if (leaf.next === 0) return false;
    this.#enter(leaf.offset + leaf.length, leaf.next);
    return this.reader.next();
  }

  #backward(): boolean {
    const { reader } = this;
    const { leaf } = this.#space;
    if (reader.index > 0) {
      reader.moveTo(reader.index - 1);
      return true;
    }
    if (leaf.previous === 0) return false;
    this.#enter(leaf.offset - leaf.previous, leaf.previous);
    reader.moveTo(reader.count - 1);
    return true;
  }

  #enterCached(cached: Page): void {
    const { leaf, decoded } = this.#space;
    decoded.length = 0;
    decoded.append(cached.bytes, cached.start, cached.end);
    leaf.path = cached.path;
    leaf.offset = cached.offset;
    leaf.length = cached.length;
    leaf.previous = cached.previous;
    leaf.next = cached.next;
    leaf.bytes = decoded;
    leaf.start = 0;
    leaf.end = decoded.length;
    this.reader.load(leaf, LEAF_RESTART_SHIFT);
  }

  #enter(offset: number, length: number): void {
    const { leaf, stored, decoded } = this.#space;
    const { path } = this.tree.info;
    const { leavesEnd } = this.tree.footer;
    if (offset < 0 || length < PAGE_HEADER_BYTES || offset + length > leavesEnd) {
      throw corruption(path, Math.max(offset, 0), 'a link points outside the leaves');
    }
    if (offset < this.#chunkStart || offset + length > this.#chunkEnd) {
      const size = Math.max(length, Math.min(2 * (this.#chunkEnd - this.#chunkStart), READ_AHEAD_BYTES));
      this.#chunkStart = this.reverse ? Math.max(offset + length - size, 0) : offset;
      this.#chunkEnd = Math.min(this.#chunkStart + size, leavesEnd);
      this.tree.read(this.#chunkStart, this.#chunkEnd - this.#chunkStart, stored.bytes);
    }
    leaf.pointAt(stored.check(offset - this.#chunkStart, length, path, offset), decoded);
    leaf.path = path;
    leaf.offset = offset;
    leaf.length = length;
    this.reader.load(leaf, LEAF_RESTART_SHIFT);
  }
}
