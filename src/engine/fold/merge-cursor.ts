import { commonPrefix, compare } from '../codec/bytes.js';
import { sortNumber } from '../codec/key.js';
import { RecordView } from '../codec/record.js';
import type { Cursor, Lane } from './cursor.js';
import { type Fold, isFinal } from './fold.js';

const NO_RECORD = new RecordView();
/** The common prefix can only shrink as heads move, so it is measured anew once in this many keys. */
const KEYS_PER_MEASURE = 1024;
const FIRST_MEASURE = 32;

/** A lane and its current record. */
class Head {
  readonly #lane: Lane;
  cursor: Cursor | undefined;
  record = NO_RECORD;
  /** Whether its key is that of the head before it in the queue. */
  repeats = false;

  constructor(lane: Lane) {
    this.#lane = lane;
  }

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
      this.cursor = this.#lane();
      if (this.cursor === undefined) return false;
    } while (!this.cursor.next());
    this.record = this.cursor.record;
    return true;
  }
}

export function compareKeys(a: RecordView, b: RecordView): number {
  return compare(a.key.view, a.keyStart, a.keyEnd, b.key.view, b.keyStart, b.keyEnd);
}

function sharedBytes(a: RecordView, b: RecordView, most: number): number {
  const limit = Math.min(most, a.keyEnd - a.keyStart, b.keyEnd - b.keyStart);
  return commonPrefix(a.key.view, a.keyStart, b.key.view, b.keyStart, limit);
}

/**
 * Walks several lanes as one, folding the records that share a key. Every scan and every merge is one of these.
 * DELETE records come out too: only the caller knows whether anything lies beneath.
 *
 * The heads wait in a sorted queue rather than a heap. For the few dozen lanes of a merge, sliding one head back is as
 * quick, and the runner-up is always at hand, to find equal keys and leaves that can be skipped. The queue is sorted by
 * a number made of the six bytes after the prefix that all heads share, so whole keys are compared only on a tie.
 */
export class MergeCursor implements Cursor {
  record = NO_RECORD;
  /** By age, newest first. */
  readonly #heads: Head[];
  /** The queue: the age of each head that has a record, and its sort number. */
  readonly #ages: number[];
  readonly #numbers: number[];
  readonly #fold: Fold | undefined;
  readonly #direction: number;
  #prefixBytes = 0;
  #untilMeasure = FIRST_MEASURE;
  /** How many heads at the front gave the current record, and so move next. */
  #used = 0;

  /** Lanes go from newest to oldest. Without a fold each key gives its newest record, which tells if the key exists. */
  constructor(lanes: readonly Lane[], reverse: boolean, fold: Fold | undefined) {
    this.#heads = lanes.map((lane) => new Head(lane));
    this.#ages = lanes.map((_, age) => age);
    // Fractions, so that the array holds plain doubles from the start.
    this.#numbers = lanes.map(() => 0.5);
    this.#used = lanes.length;
    this.#fold = fold;
    this.#direction = reverse ? -1 : 1;
  }

  next(): boolean {
    const heads = this.#heads;
    const ages = this.#ages;
    for (let place = this.#used - 1; place >= 0; place--) this.#advance(place);
    if (ages.length === 0) {
      this.#used = 0;
      return false;
    }
    if (--this.#untilMeasure === 0) this.#measure();
    const first = heads[ages[0]].record;
    let used = 1;
    while (used < ages.length && heads[ages[used]].repeats) used++;
    this.#used = used;
    this.record = used === 1 || isFinal(first.tag) ? first : this.#folded();
    return true;
  }

  /** The cursor that the current record came from, if no other lane has its key. */
  get soleCursor(): Cursor | undefined {
    return this.#used === 1 ? this.#heads[this.#ages[0]].cursor : undefined;
  }

  /** The nearest record in any lane but that of `soleCursor`. */
  get runnerUp(): RecordView | undefined {
    return this.#ages.length > 1 ? this.#recordAt(1) : undefined;
  }

  close(): void {
    for (const head of this.#heads) head.close();
    this.#ages.length = this.#used = 0;
  }

  #recordAt(place: number): RecordView {
    return this.#heads[this.#ages[place]].record;
  }

  /** Moves one head on, and slides it to its place in the sorted part of the queue, which is all behind it. */
  #advance(place: number): void {
    const ages = this.#ages;
    const numbers = this.#numbers;
    const age = ages[place];
    const head = this.#heads[age];
    if (!head.advance()) {
      ages.splice(place, 1);
      numbers.splice(place, 1);
      return;
    }
    const last = ages.length - 1;
    if (last === 0) return;
    const shared = sharedBytes(head.record, this.#recordAt(last), this.#prefixBytes);
    if (shared < this.#prefixBytes) this.#renumber(place + 1, shared);
    const number = this.#numberOf(head.record);
    for (; place < last && numbers[place + 1] < number; place++) {
      numbers[place] = numbers[place + 1];
      ages[place] = ages[place + 1];
    }
    numbers[place] = number;
    head.repeats = false;
    ages[place < last && numbers[place + 1] === number ? this.#passTies(place, age) : place] = age;
  }

  /** Slides on past heads with the same number, and returns the place. Among equal keys the newer goes first. */
  #passTies(place: number, age: number): number {
    const ages = this.#ages;
    const numbers = this.#numbers;
    const head = this.#heads[age];
    for (let order = 0; place + 1 < ages.length && numbers[place + 1] === numbers[place]; place++) {
      const other = this.#heads[ages[place + 1]];
      if (!other.repeats) order = compareKeys(other.record, head.record) * this.#direction;
      if (order > 0) break;
      if (order === 0 && ages[place + 1] > age) {
        other.repeats = true;
        break;
      }
      head.repeats = order === 0;
      ages[place] = ages[place + 1];
    }
    return place;
  }

  #numberOf({ key, keyStart, keyEnd }: RecordView): number {
    return sortNumber(key, keyStart + this.#prefixBytes, keyEnd) * this.#direction;
  }

  #measure(): void {
    this.#untilMeasure = KEYS_PER_MEASURE;
    const first = this.#recordAt(0);
    this.#renumber(0, sharedBytes(first, this.#recordAt(this.#ages.length - 1), first.keyEnd));
  }

  #renumber(from: number, prefixBytes: number): void {
    this.#prefixBytes = prefixBytes;
    for (let place = from; place < this.#ages.length; place++) {
      this.#numbers[place] = this.#numberOf(this.#recordAt(place));
    }
  }

  #folded(): RecordView {
    const fold = this.#fold;
    const newest = this.#recordAt(0);
    if (fold === undefined) return newest;
    let final = fold.start(newest);
    for (let place = 1; place < this.#used && !final; place++) final = fold.under(this.#recordAt(place));
    return fold.finish(newest);
  }
}
