import { leadingBytes } from '../codec/key.js';
import { RecordView } from '../codec/record.js';
import { Bytes, commonPrefix, compare } from '../util/bytes.js';
import type { Cursor, CursorChain } from './cursor.js';
import { type Fold, isFinal } from './fold.js';

const NO_RECORD = new RecordView();
const NO_PREFIX = Bytes.allocate(0);
/** A sort key is a signed word times this, plus an age. That just fits in a double. */
const AGES = 2 ** 21;
const AGE_MASK = AGES - 1;
const LAST_WORD = 0x7fffffff;

/** A chain and its current record. */
class Head {
  cursor: Cursor | undefined;
  record = NO_RECORD;

  constructor(private readonly chain: CursorChain) {}

  advance(): boolean {
    if (this.cursor === undefined || !this.cursor.next()) return this.#openNext();
    this.record = this.cursor.record;
    return true;
  }

  close(): void {
    this.cursor?.close();
    this.cursor = undefined;
  }

  #openNext(): boolean {
    do {
      this.close();
      this.cursor = this.chain();
      if (this.cursor === undefined) return false;
    } while (!this.cursor.next());
    this.record = this.cursor.record;
    return true;
  }
}

function compareKeys(a: RecordView, b: RecordView): number {
  return compare(a.key.view, a.keyStart, a.keyEnd, b.key.view, b.keyStart, b.keyEnd);
}

/** The highest sort key with the same word. */
function lastTieOf(sortKey: number): number {
  return sortKey + (~sortKey & AGE_MASK);
}

/**
 * Walks several chains as one, folding the records that share a key. Every scan is one of these.
 * DELETE records come out too: only the caller knows whether anything lies beneath.
 *
 * The heads wait in a sorted queue rather than a heap. For the few dozen chains of a merge, sliding one head back is as
 * quick, and equal keys come out side by side. The queue holds one
 * number for each head, its sort key: the four bytes of its key after a prefix, and then its age. Whole keys are
 * compared only where those bytes tie at the front, and when that keeps happening the prefix is chosen anew.
 */
export class MergeCursor implements Cursor {
  record = NO_RECORD;
  /** By age, newest first. */
  readonly #heads: Head[];
  /** The sort keys of the heads that have a record. */
  readonly #queue: number[];
  readonly #nearest: number[] = [];
  /** The start of a key that has been at the front. */
  #prefix = NO_PREFIX;
  /** How many keys have been compared in vain since sort keys last decided alone. */
  #waste = 0;
  /** How many heads at the front gave the current record, and so move next. */
  #used = 0;

  /** Chains go from newest to oldest. Without a fold each key gives its newest record, which tells if the key exists. */
  constructor(
    chains: readonly CursorChain[],
    private readonly reverse: boolean,
    private readonly fold: Fold | undefined,
  ) {
    this.#heads = chains.map((chain) => new Head(chain));
    // The array holds plain doubles from the start.
    this.#queue = chains.map((_, age) => age + 2 ** 52);
    this.#used = chains.length;
  }

  next(): boolean {
    const queue = this.#queue;
    for (let place = this.#used - 1; place >= 0; place--) this.#advance(place);
    if (queue.length <= 1) {
      this.#used = queue.length;
      if (queue.length === 1) this.record = this.#recordAt(0);
      return queue.length === 1;
    }
    this.#gather();
    const first = this.#recordAt(0);
    this.record = this.#used === 1 || isFinal(first.tag) ? first : this.#folded();
    return true;
  }

  close(): void {
    for (const head of this.#heads) head.close();
    this.#queue.length = this.#used = 0;
  }

  #recordAt(place: number): RecordView {
    return this.#heads[this.#queue[place] & AGE_MASK].record;
  }

  #advance(place: number): void {
    const queue = this.#queue;
    const age = queue[place] & AGE_MASK;
    const head = this.#heads[age];
    if (!head.advance()) queue.splice(place, 1);
    else if (queue.length > 1) this.#slide(place, this.#wordOf(head.record), age);
  }

  /** Puts a head in its place in the sorted part of the queue, which is all behind `place`. */
  #slide(place: number, word: number, age: number): void {
    const queue = this.#queue;
    const sortKey = word * AGES + age;
    for (const last = queue.length - 1; place < last; place++) {
      const next = queue[place + 1];
      if (next > sortKey) break;
      queue[place] = next;
    }
    queue[place] = sortKey;
  }

  #wordOf({ key: { view }, keyStart, keyEnd }: RecordView): number {
    const { view: prefix, length } = this.#prefix;
    const start = keyStart + length;
    // A key without the prefix comes after all that have it.
    if (start > keyEnd || commonPrefix(view, keyStart, prefix, 0, length) < length) return LAST_WORD;
    return (view.getInt32(start) & leadingBytes(keyEnd - start)) ^ (this.reverse ? LAST_WORD : ~LAST_WORD);
  }

  /** Lists in `#nearest` the places of the heads with the nearest key, from `first` on. Returns how many they are. */
  #findNearest(first: number): number {
    const queue = this.#queue;
    const lastTie = lastTieOf(queue[first]);
    let record = this.#recordAt(first);
    let count = 0;
    this.#nearest[count++] = first;
    let place = first + 1;
    for (; place < queue.length && queue[place] <= lastTie; place++) {
      const other = this.#recordAt(place);
      const order = compareKeys(other, record);
      if (order !== 0) {
        if (order < 0 === this.reverse) continue;
        record = other;
        count = 0;
      }
      this.#nearest[count++] = place;
    }
    const inVain = place - first - count;
    this.#waste = inVain === 0 ? 0 : this.#waste + inVain;
    return count;
  }

  /** Brings the heads with the nearest key to the front. They, and the others, keep their order. */
  #gather(): void {
    const queue = this.#queue;
    this.#used = this.#findNearest(0);
    // A new prefix costs about one comparison for each head.
    if (this.#waste > 2 * queue.length) {
      this.#choosePrefix(this.#recordAt(this.#nearest[0]));
      this.#used = this.#findNearest(0);
    }
    if (this.#nearest[this.#used - 1] < this.#used) return;
    for (let front = 0; front < this.#used; front++) {
      const sortKey = queue[this.#nearest[front]];
      for (let place = this.#nearest[front]; place > front; place--) queue[place] = queue[place - 1];
      queue[front] = sortKey;
    }
  }

  /** Takes what the heads that tie at the front share, so that new sort keys tell them apart. */
  #choosePrefix({ key, keyStart, keyEnd }: RecordView): void {
    const queue = this.#queue;
    let length = keyEnd - keyStart;
    for (let place = 0; place < queue.length && queue[place] <= lastTieOf(queue[0]); place++) {
      const other = this.#recordAt(place);
      const most = Math.min(length, other.keyEnd - other.keyStart);
      length = commonPrefix(key.view, keyStart, other.key.view, other.keyStart, most);
    }
    if (this.#prefix === NO_PREFIX) this.#prefix = Bytes.allocate(length);
    this.#prefix.length = this.#waste = 0;
    this.#prefix.append(key, keyStart, keyStart + length);
    for (let place = this.#queue.length - 1; place >= 0; place--) {
      this.#slide(place, this.#wordOf(this.#recordAt(place)), this.#queue[place] & AGE_MASK);
    }
  }

  #folded(): RecordView {
    const fold = this.fold;
    const newest = this.#recordAt(0);
    if (fold === undefined) return newest;
    let final = fold.start(newest);
    for (let place = 1; place < this.#used && !final; place++) final = fold.under(this.#recordAt(place));
    return fold.finish(newest);
  }
}
