// Indexing an arena. See `ArenaIndex` and `KeyOrder`.

import { MAX_LISTED } from '../../protocol';
import { ArenaIndex } from '../arena-index';
import { allocate } from '../bytes';
import { inbox, theOperator } from './common';

let index = changetype<ArenaIndex>(0);
let list: usize = 0;

/** Returns where the records go. They may reach up to `limit`. */
export function beginArena(maxRecords: u32, limit: usize, seed: u32): usize {
  list = allocate(MAX_LISTED << 2);
  index = new ArenaIndex(maxRecords, limit, theOperator(), seed);
  return index.start;
}

export function indexRecords(end: usize, count: u32): void {
  index.catchUp(end, count);
}

export function absorbRecords(end: usize, count: u32, frozenEnd: usize): usize {
  return index.absorb(end, count, frozenEnd);
}

export function indexedEnd(): usize {
  return index.end;
}

export function droppedRecords(): u32 {
  return index.dropped;
}

export function indexedRangeCount(): u32 {
  return index.keys.rangeDeleteCount;
}

export function indexedRange(place: u32): usize {
  return index.keys.rangeDelete(place);
}

/** The reference to the records of the key in the inbox, or 0. */
export function findKey(length: usize): usize {
  return index.find(inbox(), length);
}

/** Puts at `listedKeys()` the references for some keys of the range whose bounds are in the inbox. Returns how many. */
export function listKeys(lowLength: usize, highLength: usize, reverse: bool, limit: u32): u32 {
  const count = index.keys.list(inbox(), lowLength, inbox() + lowLength, highLength, reverse, limit, list);
  index.resolve(list, count);
  return count;
}

export function listedKeys(): usize {
  return list;
}
