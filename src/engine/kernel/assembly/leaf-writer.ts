// Turns records in key order into the leaves of one tree after another, and keeps the tally that the tree needs.

import {
  BAD_RECORD,
  FOREIGN,
  FULL,
  MAX_LEAF_VALUE_BYTES,
  MAX_STORED_KEY_BYTES,
  MAX_TREE_RECORDS,
  MORE,
} from '../protocol';
import { BlockBuilder } from './block-builder';
import { BlockReader, LEAF_RESTART_SHIFT } from './block-reader';
import { allocate, copy } from './bytes';
import { filterBytesFor, hashKey } from './filter';
import { DELETE, RecordView, UPDATE } from './record';
import { TimeTally } from './time-tally';

/** The limit may be passed by a leaf of our own, and then by a copied one with as many entries as its count can say. */
const MAX_HASHES: u32 = MAX_TREE_RECORDS + 2048 + 0xffff;

@unmanaged
export class LeafWriter {
  block: BlockBuilder = new BlockBuilder();
  /** The filter's size depends on the number of keys, so their hashes wait here until the tree ends. */
  hashes: usize = allocate(MAX_HASHES << 2);
  filter: usize = allocate(filterBytesFor(MAX_HASHES));
  records: u32 = 0;
  deletes: u32 = 0;
  ids: u32 = 0;
  times: TimeTally = new TimeTally();
  /** Whether every record is an UPDATE. */
  isPlain: bool = true;
  /**
   * What separates the current leaf from the one before: the shortest start of its first key that is above that leaf's
   * keys. For the first leaf, it is the whole key.
   */
  separator: usize = allocate(MAX_STORED_KEY_BYTES);
  separatorLength: usize = 0;
  /** How many records that are not a DELETE come before the current leaf. */
  liveBefore: u32 = 0;
  private leafBytes: usize = 0;
  /** Where the current leaf is full. Its first key does not count, or long keys would get a leaf each and share nothing. */
  private leafEnd: usize = 0;

  /** `isBottom` says that nothing older lies beneath, so that DELETE records and tags can go. */
  constructor(private isBottom: bool) {}

  beginTree(leafBytes: usize): void {
    this.block.begin(LEAF_RESTART_SHIFT);
    this.leafBytes = leafBytes;
    this.records = 0;
    this.deletes = this.ids = 0;
    this.times.clear();
    this.isPlain = true;
  }

  /** Writes a key's folded record, unless its value is large. */
  write(record: RecordView): i32 {
    if (record.isApart) return FOREIGN;
    if (this.isBottom && record.tag !== UPDATE) {
      if (record.tag === DELETE) return MORE;
      if (!record.settle()) return BAD_RECORD;
    }
    return record.valueLength > <usize>MAX_LEAF_VALUE_BYTES ? FOREIGN : this.add(record);
  }

  /** Writes what an expired record leaves. If anything older may lie beneath, that must not come back. */
  writeExpired(record: RecordView): i32 {
    record.tag = DELETE;
    record.valueLength = 0;
    record.isApart = record.isTimed = false;
    return this.write(record);
  }

  /** Returns MORE, FULL or BAD_RECORD. */
  add(record: RecordView): i32 {
    const block = this.block;
    const shared = block.sharedWithLast(record);
    if (shared < 0) return BAD_RECORD;
    if (block.count === 0) this.beginLeaf(record, shared);
    block.add(record, shared);
    this.count(record);
    return block.end >= this.leafEnd ? FULL : MORE;
  }

  /** Counts in a leaf that the caller copies as it is stored, from a reader that is before its first entry. */
  addWhole(leaf: BlockReader): bool {
    while (leaf.next() === MORE) {
      const shared = this.block.sharedWithLast(leaf);
      if (shared < 0) return false;
      if (leaf.index === 1) this.beginLeaf(leaf, shared);
      this.block.remember(leaf, shared & ~15);
      this.count(leaf);
    }
    return true;
  }

  private beginLeaf(first: RecordView, shared: usize): void {
    this.separatorLength = this.records === 0 ? first.keyLength : shared + 1;
    copy(this.separator, first.key, this.separatorLength);
    this.liveBefore = this.records - this.deletes;
    this.leafEnd = this.block.body + first.keyLength + this.leafBytes;
  }

  private count(record: RecordView): void {
    store<u32>(this.hashes + (this.records++ << 2), hashKey(record.key, record.keyLength, 0));
    if (record.isTimed) this.times.add(record);
    if (!record.isRow) this.ids++;
    if (record.tag === UPDATE) return;
    this.isPlain = false;
    if (record.tag === DELETE) this.deletes++;
  }
}
