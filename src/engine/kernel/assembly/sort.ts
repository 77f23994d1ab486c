// Sorts records by key, keeping equal keys in the order of writing.
//
// Following a pointer into the arena is a cache miss, so each record gets an entry of 64 bits: its address, and above
// that a word of the first four bytes of its key that not all the others share. Entries are sorted by counting, which
// has no branch to guess wrong. Only records whose words tie go back to the arena, as a group that is sorted likewise.

import { allocate, commonPrefix, compare, leadingWord } from './bytes';
import { keyAt, keyLengthAt } from './record';

export const ENTRY_BYTES: usize = 8;
const WORD_AT = 4;
/** Once an entry is in its place, its word says whether it has the same key as the one before. */
const NEW_KEY: u32 = 0;
export const SAME_KEY: u32 = 1;

/** Groups this small are sorted by insertion. */
const SMALL_GROUP_BYTES: usize = 32 * ENTRY_BYTES;
const MAX_DIGIT_BITS: u32 = 11;
/** A waiting group is its start, its end, and how many bytes its keys are known to share. It has two entries at least. */
const GROUP_BYTES: usize = 12;

export function recordOf(entry: usize): usize {
  return load<u32>(entry);
}

export function wordOf(entry: usize): u32 {
  return load<u32>(entry, WORD_AT);
}

export function setWord(entry: usize, word: u32): void {
  store<u32>(entry, word, WORD_AT);
}

/** In a sorted list whose items each begin with a record's address, the first whose key is not below a bound. */
export function firstFrom(start: usize, end: usize, itemBytes: usize, bound: usize, boundLength: usize): usize {
  for (let count = (end - start) / itemBytes; count > 0; count >>= 1) {
    const middle = start + (count >> 1) * itemBytes;
    const record = recordOf(middle);
    if (compare(keyAt(record), keyLengthAt(record), bound, boundLength) >= 0) continue;
    start = middle + itemBytes;
    count--;
  }
  return start;
}

@unmanaged
export class Sorter {
  private counts: usize = allocate(4 << MAX_DIGIT_BITS);
  private spare: usize = 0;
  /** The top of the stack of waiting groups. */
  private top: usize = 0;

  /** Sorts the entries from `start` to `end`, given their records. `room` has 14 bytes for each. */
  sort(start: usize, end: usize, room: usize): void {
    const bottom = room + (end - start);
    this.spare = room;
    this.top = bottom;
    if (start < end) this.sortGroup(start, end, 0);
    while (this.top > bottom) {
      this.top -= GROUP_BYTES;
      this.sortGroup(load<u32>(this.top), load<u32>(this.top, 4), load<u32>(this.top, 8));
    }
  }

  private sortGroup(start: usize, end: usize, known: usize): void {
    const depth = sharedBytes(start, end, known);
    const first = this.loadWords(start, end, depth);
    if (end - first > SMALL_GROUP_BYTES) this.sortByCounting(first, end);
    else sortByInsertion(first, end);
    for (let from = first; from < end; ) {
      let to = from + ENTRY_BYTES;
      while (to < end && wordOf(to) === wordOf(from)) to += ENTRY_BYTES;
      if (to - from === ENTRY_BYTES) setWord(from, NEW_KEY);
      // Only the first byte of a word is sure to be the key's own, and no padding.
      else this.push(from, to, depth + 1);
      from = to;
    }
  }

  private push(start: usize, end: usize, known: usize): void {
    store<u32>(this.top, start);
    store<u32>(this.top, end, 4);
    store<u32>(this.top, known, 8);
    this.top += GROUP_BYTES;
  }

  /** Keys that end at `depth` are equal, and go to the front, finished. Returns where the others, with words, begin. */
  private loadWords(start: usize, end: usize, depth: usize): usize {
    let ended = start;
    let longer = this.spare;
    for (let entry = start; entry < end; entry += ENTRY_BYTES) {
      const record = recordOf(entry);
      const left = keyLengthAt(record) - depth;
      const to = left === 0 ? ended : longer;
      store<u32>(to, record);
      setWord(to, left > 0 ? leadingWord(keyAt(record) + depth, left) : ended === start ? NEW_KEY : SAME_KEY);
      if (left === 0) ended += ENTRY_BYTES;
      else longer += ENTRY_BYTES;
    }
    moveEntries(ended, this.spare, end - ended);
    return ended;
  }

  /** One stable pass for each digit in which words differ, from the lowest. A larger group can afford wider digits. */
  private sortByCounting(start: usize, end: usize): void {
    const bytes = end - start;
    const mask: u32 = (1 << min<u32>(32 - clz<u32>(bytes / ENTRY_BYTES), MAX_DIGIT_BITS)) - 1;
    let differing: u32 = 0;
    for (let entry = start; entry < end; entry += ENTRY_BYTES) differing |= wordOf(entry) ^ wordOf(start);
    let from = start;
    while (differing !== 0) {
      const shift = ctz(differing);
      const to = from === start ? this.spare : start;
      differing &= ~(mask << shift);
      scatter(from, from + bytes, to, shift, mask, this.counts);
      from = to;
    }
    if (from !== start) moveEntries(start, from, bytes);
  }
}

/** How many leading bytes all keys of a group share, given that they share `known`. */
function sharedBytes(start: usize, end: usize, known: usize): usize {
  const first = keyAt(recordOf(start)) + known;
  let shared = keyLengthAt(recordOf(start)) - known;
  for (let entry = start + ENTRY_BYTES; entry < end && shared > 0; entry += ENTRY_BYTES) {
    const record = recordOf(entry);
    shared = commonPrefix(first, keyAt(record) + known, min(shared, keyLengthAt(record) - known));
  }
  return known + shared;
}

/** Most groups are a few entries, for which `memory.copy` costs more than the loop. */
function moveEntries(to: usize, from: usize, bytes: usize): void {
  for (let done: usize = 0; done < bytes; done += ENTRY_BYTES) store<u64>(to + done, load<u64>(from + done));
}

/** A later record has a higher address, so whole entries compare as they should. */
function sortByInsertion(start: usize, end: usize): void {
  for (let next = start + ENTRY_BYTES; next < end; next += ENTRY_BYTES) {
    const entry = load<u64>(next);
    let at = next;
    for (; at > start && load<u64>(at - ENTRY_BYTES) > entry; at -= ENTRY_BYTES) {
      store<u64>(at, load<u64>(at - ENTRY_BYTES));
    }
    store<u64>(at, entry);
  }
}

function scatter(start: usize, end: usize, to: usize, shift: u32, mask: u32, counts: usize): void {
  const countsEnd = counts + ((mask + 1) << 2);
  memory.fill(counts, 0, countsEnd - counts);
  for (let entry = start; entry < end; entry += ENTRY_BYTES) {
    const count = counts + (((wordOf(entry) >> shift) & mask) << 2);
    store<u32>(count, load<u32>(count) + ENTRY_BYTES);
  }
  // Each count becomes the place where its bucket starts.
  for (let count = counts; count < countsEnd; count += 4) {
    const bytes = load<u32>(count);
    store<u32>(count, to);
    to += bytes;
  }
  for (let entry = start; entry < end; entry += ENTRY_BYTES) {
    const next = counts + (((wordOf(entry) >> shift) & mask) << 2);
    const place = load<u32>(next);
    store<u64>(place, load<u64>(entry));
    store<u32>(next, place + ENTRY_BYTES);
  }
}
