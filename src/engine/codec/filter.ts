// A blocked Bloom filter. All the bits of one key lie in one 64-byte block, so a probe needs one page of the filter and
// one cache line of that page. Twelve bits a key let about one absent key in 150 through.

import type { Bytes } from '../util/bytes.js';
import { leadingBytes } from './key.js';

export const FILTER_BLOCK_BYTES = 64;
export const FILTER_PAGE_BYTES = 4096;
const BITS_PER_KEY = 12;
const GOLDEN = 0x9e3779b1 | 0;

/** Part of the file format: a stored filter is useless under any other hash. */
export function hashKey({ view }: Bytes, start: number, end: number): number {
  let hash = end - start;
  for (; start + 4 <= end; start += 4) hash = mix(hash ^ view.getInt32(start));
  return mix(hash ^ (view.getInt32(start) & leadingBytes(end - start)));
}

function mix(hash: number): number {
  hash = Math.imul(hash, GOLDEN);
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

function filterBlocksFor(keyCount: number): number {
  return Math.ceil((keyCount * BITS_PER_KEY) / (8 * FILTER_BLOCK_BYTES));
}

/** Where a key's block starts among the filter's bytes. */
export function blockStart(hash: number, blockCount: number): number {
  return ((((hash >>> 0) * blockCount) / 2 ** 32) | 0) * FILTER_BLOCK_BYTES;
}

/** The filter of the keys whose hashes, of four bytes each, fill `hashes`. It is built in the room after them. */
export function buildFilter(hashes: Bytes): Uint8Array {
  const blockCount = filterBlocksFor(hashes.length / 4);
  hashes.reserve(blockCount * FILTER_BLOCK_BYTES);
  const { view, length } = hashes;
  const filter = hashes.slice(length, length + blockCount * FILTER_BLOCK_BYTES).fill(0);
  for (let at = 0; at < length; at += 4) {
    const hash = view.getInt32(at, true);
    const start = length + blockStart(hash, blockCount);
    const first = Math.imul(hash, GOLDEN);
    setBits(view, start, first);
    setBits(view, start, Math.imul(first, GOLDEN));
  }
  return filter;
}

/** A probe names a word of the block, and three bits in it. */
function bitsOf(probe: number): number {
  return (1 << (probe >>> 23)) | (1 << (probe >>> 18)) | (1 << (probe >>> 13));
}

function setBits(view: DataView, start: number, probe: number): void {
  const at = start + 4 * (probe >>> 28);
  view.setInt32(at, view.getInt32(at, true) | bitsOf(probe), true);
}

function missingBits(view: DataView, start: number, probe: number): number {
  return bitsOf(probe) & ~view.getInt32(start + 4 * (probe >>> 28), true);
}

export function blockMayHold(view: DataView, start: number, hash: number): boolean {
  const first = Math.imul(hash, GOLDEN);
  return (missingBits(view, start, first) | missingBits(view, start, Math.imul(first, GOLDEN))) === 0;
}
