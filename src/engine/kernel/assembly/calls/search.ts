// Searching trees through a page cache. See `TreeSearch`.

import { LEAF_RESTART_SHIFT } from '../block-reader';
import { allocate } from '../bytes';
import { hashKey } from '../filter';
import { Page, PageCache } from '../page-cache';
import { RecordView } from '../record';
import { TreeSearch } from '../tree-search';

/** A cache with no room for pages still has a table. */
const MIN_CACHE_BYTES: usize = 128;

let search = changetype<TreeSearch>(0);

/** Returns where the caller puts the key to search for. A cache needs memory that has not been used before. */
export function beginSearches(cacheBytes: usize): usize {
  search = new TreeSearch();
  search.cache = new PageCache(allocate(cacheBytes + MIN_CACHE_BYTES), cacheBytes);
  return search.key;
}

export function takeKey(length: usize): void {
  search.keyLength = length;
  search.hash = hashKey(search.key, length, 0);
}

export function takeRank(rank: u32): void {
  search.rank = rank;
}

export function beginSearch(goal: i32, tree: u32, root: u32, rootLength: u32, height: u32, filterBlocks: u32): i32 {
  return search.begin(goal, tree, root, rootLength, height, filterBlocks);
}

export function pageOffset(): u32 {
  return search.offset;
}

export function pageLength(): u32 {
  return search.length;
}

export function makeRoomForPage(length: u32, previous: u32, next: u32): usize {
  return search.makeRoom(length, previous, next);
}

export function resumeSearch(count: u32): i32 {
  return search.resume(count);
}

/** The caller reads its four fields straight from memory. */
export function foundPage(): Page {
  return search.page;
}

export function foundRecord(): RecordView {
  return search.reader;
}

export function foundRank(): u32 {
  return search.rank;
}

export function cacheHits(): f64 {
  return search.cache.hits;
}

export function cacheMisses(): f64 {
  return search.cache.misses;
}

// Reading any leaf, entry by entry, as `foundRecord`.

export function beginLeaf(body: usize, length: usize, count: u32): bool {
  return search.reader.open(body, length, count, LEAF_RESTART_SHIFT);
}

export function nextEntry(): i32 {
  return search.reader.next();
}
