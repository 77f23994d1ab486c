import { type KeyRange, loadBound } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import type { Cursor } from '../fold/cursor.js';
import { Bytes, compare } from '../util/bytes.js';
import { Pool } from '../util/pool.js';
import { BLOCK_BYTES, BlockReader, LEAF_RESTART_SHIFT } from './block.js';
import { Page } from './page.js';
import { READ_AHEAD_BYTES, ReadAhead } from './read-ahead.js';
import type { Tree } from './tree.js';

/** A cursor's buffers. They are pooled, because allocating them would cost more than a short scan. */
class Workspace {
  readonly reader = new BlockReader();
  readonly leaf = new Page();
  readonly decoded = Bytes.allocate(2 * BLOCK_BYTES);
  readonly file = new ReadAhead();
  readonly bound = Bytes.allocate(64);
}

const workspaces = new Pool(64, () => new Workspace());

/**
 * Scans a range of one tree along the links between its leaves. Only the first leaf goes through the page cache, so
 * a long scan does not push out what gets rely on.
 */
export class TreeCursor implements Cursor {
  readonly record: RecordView;
  readonly reader: BlockReader;
  readonly #space = workspaces.take();
  /** Whether the range ends before the tree does. If so, its end is in `#space.bound`. */
  readonly #bounded: boolean;
  #started = false;

  constructor(
    readonly tree: Tree,
    private readonly range: KeyRange,
    private readonly reverse: boolean,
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

  close(): void {
    const space = this.#space;
    space.decoded.reset(READ_AHEAD_BYTES);
    space.file.reset();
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
    this.#enterCached(this.tree.load(place, true));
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
    const { leaf, file, decoded } = this.#space;
    leaf.pointAt(file.read(this.tree, offset, length, this.reverse), decoded);
    leaf.path = this.tree.info.path;
    leaf.offset = offset;
    leaf.length = length;
    this.reader.load(leaf, LEAF_RESTART_SHIFT);
  }
}
