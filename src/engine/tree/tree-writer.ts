import { compress } from '../codec/lz4.js';
import { after, type Bound, EVERYTHING, loadBound, readBound } from '../codec/range.js';
import { beginRecord, endRecord, RecordView, recordEndAt, UPDATE } from '../codec/record.js';
import type { File } from '../fs/file.js';
import type { Kernel } from '../kernel/kernel.js';
import {
  FILTER_BLOCK_BYTES,
  FILTER_PAGE_BYTES,
  FULL,
  MAX_INLINE_BYTES,
  MAX_STORED_KEY_BYTES,
  MORE,
} from '../kernel/protocol.js';
import { Bytes, copy } from '../util/bytes.js';
import {
  BLOCK_BYTES,
  CHILD_BYTES,
  CHILD_LENGTH,
  CHILD_LIVE_BEFORE,
  CHILD_OFFSET,
  childField,
  type TreeInfo,
} from './format.js';
import { PageWriter } from './page-writer.js';
import type { StoredPage } from './stored-page.js';

/** A tree is described to the planner as this many parts. */
const PARTS = 16;
const ABOVE_ALL = loadBound(Bytes.allocate(1), EVERYTHING.high);
/** The list gets its usual room at once. What is never touched costs nothing, and growing would leave garbage behind. */
const CHILD_LIST_BYTES = 1024 * 1024;

/** Makes the leaves that the kernel fills into a tree file, and builds the levels above them. One file after another. */
export class TreeWriter {
  readonly #pages = new PageWriter();
  /** The entry that each finished page will have in its parent, level after level. As objects they would crowd the heap. */
  readonly #children = Bytes.allocate(CHILD_LIST_BYTES);
  readonly #record = new RecordView();
  #leafOffset = 0;
  #liveBeforeLeaf = 0;
  #path = '';
  #low: Bound = '';

  /** The size that the kernel is to give leaves. It is about the same on disk either way: a get reads a whole leaf. */
  static leafBytes(compresses: boolean): number {
    return compresses ? BLOCK_BYTES : BLOCK_BYTES / 2;
  }

  get bytes(): number {
    return this.#pages.offset;
  }

  begin(file: File, compresses: boolean): void {
    this.#pages.begin(file, compresses);
    this.#path = file.path;
    this.#children.reset(CHILD_LIST_BYTES);
  }

  /** Adds a record that the kernel does not have. Returns whether that ended a leaf. */
  add(kernel: Kernel, record: RecordView): boolean {
    const { value, valueStart, valueEnd } = record;
    const isOutsize = valueEnd - valueStart > MAX_INLINE_BYTES;
    const keyLength = handOver(kernel, record, isOutsize ? valueStart : valueEnd);
    const status = kernel.calls.addRecord(record.tag, keyLength, valueEnd - valueStart);
    if (status === MORE) return false;
    if (status !== FULL) throw outOfOrder();
    if (!isOutsize) return this.endLeaf(kernel);

    // The kernel has left the value out, at the end of the entries.
    const { calls, bytes } = kernel;
    const [start, entriesLength, length] = [calls.blockAt(), calls.blockLength(), calls.finishBlock()];
    const body = Bytes.allocate(length + valueEnd - valueStart);
    body.append(bytes, start, start + entriesLength);
    body.append(value, valueStart, valueEnd);
    body.append(bytes, start + entriesLength, start + length);
    this.#beginLeaf(kernel);
    this.#pages.addLeaf(body.slice(0, body.length), () => compress(body, 0, body.length));
    return true;
  }

