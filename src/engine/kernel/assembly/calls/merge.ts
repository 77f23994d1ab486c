// Feeding a merge. A call that names no source speaks of the one that the last status did.

import { copy } from '../bytes';
import { Fold } from '../fold';
import { Merge } from '../merge';
import { RecordView } from '../record';
import { inbox, theOperator } from './common';

let merge = changetype<Merge>(0);

export function theMerge(): Merge {
  return merge;
}

/** Makes room for merges of up to `sources`. */
export function beginMerges(sources: u32): void {
  merge = new Merge(new Fold(theOperator()), sources);
}

/** All keys share `sharedBytes`. */
export function beginMerge(count: u32, sharedBytes: usize, reverse: bool): void {
  merge.begin(count, sharedBytes, reverse);
}

export function currentSource(): u32 {
  return merge.current.age;
}

/** Its bounds are in the inbox, one after the other. */
export function beginInterval(lowLength: usize, highLength: usize): void {
  const source = merge.current;
  copy(source.low, inbox(), lowLength);
  copy(source.high, inbox() + lowLength, highLength);
  source.lowLength = lowLength;
  source.highLength = highLength;
  source.mustSeek = (source.isReversed ? highLength : lowLength) > 0;
}

/** Makes the current source give another store's rows, or with OWN_TAGS its records. See `Source` for these two. */
export function retagSource(retag: i32, now: f64, timesAll: bool): void {
  merge.current.retag = retag;
  merge.current.now = now;
  merge.current.timesAll = timesAll;
}

export function stampSource(first: f64, until: f64, overrides: bool): void {
  merge.current.stampFirst = first;
  merge.current.stampUntil = until;
  merge.current.stampOverrides = overrides;
}

/** Where the caller puts a block, or all that fits of it. */
export function sourceBody(age: u32): usize {
  return merge.source(age).body;
}

/** Begins to read that block as a leaf. Returns whether it can be one. */
export function openLeaf(length: usize, count: u32, mayCopy: bool): bool {
  merge.current.mayCopy = mayCopy;
  return merge.current.openLeaf(length, count);
}

export function openRecords(length: usize): void {
  merge.current.openRecords(length);
}

export function endSource(): void {
  merge.current.hasEnded = true;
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
