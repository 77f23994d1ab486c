import { buildFilter, FILTER_BLOCK_BYTES, FILTER_PAGE_BYTES, hashKey } from '../codec/filter.js';
import { after, type Bound, EVERYTHING, loadBound, readBound } from '../codec/range.js';
import { beginRecord, DELETE, endRecord, RecordView, recordEndAt, UPDATE } from '../codec/record.js';
import type { File } from '../fs/file.js';
import { Bytes } from '../util/bytes.js';
import { BLOCK_BYTES, BlockBuilder, type BlockReader, INNER_RESTART_SHIFT, LEAF_RESTART_SHIFT } from './block.js';
import {
  CHILD_BYTES,
  CHILD_LENGTH,
  CHILD_LIVE_BEFORE,
  CHILD_OFFSET,
  childField,
  type StoredPage,
  type TreeInfo,
} from './format.js';
import { PageWriter } from './page-writer.js';

/** A tree is described to the planner as this many parts. */
const PARTS = 16;
const ABOVE_ALL = loadBound(Bytes.allocate(1), EVERYTHING.high);
/** A tree ends with the leaf that reaches this, which bounds the hashes that wait for the filter. */
export const MAX_TREE_RECORDS = 1 << 19;
// Lists get their full room at once. What is never touched costs nothing, and growing would leave garbage behind.
const HASH_LIST_BYTES = 6 * MAX_TREE_RECORDS;
const CHILD_LIST_BYTES = 1024 * 1024;

/** Builds tree files bottom-up from records in key order, one file after another. */
export class TreeWriter {
  readonly #pages = new PageWriter();
  #leafBytes = BLOCK_BYTES;
  readonly #leaf = new BlockBuilder(LEAF_RESTART_SHIFT);
  readonly #node = new BlockBuilder(INNER_RESTART_SHIFT);
  /** The filter's size depends on the number of keys, so their hashes wait here until the end. */
  readonly #hashes = Bytes.allocate(HASH_LIST_BYTES);
  /** The entry that each finished page will have in its parent, level after level. As objects they would crowd the heap. */
  readonly #children = Bytes.allocate(CHILD_LIST_BYTES);
  readonly #child = new RecordView();
  #leafOffset = 0;
  #liveBeforeLeaf = 0;
  #path = '';
  #low: Bound = '';
  #deletes = 0;
  #plain = true;

  get bytes(): number {
    return this.#pages.offset;
  }

  get records(): number {
    return this.#hashes.length / 4;
  }

  begin(file: File, compresses: boolean): void {
    this.#pages.begin(file, compresses);
    // About the same on disk either way: a get reads and checks a whole leaf.
    this.#leafBytes = compresses ? BLOCK_BYTES : BLOCK_BYTES / 2;
    this.#leaf.reset();
    this.#path = file.path;
    this.#children.reset(CHILD_LIST_BYTES);
    this.#hashes.length = this.#leaf.lastKey.length = this.#deletes = 0;
    this.#plain = true;
  }

