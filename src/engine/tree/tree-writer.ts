import { compress } from '../codec/lz4.js';
import { after, type Bound, EVERYTHING, loadBound, readBound } from '../codec/range.js';
import { beginRecord, endRecord, NEVER, RecordView, recordEndAt, TIMED, UPDATE, writeTimes } from '../codec/record.js';
import type { File } from '../fs/file.js';
import type { Kernel } from '../kernel/kernel.js';
import {
  APART,
  FILTER_BLOCK_BYTES,
  FILTER_PAGE_BYTES,
  FULL,
  MAX_LEAF_VALUE_BYTES,
  MAX_STORED_KEY_BYTES,
  MORE,
  REFERENCE_BYTES,
} from '../kernel/protocol.js';
import { writeReference } from '../kernel/reference.js';
import { Bytes, copy } from '../util/bytes.js';
import { CompressionGauge } from './compression-gauge.js';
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
import type { Place } from './searcher.js';
import type { StoredPage } from './stored-page.js';
import type { Times } from './times.js';

/** A tree is described to the planner as this many parts. */
const PARTS = 16;
/** Long keys get fewer marks, so that they do not swell the manifest. */
const MARK_BYTES = { least: 4096, treeShare: 1 / 256 };
/** A leaf ends once this much of value pages lies before it, or one of the tree's parts if that is less. */
const MAX_VALUE_BYTES_PER_LEAF = 1024 * 1024;
/** However long the keys are, or the inner nodes would be as large as the leaves. */
const MIN_CHILDREN = 4;
const ABOVE_ALL = loadBound(Bytes.allocate(1), EVERYTHING.high);
/** The list gets its usual room at once. What is never touched costs nothing, and growing would leave garbage behind. */
const CHILD_LIST_BYTES = 1024 * 1024;

/** Makes the leaves that the kernel fills into a tree file, and builds the levels above them. One file after another. */
export class TreeWriter {
  readonly #pages = new PageWriter();
  /** The entry that each finished page will have in its parent, level after level. As objects they would crowd the heap. */
  readonly #children = Bytes.allocate(CHILD_LIST_BYTES);
  readonly #record = new RecordView();
  #gauges = { leaves: new CompressionGauge(false), values: new CompressionGauge(false) };
  #valueBytes = 0;
  #maxValueBytesPerLeaf = 0;
  #lastLeaf: Place | undefined;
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

  /** `treeBytes` is about how large it may get. */
  begin(file: File, compresses: boolean, treeBytes: number): void {
    this.#pages.begin(file);
    this.#gauges = { leaves: new CompressionGauge(compresses), values: new CompressionGauge(compresses) };
    this.#path = file.path;
    this.#children.reset(CHILD_LIST_BYTES);
    this.#valueBytes = 0;
    this.#maxValueBytesPerLeaf = Math.min(MAX_VALUE_BYTES_PER_LEAF, treeBytes / PARTS);
    this.#lastLeaf = undefined;
  }

