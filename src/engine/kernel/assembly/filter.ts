// Builds a tree's blocked Bloom filter. The hash and the bits are part of the file format: see codec/filter.ts.

import { leadingWord } from './bytes';

const BLOCK_BYTES: u32 = 64;
const BITS_PER_KEY: u32 = 12;
const GOLDEN: u32 = 0x9e3779b1;

export function hashKey(key: usize, length: usize): u32 {
  let hash = <u32>length;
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
  const blockCount = <u64>(filterBytesFor(count) / BLOCK_BYTES);
  memory.fill(filter, 0, filterBytesFor(count));
  for (let index: u32 = 0; index < count; index++) {
    const hash = load<u32>(hashes + (index << 2));
    const block = filter + <usize>((<u64>hash * blockCount) >> 32) * BLOCK_BYTES;
    setBits(block, hash * GOLDEN);
    setBits(block, hash * GOLDEN * GOLDEN);
  }
}

/** A probe names a word of the block, and three bits in it. */
function setBits(block: usize, probe: u32): void {
  const at = block + ((probe >> 28) << 2);
  store<u32>(at, load<u32>(at) | (1 << (probe >> 23)) | (1 << (probe >> 18)) | (1 << (probe >> 13)));
}
