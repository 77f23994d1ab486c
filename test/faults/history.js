import { allRowsIn, differenceOf, isSameRow } from '../support/readings.js';
import { IDS } from '../support/workloads.js';

/** All that a store holds, as rows: first its ids with their receipts, and then its own, with their expiries if any. */
export function stateOf(db) {
  const ids = IDS.map((id) => [{ id }, db.receipt(id)?.value]).filter(([, receipt]) => receipt !== undefined);
  const rows = allRowsIn(db);
  return [...ids, ...(db.ttlMs === undefined ? rows : rows.map((row) => [...row, db.expiresAt(row[0])]))];
}

/** The same of a model. */
export function modelledState(model) {
  const ids = IDS.filter((id) => model.ids.has(id)).map((id) => [id, model.ids.get(id)]);
  return [...ids.map(([id, { receipt, until }]) => [{ id }, receipt, until]), ...model.range()];
}

/** A store does not hold what it should. It `lacksWrites` if it is whole, but older than was promised. */
export class WrongRows extends Error {
  constructor(message, lacksWrites) {
    super(message);
    this.lacksWrites = lacksWrites;
  }
}

/** The writes made between one opening of a store and the next, and what the store has promised of them. */
export class History {
  /** Each is `{ apply(model), now, refused }`, and is all or nothing. */
  writes = [];
  /** How many of them must survive a kill, and a power cut. */
  resolved = 0;
  synced = 0;
  #start;
  #states = [];
  #rows = [];

  constructor(start) {
    this.#start = start;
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
    this.#rows = [];
  }

  modelAfter(count) {
    if (this.#states.length === 0) this.#states.push(this.#start);
    while (this.#states.length <= count) {
      const model = this.#states.at(-1).snapshot();
      const write = this.writes[this.#states.length - 1];
      model.advanceTo(write.now);
      if (!write.refused) write.apply(model);
      this.#states.push(model);
    }
    return this.#states[count];
  }

  /** As they are now, which may be later than the last of the writes. */
  rowsAfter(count) {
    const now = Date.now();
    if (this.#rows[count]?.now !== now) {
      const rows = modelledState(this.modelAfter(count)).filter((row) => row.length < 3 || row[2] > now);
      this.#rows[count] = { now, rows };
    }
    return this.#rows[count].rows;
  }

  /** Throws unless `rows` are what the first `least` to `most` writes make. Returns how many did. */
  expectPrefix(rows, least, most) {
    const isAfter = matcherOf(rows, (count) => this.rowsAfter(count));
    for (let count = most; count >= least; count--) if (isAfter(count)) return count;
    const found = [...Array(this.writes.length + 1).keys()].find(isAfter);
    const state = found === undefined ? 'no prefix of the writes' : `the first ${found} writes`;
    const message = `The store holds ${state}, and should hold the first ${least} to ${most}.`;
    throw new WrongRows(`${message} ${differenceOf(rows, this.rowsAfter(least))}`, found < least);
  }
}

/** Successive states share most of their rows, so each is compared only once. */
function matcherOf(rows, rowsAfter) {
  const [lastSeen, wasSame] = [[], []];
  const isSame = (row, at) => {
    if (lastSeen[at] !== row) [lastSeen[at], wasSame[at]] = [row, isSameRow(rows[at], row)];
    return wasSame[at];
  };
  return (count) => rowsAfter(count).length === rows.length && rowsAfter(count).every(isSame);
}
