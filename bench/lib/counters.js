// The shape of counters, and the check of a read of them.

import { hashString } from './data.js';
import { scramble } from './random.js';

export const COUNTER_TYPES = { key: 'string', value: 'number' };

/** Sums a hash of each key with its total, so a count that lands on the wrong key is caught too. */
export class Totals {
  rows = 0;
  sum = 0;
  checksum = 0;
  ordered = true;
  #previousKey = '';

  add(key, total) {
    if (!(key > this.#previousKey)) this.ordered = false;
    this.#previousKey = key;
    this.rows++;
    this.sum += total;
    this.checksum = (this.checksum + scramble(hashString(key) + total)) | 0;
  }
}