  /** Writes the leaf that the kernel has been filling, if there is one. */
  endLeaf(kernel: Kernel): boolean {
    const { calls, bytes } = kernel;
    if (calls.blockLength() === 0) return false;
    this.#beginLeaf(kernel);
    const body = finishBlock(kernel);
    this.#pages.addLeaf(body, () =>
      bytes.slice(calls.compressed(), calls.compressed() + calls.compressBlock(body.length)),
    );
    return true;
  }

  /** Writes a whole leaf of another tree as it is stored, once the kernel has counted it in. */
  copyLeaf(kernel: Kernel, page: StoredPage): void {
    this.#beginLeaf(kernel);
    this.#pages.addStoredLeaf(page.bytes.slice(page.bodyStart, page.bodyEnd), page.compressed ? page.decodedLength : 0);
  }

  /** Completes a file that has at least one record. The caller syncs and closes it. */
  end(kernel: Kernel, age: number): TreeInfo {
    const { calls, bytes } = kernel;
    const pages = this.#pages;
    const children = this.#children;
    this.endLeaf(kernel);
    const leavesEnd = pages.offset;
    const { valueStart, valueEnd } = kernel.view(calls.leafKeys(), this.#record);
    const high = after(readBound(bytes, valueStart, valueEnd));
    this.#listChild(ABOVE_ALL, 0, ABOVE_ALL.length, this.#leafOffset, this.#liveBeforeLeaf);
    const marks = this.#marks(leavesEnd);
    let height = 0;
    let levelStart = 0;
    do {
      const levelEnd = children.length;
      this.#writeParents(kernel, levelStart, levelEnd);
      levelStart = levelEnd;
      height++;
    } while (recordEndAt(children.view, levelStart) < children.length);
    const rootOffset = childField(this.#record.load(children, levelStart), CHILD_OFFSET);
    const rootLength = pages.offset - rootOffset;
    const filterBlocks = this.#writeFilter(kernel);
    const checksum = pages.end({ leavesEnd, rootOffset, rootLength, height, filterBlocks, age });
    const tally = { records: calls.recordCount(), deletes: calls.deleteCount(), plain: Boolean(calls.isPlain()) };
    return { path: this.#path, low: this.#low, high, bytes: pages.offset, ...tally, marks, age, checksum };
  }

  /** A leaf is listed when the next one is known, because its key in its parent is what separates the two. */
  #beginLeaf(kernel: Kernel): void {
    const { key, keyStart, keyEnd } = kernel.view(kernel.calls.leafKeys(), this.#record);
    if (this.#pages.offset === 0) this.#low = readBound(key, keyStart, keyEnd);
    else this.#listChild(key, keyStart, keyEnd, this.#leafOffset, this.#liveBeforeLeaf);
    this.#leafOffset = this.#pages.offset;
    this.#liveBeforeLeaf = kernel.calls.liveBeforeLeaf();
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

  /** Writes the level above the children listed from `start` to `end`, and lists it after them. */
  #writeParents(kernel: Kernel, start: number, end: number): void {
    const { calls } = kernel;
    const child = this.#record;
    calls.beginLevel();
    for (let at = start, count = 0, liveBefore = 0; at < end; ) {
      at = child.load(this.#children, at).valueEnd;
      if (count++ === 0) liveBefore = childField(child, CHILD_LIVE_BEFORE);
      if (calls.addChild(handOver(kernel, child, child.valueEnd), CHILD_BYTES) !== MORE) throw outOfOrder();
      // Two children at least, or a tree of very long keys would never narrow to a root.
      if ((calls.blockLength() < BLOCK_BYTES || count < 2) && at < end) continue;
      const { offset } = this.#pages;
      this.#pages.addPage(finishBlock(kernel));
      this.#listChild(child.key, child.keyStart, child.keyEnd, offset, liveBefore);
      count = 0;
    }
  }

  #writeFilter(kernel: Kernel): number {
    const { valueStart, valueEnd } = kernel.view(kernel.calls.finishFilter(), this.#record);
    for (let at = valueStart; at < valueEnd; at += FILTER_PAGE_BYTES) {
      this.#pages.addPage(kernel.bytes.slice(at, Math.min(at + FILTER_PAGE_BYTES, valueEnd)));
    }
    return (valueEnd - valueStart) / FILTER_BLOCK_BYTES;
  }

  /** Needs the leaves, and nothing else, to be listed. */
  #marks(leavesEnd: number): Bound[] {
    const partOf = (offset: number): number => Math.floor((offset * PARTS) / leavesEnd);
    const leaf = this.#record;
    const marks: Bound[] = [];
    for (let at = 0; leaf.load(this.#children, at).valueEnd < this.#children.length; at = leaf.valueEnd) {
      const offset = childField(leaf, CHILD_OFFSET);
      if (partOf(offset + childField(leaf, CHILD_LENGTH)) > partOf(offset)) marks.push(leaf.bound);
    }
    return marks;
  }
}

/** Puts a record's key in the kernel's inbox, and after it the value up to `valueEnd`. Returns the key's length. */
function handOver({ bytes, inbox }: Kernel, record: RecordView, valueEnd: number): number {
  const keyLength = record.keyEnd - record.keyStart;
  if (keyLength > MAX_STORED_KEY_BYTES) throw new RangeError('a key is too long');
  copy(record.key, record.keyStart, record.keyEnd, bytes, inbox);
  copy(record.value, record.valueStart, valueEnd, bytes, inbox + keyLength);
  return keyLength;
}

function finishBlock({ calls, bytes }: Kernel): Uint8Array {
  return bytes.slice(calls.blockAt(), calls.blockAt() + calls.finishBlock());
}

function outOfOrder(): RangeError {
  return new RangeError('keys are out of order');
}
