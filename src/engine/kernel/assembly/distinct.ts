// A Distinct that lists its members' hashes, as a token of MessagePack. See codec/distinct.ts, whose bytes it must match.

import { compare, copy, leadingWord } from './bytes';

export const EXT16: u32 = 0xc8;
/** After EXT16 and a length of two bytes come these two. */
const LISTED: u32 = 0x0044;
const HEADER_BYTES: usize = 5;
const HASH_BYTES: usize = 6;

/** Replaces the encoded key at `at` by a Distinct of that one member. Returns where that ends. */
export function writeDistinctOf(at: usize, keyLength: usize): usize {
  let high = <u32>keyLength;
  let low = ~high;
  for (let done: usize = 0; done < keyLength; done += 4) {
    high = mix(high ^ leadingWord(at + done, keyLength - done));
    low = mix(low + high);
    high ^= low;
  }
  store<u32>(at, bswap<u32>(mix(high)), HEADER_BYTES);
  store<u32>(at, bswap<u32>(mix(low ^ 0x5bd1e995)), HEADER_BYTES + 4);
  return finish(at, at + HEADER_BYTES + HASH_BYTES);
}

/** Merges two rising lists of hashes. Returns where the result ends, or 0 if either is anything else. */
export function unite(older: usize, olderEnd: usize, newer: usize, newerEnd: usize, out: usize): usize {
  if (!isListed(older, olderEnd) || !isListed(newer, newerEnd)) return 0;
  let written = out + HEADER_BYTES;
  let a = older + HEADER_BYTES;
  for (let b = newer + HEADER_BYTES; a < olderEnd || b < newerEnd; written += HASH_BYTES) {
    const order = a === olderEnd ? 1 : b === newerEnd ? -1 : compare(a, HASH_BYTES, b, HASH_BYTES);
    copy(written, order <= 0 ? a : b, HASH_BYTES);
    if (order <= 0) a += HASH_BYTES;
    if (order >= 0) b += HASH_BYTES;
  }
  return finish(out, written);
}

function isListed(at: usize, end: usize): bool {
  return load<u8>(at) === EXT16 && load<u16>(at, 3) === LISTED && (end - at) % HASH_BYTES === HEADER_BYTES;
}

function finish(start: usize, end: usize): usize {
  store<u8>(start, EXT16);
  store<u16>(start, bswap<u16>(<u16>(end - start - 4)), 1);
  store<u16>(start, LISTED, 3);
  return end;
}

function mix(word: u32): u32 {
  const first = (word ^ (word >> 16)) * 0x85ebca6b;
  const second = (first ^ (first >> 13)) * 0xc2b2ae35;
  return second ^ (second >> 16);
}
