// Sorts the offsets of records by key, keeping equal keys in the order of writing.
//
// Following an offset into the arena is a cache miss, so each record gets a word beside its offset: three bytes of its
// key, then how many bytes are left (0 to 4, for "more"). Records are bucketed by the bytes of that word, and go back
// to the arena for the next three only while they still tie with many others.

import { type Bytes, commonPrefix, compare } from '../codec/bytes.js';
import { leadingBytes } from '../codec/key.js';
import { HEADER_BYTES, keyEndAt } from '../codec/record.js';

const WORD_KEY_BYTES = 3;
const MORE = WORD_KEY_BYTES + 1;
/** Groups this small are sorted by insertion. */
const SMALL_GROUP = 16;
const MAX_DIGIT_BITS = 11;
const KEPT_SCRATCH_RECORDS = 1 << 19;

let words = new Uint32Array(0);
let spareWords = new Uint32Array(0);
let spareOrder = new Uint32Array(0);
const counts = new Int32Array(1 << MAX_DIGIT_BITS);

/** Sorts `order` in place, and sets `repeats[i]` to 1 where record i has the same key as the one before it. */
export function radixSort(arena: Bytes, order: Uint32Array, repeats: Uint8Array): void {
  if (words.length < order.length || words.length > KEPT_SCRATCH_RECORDS) {
    [words, spareWords, spareOrder] = [0, 1, 2].map(() => new Uint32Array(order.length));
  }
  new Sorter(arena.view, order, repeats).run();
}

class Sorter {
  readonly #view: DataView;
  readonly #order: Uint32Array;
  readonly #repeats: Uint8Array;
  /** Groups still to sort, as start, end and depth. A list, because keys are long enough to overflow the call stack. */
  readonly #groups: number[] = [];

  constructor(view: DataView, order: Uint32Array, repeats: Uint8Array) {
    this.#view = view;
    this.#order = order;
    this.#repeats = repeats;
  }

  run(): void {
    const groups = this.#groups;
    this.#loadWords(0, this.#order.length, 0);
    this.#sortGroup(0, this.#order.length, 0);
    while (groups.length > 0) {
      const depth = groups.pop() as number;
      const end = groups.pop() as number;
      this.#sortGroup(groups.pop() as number, end, depth);
    }
  }

  /** Sorts records that agree in their first `depth` key bytes, and whose words are loaded from there. */
  #sortGroup(start: number, end: number, depth: number): void {
    while (end - start > SMALL_GROUP) {
      const differing = differingBits(words, start, end);
      if (differing !== 0) {
        this.#distribute(start, end, depth, differing);
        return;
      }
      if ((words[start] & 0xff) !== MORE) {
        this.#repeats.fill(1, start + 1, end);
        return;
      }
      depth += this.#sharedBytes(start, end, depth + WORD_KEY_BYTES) + WORD_KEY_BYTES;
      this.#loadWords(start, end, depth);
    }
    this.#insertionSort(start, end, depth);
  }

  /** How many more bytes all keys of a group share. A long prefix is passed in one visit to the arena. */
  #sharedBytes(start: number, end: number, depth: number): number {
    const view = this.#view;
    const order = this.#order;
    const first = order[start] + HEADER_BYTES + depth;
    let shared = keyEndAt(view, order[start]) - first;
    for (let index = start + 1; index < end && shared > 0; index++) {
      const at = order[index] + HEADER_BYTES + depth;
      shared = commonPrefix(view, first, view, at, Math.min(shared, keyEndAt(view, order[index]) - at));
    }
    return shared;
  }

  #loadWords(start: number, end: number, depth: number): void {
    const view = this.#view;
    const order = this.#order;
    const loaded = words;
    for (let index = start; index < end; index++) {
      const offset = order[index];
      const left = view.getUint16(offset + 1, true) - depth;
      const word = view.getInt32(offset + HEADER_BYTES + depth);
      loaded[index] = left >= MORE ? (word & ~0xff) | MORE : (word & leadingBytes(left)) | left;
    }
  }

  /** One stable counting pass over the highest bits that differ. A larger group can afford more buckets. */
  #distribute(start: number, end: number, depth: number, differing: number): void {
    const top = 32 - Math.clz32(differing);
    const lowest = 31 - Math.clz32(differing & -differing);
    const bits = Math.min(32 - Math.clz32(end - start), MAX_DIGIT_BITS, top - lowest);
    const mask = (1 << bits) - 1;
    // Each loop is a function of its own, or the optimizer would compile the first before it has seen the others.
    countDigits(start, end, top - bits, mask);
    this.#planBuckets(start, mask, depth);
    scatter(this.#order, start, end, top - bits, mask);
    gather(this.#order, start, end);
  }

  /** Turns the counts into the places where the buckets start. */
  #planBuckets(start: number, mask: number, depth: number): void {
    for (let bucket = 0, at = start; bucket <= mask; bucket++) {
      const size = counts[bucket];
      counts[bucket] = at;
      if (size > 1) this.#groups.push(at, at + size, depth);
      at += size;
    }
  }

  #insertionSort(start: number, end: number, depth: number): void {
    const order = this.#order;
    const repeats = this.#repeats;
    const loaded = words;
    for (let index = start + 1; index < end; index++) {
      const word = loaded[index];
      const offset = order[index];
      let at = index;
      let before = -1;
      for (; at > start; at--) {
        before =
          loaded[at - 1] !== word
            ? loaded[at - 1] < word
              ? -1
              : 1
            : this.#compareRest(order[at - 1], offset, word, depth);
        if (before <= 0) break;
        loaded[at] = loaded[at - 1];
        order[at] = order[at - 1];
        repeats[at] = repeats[at - 1];
      }
      loaded[at] = word;
      order[at] = offset;
      repeats[at] = before === 0 ? 1 : 0;
    }
  }

  #compareRest(a: number, b: number, word: number, depth: number): number {
    if ((word & 0xff) !== MORE) return 0;
    const view = this.#view;
    const skipped = HEADER_BYTES + depth + WORD_KEY_BYTES;
    return compare(view, a + skipped, keyEndAt(view, a), view, b + skipped, keyEndAt(view, b));
  }
}

function differingBits(loaded: Uint32Array, start: number, end: number): number {
  let differing = 0;
  for (let index = start + 1; index < end; index++) differing |= loaded[index] ^ loaded[start];
  return differing;
}

function countDigits(start: number, end: number, shift: number, mask: number): void {
  const loaded = words;
  counts.fill(0, 0, mask + 1);
  for (let index = start; index < end; index++) counts[(loaded[index] >>> shift) & mask]++;
}

function scatter(order: Uint32Array, start: number, end: number, shift: number, mask: number): void {
  const [from, toWords, toOrder] = [words, spareWords, spareOrder];
  for (let index = start; index < end; index++) {
    const word = from[index];
    const at = counts[(word >>> shift) & mask]++;
    toWords[at] = word;
    toOrder[at] = order[index];
  }
}

function gather(order: Uint32Array, start: number, end: number): void {
  const [to, fromWords, fromOrder] = [words, spareWords, spareOrder];
  for (let index = start; index < end; index++) {
    to[index] = fromWords[index];
    order[index] = fromOrder[index];
  }
}
