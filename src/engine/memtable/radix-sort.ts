// Sorts the offsets of records by key, keeping equal keys in the order of writing.
//
// Following an offset into the arena is a cache miss, so each record gets a word beside its offset: the first four bytes
// of its key that not all the others share. The words are sorted by counting, which has no branch to guess wrong. Only
// records whose words tie go back to the arena, as a group that is sorted in the same way.

import { leadingBytes } from '../codec/key.js';
import { HEADER_BYTES, keyLengthAt } from '../codec/record.js';
import { type Bytes, commonPrefix } from '../util/bytes.js';
import { Pool } from '../util/pool.js';
import { FETCHED_RECORDS, type Records } from './layer.js';

/** Groups this small are sorted by insertion. */
const SMALL_GROUP = 32;
const MAX_DIGIT_BITS = 11;
const KEPT_SCRATCH_RECORDS = 1 << 19;
/** For a group of two at most, and a mark. */
export const SORT_BYTES_PER_RECORD = 7;
/** Flipping it makes signed words sort as their bytes do. */
const SIGN = 1 << 31;

/** The words and offsets of one group. */
class Entries {
  readonly words: Int32Array;
  readonly offsets: Int32Array;

  constructor(capacity: number) {
    this.words = new Int32Array(capacity);
    this.offsets = new Int32Array(capacity);
  }
}

/** What one sort works in. A pass moves the entries to the spare ones, and the two change places. */
class Scratch {
  entries = new Entries(0);
  spare = new Entries(0);
  readonly counts = new Int32Array(1 << MAX_DIGIT_BITS);
}

/** The user's operator runs between two stretches of a sort, and may start another. */
const scratches = new Pool(1, () => new Scratch());

/** Sorts `order` in place, a stretch at a time, so that its caller can fold the records while the processor has them. */
export class RadixSort {
  /** The groups still to sort, with the first on top. Each is its start, its end and how many bytes it is known to share. */
  readonly #groups: Int32Array;
  readonly #scratch = scratches.take();
  #top = 0;
  /** 1 where a record has the same key as the one before it. */
  readonly repeats: Uint8Array;

  /** `space` has `SORT_BYTES_PER_RECORD` free for each record. */
  constructor(
    private readonly records: Records,
    private readonly order: Int32Array,
    space: Bytes,
  ) {
    this.#groups = new Int32Array(space.memory, space.length, 3 * (order.length >> 1));
    const start = space.length + this.#groups.byteLength;
    this.repeats = space.slice(start, start + order.length).fill(0);
    const scratch = this.#scratch;
    if (scratch.entries.words.length < order.length) {
      [scratch.entries, scratch.spare] = [new Entries(order.length), new Entries(order.length)];
    }
    if (order.length > 1) this.#push(0, order.length, 0);
  }