  /** Returns whether that filled a leaf. */
  add(record: RecordView): boolean {
    const leaf = this.#leaf;
    if (leaf.count === 0) this.#beginLeaf(record);
    leaf.add(record);
    this.#count(record);
    if (leaf.bytes.length < this.#leafBytes) return false;
    this.#endLeaf();
    return true;
  }

  /** Takes over a whole leaf of another tree as it is stored. `reader` is on its first record, and ends past its last. */
  copyLeaf(page: StoredPage, reader: BlockReader): void {
    const { record } = reader;
    this.#endLeaf();
    this.#beginLeaf(record);
    do this.#count(record);
    while (reader.next());
    this.#leaf.lastKey.length = 0;
    this.#leaf.lastKey.append(record.key, record.keyStart, record.keyEnd);
    this.#pages.addStoredLeaf(page.bytes.slice(page.bodyStart, page.bodyEnd), page.compressed ? page.decodedLength : 0);
  }

  /** Completes a file that has at least one record. The caller syncs and closes it. */
  end(age: number): TreeInfo {
    this.#endLeaf();
    const pages = this.#pages;
    const leavesEnd = pages.offset;
    const children = this.#children;
    this.#listChild(ABOVE_ALL, 0, ABOVE_ALL.length, this.#leafOffset, this.#liveBeforeLeaf);
    const marks = this.#marks(leavesEnd);
    let height = 0;
    let levelStart = 0;
    do {
      const levelEnd = children.length;
      this.#writeParents(levelStart, levelEnd);
      levelStart = levelEnd;
      height++;
    } while (recordEndAt(children.view, levelStart) < children.length);
    const rootOffset = childField(this.#child.load(children, levelStart), CHILD_OFFSET);
    const rootLength = pages.offset - rootOffset;
    const filterBlocks = this.#writeFilter();
    const checksum = pages.end({ leavesEnd, rootOffset, rootLength, height, filterBlocks, age });
    const { lastKey } = this.#leaf;
    return {
      path: this.#path,
      low: this.#low,
      high: after(readBound(lastKey, 0, lastKey.length)),
      bytes: pages.offset,
      records: this.records,
      deletes: this.#deletes,
      plain: this.#plain,
      marks,
      age,
      checksum,
    };
  }

  #count(record: RecordView): void {
    this.#hashes.appendUint32(hashKey(record.key, record.keyStart, record.keyEnd));
    if (record.tag === UPDATE) return;
    this.#plain = false;
    if (record.tag === DELETE) this.#deletes++;
  }

  #beginLeaf(first: RecordView): void {
    // The shortest start of this key that is above the key before it separates the two leaves.
    const separatorEnd = first.keyStart + this.#leaf.sharedWithLast(first) + 1;
    if (this.records === 0) this.#low = first.bound;
    else this.#listChild(first.key, first.keyStart, separatorEnd, this.#leafOffset, this.#liveBeforeLeaf);
    this.#leafOffset = this.#pages.offset;
    this.#liveBeforeLeaf = this.records - this.#deletes;
  }

  /** Lists the page last added, under a key that is above all of its own and no higher than any after it. */
  #listChild(key: Bytes, keyStart: number, keyEnd: number, offset: number, liveBefore: number): void {
    const children = this.#children;
    const start = beginRecord(children);
    children.append(key, keyStart, keyEnd);
    children.appendUint32(offset);
    children.appendUint32(this.#pages.offset - offset);
    children.appendUint32(liveBefore);
    endRecord(children, start, UPDATE, children.length - CHILD_BYTES);
  }

  #endLeaf(): void {
    if (this.#leaf.count === 0) return;
    this.#pages.addLeaf(this.#leaf.finish());
    this.#leaf.reset();
  }

  /** Writes the level above the children listed from `start` to `end`, and lists it after them. */
  #writeParents(start: number, end: number): void {
    const node = this.#node;
    const child = this.#child;
    node.reset();
    node.lastKey.length = 0;
    for (let at = start, liveBefore = 0; at < end; ) {
      at = child.load(this.#children, at).valueEnd;
      if (node.count === 0) liveBefore = childField(child, CHILD_LIVE_BEFORE);
      node.add(child);
      // Two children at least, or a tree of very long keys would never narrow to a root.
      if ((node.bytes.length < BLOCK_BYTES || node.count < 2) && at < end) continue;
      const { offset } = this.#pages;
      const body = node.finish();
      this.#pages.addPage(body.slice(0, body.length));
      this.#listChild(child.key, child.keyStart, child.keyEnd, offset, liveBefore);
      node.reset();
    }
  }

  #writeFilter(): number {
    const filter = buildFilter(this.#hashes);
    for (let at = 0; at < filter.length; at += FILTER_PAGE_BYTES) {
      this.#pages.addPage(filter.subarray(at, at + FILTER_PAGE_BYTES));
    }
    return filter.length / FILTER_BLOCK_BYTES;
  }

  /** Needs the leaves, and nothing else, to be listed. */
  #marks(leavesEnd: number): Bound[] {
    const partOf = (offset: number): number => Math.floor((offset * PARTS) / leavesEnd);
    const leaf = this.#child;
    const marks: Bound[] = [];
    for (let at = 0; leaf.load(this.#children, at).valueEnd < this.#children.length; at = leaf.valueEnd) {
      const offset = childField(leaf, CHILD_OFFSET);
      if (partOf(offset + childField(leaf, CHILD_LENGTH)) > partOf(offset)) marks.push(leaf.bound);
    }
    return marks;
  }
}
