// A blocked Bloom filter. All the bits of one key lie in one 64-byte block, so a probe needs one page of the filter and
// one cache line of that page. Twelve bits a key let about one absent key in 200 through.

import type { Bytes } from './bytes.js';
import { leadingBytes } from './key.js';

export const FILTER_BLOCK_BYTES = 64;
export const FILTER_PAGE_BYTES = 4096;
const BITS_PER_KEY = 12;
const PROBES = 6;
const GOLDEN = 0x9e3779b1 | 0;

/** Part of the file format: a stored filter is useless under any other hash. */
export function hashKey({ view }: Bytes, start: number, end: number): number {
  let hash = end - start;
  for (; start < end; start += 4) {
    hash = Math.imul(hash ^ (view.getInt32(start) & leadingBytes(end - start)), GOLDEN);
    hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
    hash ^= hash >>> 13;
  }
  return hash;
}

function filterBlocksFor(keyCount: number): number {
  return Math.ceil((keyCount * BITS_PER_KEY) / (8 * FILTER_BLOCK_BYTES));
}

/** Where a key's block starts among the filter's bytes. */
export function blockStart(hash: number, blockCount: number): number {
  return Math.floor(((hash >>> 0) * blockCount) / 2 ** 32) * FILTER_BLOCK_BYTES;
}

/** The filter of the keys whose hashes, of four bytes each, fill `hashes`. It is built in the room after them. */
export function buildFilter(hashes: Bytes): Uint8Array {
  const blockCount = filterBlocksFor(hashes.length / 4);
  hashes.reserve(blockCount * FILTER_BLOCK_BYTES);
  const { view, length } = hashes;
  const filter = hashes.slice(length, length + blockCount * FILTER_BLOCK_BYTES).fill(0);
  for (let at = 0; at < length; at += 4) {
    const hash = view.getInt32(at, true);
    addToBlock(filter, blockStart(hash, blockCount), hash);
  }
  return filter;
}

function addToBlock(array: Uint8Array, start: number, hash: number): void {
  for (let probe = 0; probe < PROBES; probe++) {
    hash = Math.imul(hash, GOLDEN);
    array[start + (hash >>> 26)] |= 1 << ((hash >>> 23) & 7);
  }
}

export function blockMayHold(array: Uint8Array, start: number, hash: number): boolean {
  for (let probe = 0; probe < PROBES; probe++) {
    hash = Math.imul(hash, GOLDEN);
    if ((array[start + (hash >>> 26)] & (1 << ((hash >>> 23) & 7))) === 0) return false;
  }
  return true;
}