  /** Sorts some more. Returns how many records are now in their places, which is never amid those of one key. */
  advance(): number {
    const groups = this.#groups;
    if (this.#top === 0) return this.order.length;
    const floor = this.#fetchGroups();
    // A group that is too large to fetch is only split.
    if (floor === this.#top) this.#sortNext();
    else while (this.#top > floor) this.#sortNext();
    return this.#top === 0 ? this.order.length : groups[this.#top - 3];
  }

  close(): void {
    if (this.order.length <= KEPT_SCRATCH_RECORDS) scratches.give(this.#scratch);
  }

  /** Fetches the records of the next few small groups, and returns where those begin in the stack. */
  #fetchGroups(): number {
    const groups = this.#groups;
    let floor = this.#top;
    for (let room = FETCHED_RECORDS; floor > 0; floor -= 3) {
      room -= groups[floor - 2] - groups[floor - 3];
      if (room < 0) break;
      this.records.fetch(this.order, groups[floor - 3], groups[floor - 2]);
    }
    return floor;
  }

  #sortNext(): void {
    const known = this.#groups[--this.#top];
    const end = this.#groups[--this.#top];
    const start = this.#groups[--this.#top];
    const { view } = this.records.arena;
    const order = this.order;
    const depth = sharedBytes(view, order, start, end, known);
    const count = loadEntries(this.#scratch.entries, view, order, start, end, depth);
    for (let index = start + 1; index < end - count; index++) this.repeats[index] = 1;
    if (count > SMALL_GROUP) sortByCounting(this.#scratch, count);
    else sortByInsertion(this.#scratch.entries, count);
    this.#store(end - count, count, depth);
  }

  /** Puts the sorted entries back from `start` on. Each stretch of equal words becomes a group. */
  #store(start: number, count: number, depth: number): void {
    const { words, offsets } = this.#scratch.entries;
    const order = this.order;
    for (let index = count - 1, end = count; index >= 0; index--) {
      order[start + index] = offsets[index];
      if (index > 0 && words[index - 1] === words[index]) continue;
      // Only the first byte of a word is sure to be the key's own, and no padding.
      if (end - index > 1) this.#push(start + index, start + end, depth + 1);
      end = index;
    }
  }

  #push(start: number, end: number, known: number): void {
    this.#groups[this.#top++] = start;
    this.#groups[this.#top++] = end;
    this.#groups[this.#top++] = known;
  }
}

/** How many leading bytes all keys of a group share, given that they share `known`. */
function sharedBytes(view: DataView, order: Int32Array, start: number, end: number, known: number): number {
  const first = order[start] + HEADER_BYTES + known;
  let shared = keyLengthAt(view, order[start]);
  for (let index = start + 1; index < end && shared > known; index++) {
    const most = Math.min(shared, keyLengthAt(view, order[index])) - known;
    shared = known + commonPrefix(view, first, view, order[index] + HEADER_BYTES + known, most);
  }
  return shared;
}

/** Keys that end at `depth` are equal, and move to the front. The others become `entries`. Returns how many those are. */
function loadEntries(
  entries: Entries,
  view: DataView,
  order: Int32Array,
  start: number,
  end: number,
  depth: number,
): number {
  const { words, offsets } = entries;
  let count = 0;
  for (let index = start; index < end; index++) {
    const offset = order[index];
    const left = keyLengthAt(view, offset) - depth;
    if (left === 0) order[index - count] = offset;
    else {
      words[count] = (view.getInt32(offset + HEADER_BYTES + depth) & leadingBytes(left)) ^ SIGN;
      offsets[count++] = offset;
    }
  }
  return count;
}

function sortByInsertion(entries: Entries, count: number): void {
  const { words, offsets } = entries;
  for (let index = 1; index < count; index++) {
    const word = words[index];
    const offset = offsets[index];
    let at = index;
    for (; at > 0 && words[at - 1] > word; at--) {
      words[at] = words[at - 1];
      offsets[at] = offsets[at - 1];
    }
    words[at] = word;
    offsets[at] = offset;
  }
}

/** One stable pass for each digit in which words differ, from the lowest. A larger group can afford wider digits. */
function sortByCounting(scratch: Scratch, count: number): void {
  const bits = Math.min(32 - Math.clz32(count), MAX_DIGIT_BITS);
  const mask = (1 << bits) - 1;
  // Each loop is a function of its own, or the optimizer would compile the first before it has seen the others.
  for (let differing = differingBits(scratch.entries, count); differing !== 0; ) {
    const shift = 31 - Math.clz32(differing & -differing);
    differing &= ~(mask << shift);
    countDigits(scratch, count, shift, mask);
    placeBuckets(scratch.counts, mask);
    scatter(scratch, count, shift, mask);
    [scratch.entries, scratch.spare] = [scratch.spare, scratch.entries];
  }
}

function differingBits(entries: Entries, count: number): number {
  const { words } = entries;
  let differing = 0;
  for (let index = 1; index < count; index++) differing |= words[index] ^ words[0];
  return differing;
}

function countDigits({ entries, counts }: Scratch, count: number, shift: number, mask: number): void {
  const { words } = entries;
  counts.fill(0, 0, mask + 1);
  for (let index = 0; index < count; index++) counts[((words[index] ^ SIGN) >>> shift) & mask]++;
}

/** Turns the counts into the places where the buckets start. */
function placeBuckets(counts: Int32Array, mask: number): void {
  for (let bucket = 0, at = 0; bucket <= mask; bucket++) {
    const size = counts[bucket];
    counts[bucket] = at;
    at += size;
  }
}

function scatter({ entries, spare, counts }: Scratch, count: number, shift: number, mask: number): void {
  const { words, offsets } = entries;
  const { words: toWords, offsets: toOffsets } = spare;
  for (let index = 0; index < count; index++) {
    const word = words[index];
    const at = counts[((word ^ SIGN) >>> shift) & mask]++;
    toWords[at] = word;
    toOffsets[at] = offsets[index];
  }
}
