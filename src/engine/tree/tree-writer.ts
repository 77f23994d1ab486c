import { Bytes } from '../codec/bytes.js';
import { buildFilter, FILTER_BLOCK_BYTES, FILTER_PAGE_BYTES, hashKey } from '../codec/filter.js';
import { after, type Bound, EVERYTHING, firstIndex, loadBound, readBound } from '../codec/range.js';
import { DELETE, RecordView, UPDATE } from '../codec/record.js';
import type { File } from '../fs/file.js';
import { BLOCK_BYTES, BlockBuilder, type BlockReader, INNER_RESTART_SHIFT, LEAF_RESTART_SHIFT } from './block.js';
import { CHILD_BYTES, type StoredPage, type TreeInfo } from './format.js';
import { PageWriter } from './page-writer.js';

/** A tree is described to the planner as this many parts. */
const PARTS = 16;

interface Child {
  /** Above all keys in the child, and no higher than any key after it. */
  high: Bound;
  readonly offset: number;
  length: number;
  readonly liveBefore: number;
}

/** Builds tree files bottom-up from records in key order, one file after another. */
export class TreeWriter {
  readonly #pages = new PageWriter();
  #leafBytes = BLOCK_BYTES;
  readonly #leaf = new BlockBuilder(LEAF_RESTART_SHIFT);
  readonly #node = new BlockBuilder(INNER_RESTART_SHIFT);
  /** The filter's size depends on the number of keys, so their hashes wait here until the end. */
  readonly #hashes = Bytes.allocate(4096);
  #leaves: Child[] = [];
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
    this.#leaves = [];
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
    this.#closeLastChild(EVERYTHING.high);
    let level = this.#leaves;
    let height = 0;
    do {
      level = this.#writeParents(level);
      height++;
    } while (level.length > 1);
    const filterBlocks = this.#writeFilter();
    const checksum = pages.end({
      leavesEnd,
      rootOffset: level[0].offset,
      rootLength: level[0].length,
      height,
      filterBlocks,
      age,
    });
    const { lastKey } = this.#leaf;
    return {
      path: this.#path,
      low: this.#low,
      high: after(readBound(lastKey, 0, lastKey.length)),
      bytes: pages.offset,
      records: this.records,
      deletes: this.#deletes,
      plain: this.#plain,
      marks: this.#marks(leavesEnd),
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
    if (this.#leaves.length === 0) this.#low = first.bound;
    else this.#closeLastChild(readBound(first.key, first.keyStart, separatorEnd));
    this.#leaves.push({ high: '', offset: this.#pages.offset, length: 0, liveBefore: this.records - this.#deletes });
  }

  #closeLastChild(high: Bound): void {
    const last = this.#leaves[this.#leaves.length - 1];
    last.high = high;
    last.length = this.#pages.offset - last.offset;
  }

  #endLeaf(): void {
    if (this.#leaf.count === 0) return;
    this.#pages.addLeaf(this.#leaf.finish());
    this.#leaf.reset();
  }

  #writeParents(children: readonly Child[]): Child[] {
    const parents: Child[] = [];
    const node = this.#node;
    node.reset();
    node.lastKey.length = 0;
    const entry = new RecordView();
    entry.key = Bytes.allocate(64);
    entry.value = Bytes.allocate(CHILD_BYTES);
    entry.valueEnd = CHILD_BYTES;
    for (const [index, { high, offset, length, liveBefore }] of children.entries()) {
      entry.keyEnd = loadBound(entry.key, high).length;
      entry.value.length = 0;
      for (const field of [offset, length, liveBefore]) entry.value.appendUint32(field);
      node.add(entry);
      // Two children at least, or a tree of very long keys would never narrow to a root.
      if ((node.bytes.length < BLOCK_BYTES || node.count < 2) && index + 1 < children.length) continue;
      const start = this.#pages.offset;
      const first = children[index + 1 - node.count];
      const body = node.finish();
      this.#pages.addPage(body.slice(0, body.length));
      parents.push({ high, offset: start, length: this.#pages.offset - start, liveBefore: first.liveBefore });
      node.reset();
    }
    return parents;
  }

  #writeFilter(): number {
    const filter = buildFilter(this.#hashes);
    for (let at = 0; at < filter.length; at += FILTER_PAGE_BYTES) {
      this.#pages.addPage(filter.subarray(at, at + FILTER_PAGE_BYTES));
    }
    return filter.length / FILTER_BLOCK_BYTES;
  }

  #marks(leavesEnd: number): Bound[] {
    const leaves = this.#leaves;
    const marks = new Set<Bound>();
    for (let part = 1; part < PARTS; part++) {
      const next = firstIndex(leaves.length, (index) => leaves[index].offset >= (leavesEnd * part) / PARTS);
      if (next < leaves.length) marks.add(leaves[next - 1].high);
    }
    return [...marks];
  }
}
