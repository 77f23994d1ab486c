// Writing trees, from an arena, from a merge, or from records that the caller hands over.

import { BAD_RECORD, BLOCK_CAPACITY, FOREIGN, MORE, WHOLE_LEAF } from '../../protocol';
import { INNER_RESTART_SHIFT } from '../block-reader';
import { allocate } from '../bytes';
import { buildFilter, filterBytesFor } from '../filter';
import { Flush } from '../flush';
import { Fold } from '../fold';
import { LeafWriter } from '../leaf-writer';
import { Compressor } from '../lz4';
import { RecordView } from '../record';
import { TimeTally } from '../time-tally';
import { inbox, theOperator } from './common';
import { theMerge } from './merge';

let compressedAt: usize = 0;
let handed = changetype<RecordView>(0);
let compressor = changetype<Compressor>(0);
let writer = changetype<LeafWriter>(0);
let flush = changetype<Flush>(0);

/** `isBottom` says that nothing older lies beneath what it writes. */
export function beginWriter(isBottom: bool): void {
  compressedAt = allocate(BLOCK_CAPACITY + BLOCK_CAPACITY / 128);
  handed = new RecordView();
  compressor = new Compressor();
  writer = new LeafWriter(isBottom);
}

export function beginTree(leafBytes: usize): void {
  writer.beginTree(leafBytes);
  compressor.forget();
}

/** Adds the record whose key and value are in the inbox. */
export function addRecord(tag: u32, keyLength: usize, valueLength: usize): i32 {
  return writer.add(inInbox(tag, keyLength, valueLength));
}

/** The tally of the tree so far. */
export function recordCount(): u32 {
  return writer.records;
}

export function deleteCount(): u32 {
  return writer.deletes;
}

export function idCount(): u32 {
  return writer.ids;
}

export function timeTally(): TimeTally {
  return writer.times;
}

export function isPlain(): bool {
  return writer.isPlain;
}

export function liveBeforeLeaf(): u32 {
  return writer.liveBefore;
}

/** A record whose key is the current leaf's separator, and whose value is the last key written. */
export function leafKeys(): RecordView {
  handed.key = writer.separator;
  handed.keyLength = writer.separatorLength;
  handed.value = writer.block.lastKey;
  handed.valueLength = writer.block.lastKeyLength;
  return handed;
}

export function blockAt(): usize {
  return writer.block.body;
}

/** How many bytes of entries the current block has. */
export function blockLength(): usize {
  return writer.block.end - writer.block.body;
}

/** Completes the current block, and returns its length. */
export function finishBlock(): usize {
  return writer.block.finish();
}

/** Compresses the block that was just finished to `compressed()`, and returns that length. */
export function compressBlock(length: usize): usize {
  return compressor.compress(writer.block.body, length, compressedAt);
}

export function compressed(): usize {
  return compressedAt;
}

/** Once the leaves are written, begins a level of inner nodes. */
export function beginLevel(): void {
  writer.block.begin(INNER_RESTART_SHIFT);
}

/** Adds to the current node the key and value that are in the inbox. */
export function addChild(keyLength: usize, valueLength: usize): i32 {
  const child = inInbox(0, keyLength, valueLength);
  const shared = writer.block.sharedWithLast(child);
  if (shared < 0) return BAD_RECORD;
  writer.block.add(child, shared);
  return MORE;
}

/** A record whose value is the filter of the tree's keys. */
export function finishFilter(): RecordView {
  buildFilter(writer.hashes, writer.records, writer.filter);
  handed.value = writer.filter;
  handed.valueLength = filterBytesFor(writer.records);
  return handed;
}

function inInbox(tag: u32, keyLength: usize, valueLength: usize): RecordView {
  handed.key = inbox();
  handed.keyLength = keyLength;
  handed.value = inbox() + keyLength;
  handed.valueLength = valueLength;
  handed.takeTag(tag);
  return handed;
}

// Flushing. See `Flush` for each.

export function beginFlush(): void {
  flush = new Flush(writer, new Fold(theOperator()));
}

export function sortArena(start: usize, tombstonesEnd: usize, end: usize, count: usize, room: usize): void {
  flush.sort(start, tombstonesEnd, end, count, room);
}

export function writeFlushed(): i32 {
  return flush.run();
}

export function flushGroupSize(): usize {
  return flush.groupSize;
}

export function flushGroupRecord(age: usize): RecordView {
  return flush.groupRecord(age);
}

// Compacting.

/** A key whose newest record has expired by `horizon` is dropped. */
export function writeMerged(horizon: f64): i32 {
  const merge = theMerge();
  while (true) {
    let status = merge.next();
    if (status !== MORE) return status;
    if (merge.hasWholeLeaf) return WHOLE_LEAF;
    if (merge.current.isTimed && merge.current.until <= horizon) status = writer.writeExpired(merge.current);
    else status = merge.foldGroup() ? writer.write(merge.folded) : FOREIGN;
    if (status !== MORE) return status;
  }
}

/** After WHOLE_LEAF, counts that leaf into the tree. Returns false if its keys are out of order. */
export function takeLeaf(): bool {
  return writer.addWhole(theMerge().passLeaf());
}
