// The shape of counters, and the check of a read of them.

import { expectEqual, isGreater } from './check.js';
import { hashString, stringKey } from './data.js';
import { scramble } from './random.js';

// A shape of counters has `types`, `keyAt`, `hashKey` and `follows` as any shape does. `amountAt(step)` is what an
// increment adds, `countOf(total)` says how many increments a total stands for, and `hashTotal` feeds the checksum.

export const plainCounters = {
  types: { key: 'string', value: 'number' },
  keyAt: stringKey,
  hashKey: hashString,
  follows: isGreater,
  amountAt: () => 1,
  countOf: (total) => total,
  hashTotal: (total) => total,
};

/** Sums a hash of each key with its total, so a count that lands on the wrong key is caught too. */
export class Totals {
  rows = 0;
  sum = 0;
  checksum = 0;
  ordered = true;
  #shape;
  #previousKey;

  constructor(shape) {
    this.#shape = shape;
  }

  add(key, total) {
    const shape = this.#shape;
    if (this.rows > 0 && !shape.follows(key, this.#previousKey)) this.ordered = false;
    this.#previousKey = key;
    this.rows++;
    this.sum += shape.countOf(total);
    this.checksum = (this.checksum + scramble(shape.hashKey(key) + shape.hashTotal(total))) | 0;
  }

  /** Throws unless the rows came in order and were exactly `totals`, by counter. An unused counter has no total or 0. */
  expect(totals) {
    const expected = new Totals(this.#shape);
    for (const [index, total] of totals.entries()) if (total) expected.add(this.#shape.keyAt(index), total);
    expectEqual('"the counters are in order"', this.ordered, true);
    for (const figure of ['rows', 'sum', 'checksum'])
      expectEqual(`the counters' ${figure}`, this[figure], expected[figure]);
  }
}
