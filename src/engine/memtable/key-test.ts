import { type KeyRange, loadBound } from '../codec/range.js';
import { Bytes, commonPrefix, compare } from '../util/bytes.js';

/** Picks the keys of a narrow range out of many. */
export class KeyTest {
  readonly #low: Bytes;
  readonly #high: Bytes;
  /** All keys in the range start with this many equal bytes. Keys outside it often do too, so those are checked last. */
  readonly #head: number;

  constructor({ low, high }: KeyRange) {
    this.#low = loadBound(Bytes.allocate(0), low);
    this.#high = loadBound(Bytes.allocate(0), high);
    const shared = commonPrefix(this.#low.view, 0, this.#high.view, 0, Math.min(low.length, high.length));
    // One word less, because the bounds of a single key share all of it.
    this.#head = Math.max(shared - 4, 0);
  }

  passes(view: DataView, start: number, end: number): boolean {
    const low = this.#low;
    const high = this.#high;
    const head = this.#head;
    return (
      start + head <= end &&
      compare(view, start + head, end, low.view, head, low.length) >= 0 &&
      compare(view, start + head, end, high.view, head, high.length) < 0 &&
      commonPrefix(view, start, low.view, 0, head) === head
    );
  }
}
