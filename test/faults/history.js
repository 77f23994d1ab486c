import { isDeepStrictEqual } from 'node:util';
import { Model } from '../support/model.js';

/** The writes made between one opening of a store and the next, and what the store has promised of them. */
export class History {
  /** Each is `{ apply(model), refused }`, and is all or nothing. */
  writes = [];
  /** How many of them must survive a kill, and a power cut. */
  resolved = 0;
  synced = 0;
  #start;
  #states = [];

  constructor(rows) {
    this.#start = rows;
  }

  /** The promises as they stand, to hold a crash at this moment against. */
  moment() {
    return { history: this, made: this.writes.length, resolved: this.resolved, synced: this.synced };
  }

  noteResolved(count, synced) {
    this.resolved = Math.max(this.resolved, count);
    if (synced) this.synced = Math.max(this.synced, count);
  }

  /** A write that was cleanly refused must never show. */
  noteRefused(write) {
    write.refused = true;
    this.#states = [];
  }

  rowsAfter(count) {
    if (this.#states.length === 0) this.#states.push(new Model(this.#start));
    while (this.#states.length <= count) {
      const model = this.#states.at(-1).snapshot();
      const write = this.writes[this.#states.length - 1];
      if (!write.refused) write.apply(model);
      this.#states.push(model);
    }
    return this.#states[count].range();
  }

  /** Throws unless `rows` are what the first `least` to `most` writes make. */
  expectPrefix(rows, least, most) {
    for (let count = most; count >= least; count--) if (isSame(rows, this.rowsAfter(count))) return;
    const found = [...Array(this.writes.length + 1).keys()].find((count) => isSame(rows, this.rowsAfter(count)));
    const state = found === undefined ? 'no prefix of the writes' : `the first ${found} writes`;
    throw new Error(`The store holds ${state}, and should hold the first ${least} to ${most}.`);
  }
}

function isSame(rows, others) {
  return (
    rows.length === others.length &&
    rows.every(([key, value], at) => key === others[at][0] && isDeepStrictEqual(value, others[at][1]))
  );
}
