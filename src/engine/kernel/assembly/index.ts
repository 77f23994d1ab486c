// What the kernel offers its caller. It takes bytes and gives bytes: files, errors and the user's code stay outside.
//
// An instance does one job at a time, from `begin` on. The caller puts what it hands over at `inbox()`.

import { BAD_RECORD, LEAF_CAPACITY, MORE } from '../protocol';
import { allocate, copy } from './bytes';
import { buildFilter, filterBytesFor } from './filter';
import { Flush } from './flush';
import { Fold } from './fold';
import { LeafWriter } from './leaf-writer';
import { Compressor, decompress } from './lz4';
import { Merge } from './merge';
import { RecordView } from './record';

let inboxAt: usize = 0;
let compressedAt: usize = 0;
let handed = changetype<RecordView>(0);
let compressor = changetype<Compressor>(0);
let writer = changetype<LeafWriter>(0);
let fold = changetype<Fold>(0);
let flush = changetype<Flush>(0);
let merge = changetype<Merge>(0);

/** Forgets the last job. The new one adds if `adds`, and merges `sources` at a time at most. */
export function begin(adds: bool, isBottom: bool, sources: u32): void {
  heap.reset();
  inboxAt = allocate(LEAF_CAPACITY);
  compressedAt = allocate(LEAF_CAPACITY + LEAF_CAPACITY / 128);
  handed = new RecordView();
  compressor = new Compressor();
  writer = new LeafWriter(isBottom);
  fold = new Fold(adds);
  flush = new Flush(writer, fold);
  merge = new Merge(writer, fold, sources);
}

export function inbox(): usize {
  return inboxAt;
}

/** From here on, the memory is the caller's. */
export function unused(): usize {
  return heap.alloc(0);
}

// The parts of a record that another call has returned.

export function tagOf(record: RecordView): u32 {
  return record.tag;
}

export function keyOf(record: RecordView): usize {
  return record.key;
}

export function keyLengthOf(record: RecordView): usize {
  return record.keyLength;
}

export function valueAt(record: RecordView): usize {
  return record.value;
}

export function valueLengthOf(record: RecordView): usize {
  return record.valueLength;
}

// Writing a tree.

export function beginTree(leafBytes: usize): void {
  writer.beginTree(leafBytes);
  compressor.forget();
}

/** Adds the record whose key is in the inbox, followed by its value unless that is outsize. */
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
  writer.block.begin(0);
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
  handed.tag = tag;
  handed.key = inboxAt;
  handed.keyLength = keyLength;
  handed.value = inboxAt + keyLength;
  handed.valueLength = valueLength;
  return handed;
}

// Flushing. See `Flush` for each.

export function sortArena(arena: usize, arenaEnd: usize, count: usize, room: usize): i32 {
  return flush.sort(arena, arenaEnd, count, room);
}

export function rangeDeleteCount(): usize {
  return flush.rangeDeleteCount;
}

export function rangeDelete(index: usize): RecordView {
  return flush.rangeDelete(index);
}

export function runFlush(): i32 {
  return flush.run();
}

export function flushGroupSize(): usize {
  return flush.groupSize;
}

export function flushGroupRecord(age: usize): RecordView {
  return flush.groupRecord(age);
}

// Merging. A call that names no source speaks of the one that the last status did.

export function beginMerge(count: u32, sharedBytes: usize): void {
  merge.begin(count, sharedBytes);
}

export function runMerge(): i32 {
  return merge.run();
}

export function currentSource(): u32 {
  return merge.current.age;
}

/** Its bounds are in the inbox, one after the other. */
export function beginInterval(lowLength: usize, highLength: usize, retag: i32): void {
  const source = merge.current;
  copy(source.low, inboxAt, lowLength);
  copy(source.high, inboxAt + lowLength, highLength);
  source.lowLength = lowLength;
  source.highLength = highLength;
  source.retag = retag;
}

/** Where the caller puts a leaf's body, or all that fits of it. */
export function sourceBody(age: u32): usize {
  return merge.source(age).body;
}

/** Puts there a compressed body that is in the inbox. Returns whether it was well formed. */
export function decompressLeaf(length: usize, decodedLength: usize): bool {
  return decompress(inboxAt, length, merge.current.body, decodedLength);
}

/** Begins to read that body. Returns whether it can be a leaf. */
export function openLeaf(length: usize, count: u32, mayCopy: bool): bool {
  const source = merge.current;
  source.mayCopy = mayCopy;
  return source.open(source.body, length, LEAF_CAPACITY, count);
}

export function endSource(): void {
  merge.current.hasEnded = true;
}

export function takeLeaf(): bool {
  return merge.takeLeaf();
}

export function mergeGroupSize(): u32 {
  return merge.groupSize;
}

export function mergeGroupRecord(index: u32): RecordView {
  return merge.groupRecord(index);
}

export function mergeGroupSource(index: u32): u32 {
  return merge.groupRecord(index).age;
}