  /** Adds a record that the kernel does not have. */
  add(kernel: Kernel, record: RecordView): void {
    const { value, valueStart, valueEnd } = record;
    const length = valueEnd - valueStart;
    if (length <= MAX_LEAF_VALUE_BYTES) {
      const valueAt = handOver(kernel, record, record.tag);
      copy(value, valueStart, valueEnd, kernel.bytes, valueAt);
      this.#addEntry(kernel, record, record.tag, valueAt + length);
      return;
    }
    const compressed = this.#gauges.values.attempt(length, () => compress(value, valueStart, valueEnd));
    this.#addApart(
      kernel,
      record,
      compressed ?? value.slice(valueStart, valueEnd),
      compressed === undefined ? 0 : length,
    );
  }

  /** Adds a record whose value is a page of another tree, without decoding that. */
  addStored(kernel: Kernel, record: RecordView, page: StoredPage): void {
    if (page.compressed) this.#addApart(kernel, record, page.body, page.decodedLength);
    else {
      // It may have been left as it is only because writes were heavy.
      page.pointAtBody(record);
      this.add(kernel, record);
    }
  }

  /** Writes the leaf that the kernel has been filling, if there is one. */
  endLeaf(kernel: Kernel): void {
    const { calls, bytes } = kernel;
    if (calls.blockLength() === 0) return;
    const body = finishBlock(kernel);
    const compressed = this.#gauges.leaves.attempt(body.length, () =>
      bytes.slice(calls.compressed(), calls.compressed() + calls.compressBlock(body.length)),
    );
    this.#addLeaf(kernel, compressed ?? body, compressed === undefined ? 0 : body.length);
  }

  /** Writes a whole leaf of another tree as it is stored, once the kernel has counted it in. */
  copyLeaf(kernel: Kernel, page: StoredPage): void {
    this.#addLeaf(kernel, page.body, page.compressed ? page.decodedLength : 0);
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
    this.#listChild(ABOVE_ALL, 0, ABOVE_ALL.length, this.#lastLeaf as Place, this.#liveBeforeLeaf);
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
    const tally = {
      records: calls.recordCount(),
      deletes: calls.deleteCount(),
      ids: calls.idCount(),
      plain: Boolean(calls.isPlain()),
      times: timesOf(kernel),
    };
    return {
      path: this.#path,
      low: this.#low,
      high,
      bytes: pages.offset,
      valueBytes: this.#valueBytes,
      ...tally,
      marks,
      age,
      checksum,
    };
  }

  #addApart(kernel: Kernel, record: RecordView, body: Uint8Array, decodedLength: number): void {
    const pages = this.#pages;
    const valueAt = handOver(kernel, record, APART);
    const { offset } = pages;
    const identity = pages.addValue(body, decodedLength);
    const length = pages.offset - offset;
    this.#valueBytes += length;
    writeReference(kernel.bytes, valueAt, { tag: record.tag, offset, length, identity });
    this.#addEntry(kernel, record, APART, valueAt + REFERENCE_BYTES);
    const last = this.#lastLeaf;
    if (pages.offset - (last === undefined ? 0 : last.offset + last.length) >= this.#maxValueBytesPerLeaf)
      this.endLeaf(kernel);
  }

  /** It has been handed over under `tag`, and its value ends at `end`. */
  #addEntry(kernel: Kernel, record: RecordView, tag: number, end: number): void {
    const keyLength = record.keyEnd - record.keyStart;
    const status = kernel.calls.addRecord(record.isTimed ? TIMED : tag, keyLength, end - kernel.inbox - keyLength);
    if (status === FULL) this.endLeaf(kernel);
    else if (status !== MORE) throw outOfOrder();
  }

  /** A leaf is listed when the next one is known, because its key in its parent is what separates the two. */
  #addLeaf(kernel: Kernel, body: Uint8Array, decodedLength: number): void {
    const { key, keyStart, keyEnd } = kernel.view(kernel.calls.leafKeys(), this.#record);
    if (this.#lastLeaf === undefined) this.#low = readBound(key, keyStart, keyEnd);
    else this.#listChild(key, keyStart, keyEnd, this.#lastLeaf, this.#liveBeforeLeaf);
    this.#lastLeaf = this.#pages.addLeaf(body, decodedLength);
    this.#liveBeforeLeaf = kernel.calls.liveBeforeLeaf();
  }

  /** Lists a page under a key that is above all of its own and no higher than any after it. */
  #listChild(key: Bytes, keyStart: number, keyEnd: number, { offset, length }: Place, liveBefore: number): void {
    const children = this.#children;
    const start = beginRecord(children);
    children.append(key, keyStart, keyEnd);
    children.appendUint32(offset);
    children.appendUint32(length);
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
      copy(child.key, child.keyStart, child.valueEnd, kernel.bytes, kernel.inbox);
      if (calls.addChild(child.keyEnd - child.keyStart, CHILD_BYTES) !== MORE) throw outOfOrder();
      if ((calls.blockLength() < BLOCK_BYTES || count < MIN_CHILDREN) && at < end) continue;
      this.#listChild(child.key, child.keyStart, child.keyEnd, this.#pages.addPage(finishBlock(kernel)), liveBefore);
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
    let marks: Bound[] = [];
    for (let at = 0, part = 0; leaf.load(this.#children, at).valueEnd < this.#children.length; at = leaf.valueEnd) {
      const reached = partOf(childField(leaf, CHILD_OFFSET) + childField(leaf, CHILD_LENGTH));
      if (reached > part) marks.push(leaf.bound);
      part = reached;
    }
    const maxBytes = Math.max(MARK_BYTES.least, leavesEnd * MARK_BYTES.treeShare);
    while (marks.reduce((sum, mark) => sum + mark.length, 0) > maxBytes)
      marks = marks.filter((_, index) => index % 2 === 1);
    return marks;
  }
}

/** Puts a record's key and times in the kernel's inbox. Returns where its value goes. */
function handOver({ bytes, inbox }: Kernel, record: RecordView, tag: number): number {
  const keyLength = record.keyEnd - record.keyStart;
  if (keyLength > MAX_STORED_KEY_BYTES) throw new RangeError('a key is too long');
  copy(record.key, record.keyStart, record.keyEnd, bytes, inbox);
  return record.isTimed ? writeTimes(bytes, inbox + keyLength, tag, record.first, record.until) : inbox + keyLength;
}

function timesOf({ calls, bytes: { view } }: Kernel): Times | undefined {
  const at = calls.timeTally();
  const count = view.getUint32(at + 32, true);
  if (count === 0) return undefined;
  const [first, leastUntil, leastRowUntil, greatest] = [0, 8, 16, 24].map((field) => view.getFloat64(at + field, true));
  const allExpire = count === calls.recordCount() - calls.deleteCount();
  return { first, leastUntil, leastRowUntil, greatestUntil: allExpire ? greatest : NEVER };
}

function finishBlock({ calls, bytes }: Kernel): Uint8Array {
  return bytes.slice(calls.blockAt(), calls.blockAt() + calls.finishBlock());
}

function outOfOrder(): RangeError {
  return new RangeError('keys are out of order');
}
