// A tree's blocked Bloom filter. All the bits of one key lie in one block of 64 bytes, so a probe needs one page of the
// filter and one cache line of that page. Twelve bits a key let about one absent key in 150 through.
// The hash and the choice of bits are part of the file format.

import { FILTER_BLOCK_BYTES } from '../protocol';
import { leadingWord } from './bytes';

const BLOCK_BYTES: u32 = FILTER_BLOCK_BYTES;
const BITS_PER_KEY: u32 = 12;
const GOLDEN: u32 = 0x9e3779b1;

/** Filters use the seed 0. */
export function hashKey(key: usize, length: usize, seed: u32): u32 {
  let hash = <u32>length ^ seed;
  const wordsEnd = key + (length & ~3);
  for (let at = key; at < wordsEnd; at += 4) hash = mix(hash ^ leadingWord(at, 4));
  return mix(hash ^ leadingWord(wordsEnd, length & 3));
}

function mix(hash: u32): u32 {
  const first = hash * GOLDEN;
  const second = (first ^ (first >> 15)) * 0x85ebca6b;
  return second ^ (second >> 13);
}

export function filterBytesFor(keyCount: u32): u32 {
  return ((keyCount * BITS_PER_KEY + 8 * BLOCK_BYTES - 1) / (8 * BLOCK_BYTES)) * BLOCK_BYTES;
}

export function buildFilter(hashes: usize, count: u32, filter: usize): void {
  const blockCount = filterBytesFor(count) / BLOCK_BYTES;
  memory.fill(filter, 0, filterBytesFor(count));
  for (let index: u32 = 0; index < count; index++) {
    const hash = load<u32>(hashes + (index << 2));
    const block = filter + blockStart(hash, blockCount);
    setBits(block, hash * GOLDEN);
    setBits(block, hash * GOLDEN * GOLDEN);
  }
}

/** Where a key's block starts among the filter's bytes. */
export function blockStart(hash: u32, blockCount: u32): usize {
  return <usize>((<u64>hash * blockCount) >> 32) * BLOCK_BYTES;
}

export function blockMayHold(block: usize, hash: u32): bool {
  return (missingBits(block, hash * GOLDEN) | missingBits(block, hash * GOLDEN * GOLDEN)) === 0;
}

// A probe names a word of the block, and three bits in it.

function wordFor(block: usize, probe: u32): usize {
  return block + ((probe >> 28) << 2);
}

function bitsFor(probe: u32): u32 {
  return (1 << (probe >> 23)) | (1 << (probe >> 18)) | (1 << (probe >> 13));
}

function setBits(block: usize, probe: u32): void {
  store<u32>(wordFor(block, probe), load<u32>(wordFor(block, probe)) | bitsFor(probe));
}

function missingBits(block: usize, probe: u32): u32 {
  return bitsFor(probe) & ~load<u32>(wordFor(block, probe));
}
