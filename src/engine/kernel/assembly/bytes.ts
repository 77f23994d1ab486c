// Spans of bytes, sixteen at a time. Every buffer has `PADDING` after it, so a loop may run a little past its end.

export const PADDING: usize = 32;
/** What the processor fetches from memory at a time. */
export const LINE_BYTES: usize = 64;

export function allocate(bytes: usize): usize {
  return heap.alloc(bytes + PADDING);
}

/** It may write up to sixteen bytes beyond `length`. The spans may overlap if they are at least that far apart. */
export function copy(to: usize, from: usize, length: usize): void {
  let done: usize = 0;
  do {
    if (ASC_FEATURE_SIMD) v128.store(to + done, v128.load(from + done));
    else store<u32>(to + done, load<u32>(from + done));
    done += ASC_FEATURE_SIMD ? 16 : 4;
  } while (done < length);
}

/** Like `copy`, but it writes no further than `length`, and the spans may overlap if `to` is the lower. */
export function copyExactly(to: usize, from: usize, length: usize): void {
  if (length > 16) memory.copy(to, from, length);
  else for (let done: usize = 0; done < length; done++) store<u8>(to + done, load<u8>(from + done));
}

export function isAscii(at: usize, length: usize): bool {
  const end = at + length;
  if (ASC_FEATURE_SIMD) {
    for (; at < end; at += 16) {
      const high = i8x16.bitmask(v128.load(at));
      if (high !== 0) return at + ctz(high) >= end;
    }
  } else for (; at < end; at++) if (load<u8>(at) >= 0x80) return false;
  return true;
}

/** Reads a byte of each of a span's cache lines in one tight loop, so that the misses overlap. Keep what it returns. */
export function touch(start: usize, end: usize): u32 {
  let touched: u32 = 0;
  for (let at = start; at < end; at += LINE_BYTES) touched += load<u8>(at);
  return touched;
}

/** How many leading bytes two spans have in common, looking at no more than `limit`. */
export function commonPrefix(a: usize, b: usize, limit: usize): usize {
  let count: usize = 0;
  if (ASC_FEATURE_SIMD) {
    do {
      const differing = i8x16.bitmask(i8x16.ne(v128.load(a + count), v128.load(b + count)));
      if (differing !== 0) return min(count + <usize>ctz(differing), limit);
      count += 16;
    } while (count < limit);
    return limit;
  }
  while (count < limit && load<u8>(a + count) === load<u8>(b + count)) count++;
  return count;
}

/** Orders two spans byte by byte: negative if `a` is first, zero if they are equal. */
export function compare(a: usize, aLength: usize, b: usize, bLength: usize): i32 {
  const limit = min(aLength, bLength);
  const common = commonPrefix(a, b, limit);
  return common < limit ? <i32>load<u8>(a + common) - <i32>load<u8>(b + common) : <i32>(aLength - bLength);
}

/** The first four bytes of a span, with zeros for those that it lacks, as a number that sorts as they do. */
export function leadingWord(at: usize, length: usize): u32 {
  const word = bswap<u32>(load<u32>(at));
  return length >= 4 ? word : word & ~(u32.MAX_VALUE >> ((<u32>length) << 3));
}

/** The same for eight bytes. */
export function leadingLongWord(at: usize, length: usize): u64 {
  let word: u64;
  if (ASC_FEATURE_SIMD) {
    const bytes = v128.load64_zero(at);
    word = i64x2.extract_lane(i8x16.shuffle(bytes, bytes, 7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8), 0);
  } else word = bswap<u64>(load<u64>(at));
  return length >= 8 ? word : word & ~(u64.MAX_VALUE >> ((<u64>length) << 3));
}
