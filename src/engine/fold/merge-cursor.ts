import { compare } from '../codec/bytes.js';
import { leadingBytes } from '../codec/key.js';
import { RecordView } from '../codec/record.js';
import type { Cursor, Lane } from './cursor.js';
import { type Fold, isFinal } from './fold.js';

const NO_RECORD = new RecordView();
const SIGN = 1 << 31;

/** A lane and its current record. The key's first twelve bytes are held as integers, which decide most comparisons. */
class Head {
  readonly age: number;
  readonly #lane: Lane;
  cursor: Cursor | undefined;
  record = NO_RECORD;
  word0 = 0;
  word1 = 0;
  word2 = 0;

  constructor(lane: Lane, age: number) {
    this.#lane = lane;
    this.age = age;
  }

  advance(): boolean {
    while (this.cursor === undefined || !this.cursor.next()) {
      this.close();
      this.cursor = this.#lane();
      if (this.cursor === undefined) return false;
    }
    this.record = this.cursor.record;
    return true;
  }

  /** `flip` makes the signed order of the words the order of the walk. */
  loadWords(flip: number): void {
    const { key, keyStart, keyEnd } = this.record;
    const length = keyEnd - keyStart;
    this.word0 = (key.view.getInt32(keyStart) & leadingBytes(length)) ^ flip;
    this.word1 = (key.view.getInt32(keyStart + 4) & leadingBytes(length - 4)) ^ flip;
    this.word2 = (key.view.getInt32(keyStart + 8) & leadingBytes(length - 8)) ^ flip;
  }

  close(): void {
    this.cursor?.close();
    this.cursor = undefined;
  }
}

export function compareKeys(a: RecordView, b: RecordView): number {
  return compare(a.key.view, a.keyStart, a.keyEnd, b.key.view, b.keyStart, b.keyEnd);
}

/**
 * Walks several lanes as one, folding the records that share a key. Every scan and every merge is one of these.
 * DELETE records come out too: only the caller knows whether anything lies beneath.
 *
 * The heads are kept in a sorted array rather than a heap. For the few dozen lanes of a merge, sliding one head down
 * is as quick, and the runner-up is always at hand, to find equal keys and leaves that can be skipped.
 */
export class MergeCursor implements Cursor {
  record = NO_RECORD;
  readonly #heads: Head[];
  readonly #fold: Fold | undefined;
  readonly #direction: number;
  readonly #flip: number;
  /** How many heads at the front gave the current record, and so move next. */
  #used = 0;

  /** Lanes go from newest to oldest. Without a fold each key gives its newest record, which tells if the key exists. */
  constructor(lanes: readonly Lane[], reverse: boolean, fold: Fold | undefined) {
    this.#heads = lanes.map((lane, age) => new Head(lane, age));
    this.#used = lanes.length;
    this.#fold = fold;
    this.#direction = reverse ? -1 : 1;
    this.#flip = reverse ? ~SIGN : SIGN;
  }

  next(): boolean {
    const heads = this.#heads;
    for (let index = this.#used - 1; index >= 0; index--) this.#advance(index);
    if (heads.length === 0) {
      this.#used = 0;
      return false;
    }
    const first = heads[0];
    let used = 1;
    while (used < heads.length && sameKey(first, heads[used])) used++;
    this.#used = used;
    this.record = used === 1 || isFinal(first.record.tag) ? first.record : this.#folded();
    return true;
  }

  /** The cursor that the current record came from, if no other lane has its key. */
  get soleCursor(): Cursor | undefined {
    return this.#used === 1 ? this.#heads[0].cursor : undefined;
  }

  /** The nearest record in any lane but that of `soleCursor`. */
  get runnerUp(): RecordView | undefined {
    return this.#heads.at(1)?.record;
  }

  close(): void {
    for (const head of this.#heads.splice(0)) head.close();
    this.#used = 0;
  }

  /** Moves one head on, and slides it to its place among the sorted heads behind it. */
  #advance(index: number): void {
    const heads = this.#heads;
    const head = heads[index];
    if (!head.advance()) {
      heads.splice(index, 1);
      return;
    }
    if (heads.length === 1) return;
    head.loadWords(this.#flip);
    for (; index + 1 < heads.length && this.#precedes(heads[index + 1], head); index++) heads[index] = heads[index + 1];
    heads[index] = head;
  }

  #precedes(a: Head, b: Head): boolean {
    if (a.word0 !== b.word0) return a.word0 < b.word0;
    if (a.word1 !== b.word1) return a.word1 < b.word1;
    if (a.word2 !== b.word2) return a.word2 < b.word2;
    return (compareKeys(a.record, b.record) * this.#direction || a.age - b.age) < 0;
  }

  #folded(): RecordView {
    const heads = this.#heads;
    const fold = this.#fold;
    if (fold === undefined) return heads[0].record;
    let final = fold.start(heads[0].record);
    for (let index = 1; index < this.#used && !final; index++) final = fold.under(heads[index].record);
    return fold.finish(heads[0].record);
  }
}

function sameKey(a: Head, b: Head): boolean {
  return a.word1 === b.word1 && a.word0 === b.word0 && a.word2 === b.word2 && compareKeys(a.record, b.record) === 0;
}
