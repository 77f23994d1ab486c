// Rows that do not go with what the store holds already. Writes do not read, so only a sample is looked up.

import { describe, RunfoldError } from '../../engine/util/errors.js';
import type { Key, Store } from '../../index.js';
import { toJson } from '../json.js';
import { quoted } from './column.js';
import { NUMERAL } from './key-checks.js';
import type { Plan } from './plan.js';
import { BadFile, type Pair, type Sink } from './reader.js';

/** The first rows are all looked up, and then one in so many. */
const FIRST_ROWS = 1000;
const LATER_STEP = 4096;
const NUMBERS = { gte: -Infinity, lte: Infinity };
const NUMERALS = { gte: '0', lt: ':' };

export class StoreChecks {
  /** The number of the next row to look up. */
  #next = 0;

  constructor(
    private readonly db: Store,
    private readonly plan: Plan,
    private readonly sink: Sink,
  ) {
    if (unlessUnreadable(() => db.count({ limit: 1 })) === 0) this.#next = Infinity;
  }

  check([key, value]: Pair, row: number): void {
    if (row < this.#next) return;
    this.#next = row + (row < FIRST_ROWS ? 1 : LATER_STEP);
    if (!this.sink.hasWarned('stored types')) unlessUnreadable(() => this.#checkTypes(key));
    if (this.plan.as === 'delta' && !this.sink.hasWarned('mismatch'))
      unlessUnreadable(() => this.#checkOperand(key, value));
  }

  #checkTypes(key: Key): void {
    const { db, plan } = this;
    const parts = plan.key.length > 1 ? (key as readonly Key[]) : [key];
    for (const [place, column] of plan.key.entries()) {
      const part = parts[place];
      const isNumber = typeof part === 'number';
      if (!isNumber && !(typeof part === 'string' && NUMERAL.test(part))) continue;
      const under = parts.length > 1 ? parts.slice(0, place) : undefined;
      if (db.count({ ...(isNumber ? NUMERALS : NUMBERS), under, limit: 1 }) === 0 || db.has(key)) continue;
      const remedy = `${isNumber ? 'leave out' : 'add'} --number ${quoted(column)}`;
      const fault = `The store has ${isNumber ? 'text' : 'numbers'} where this key has the ${isNumber ? 'number' : 'text'}`;
      this.sink.warnOnce(
        'stored types',
        `${fault} ${describe(part)}, and those are different keys. To match them, ${remedy}.`,
      );
    }
  }

  #checkOperand(key: Key, operand: unknown): void {
    const { db } = this;
    const value = db.get(key);
    if (value === undefined) return;
    // This one throws for an operand that the ingest will refuse anyway.
    db.combine(undefined, operand);
    if (unlessUnreadable(() => db.combine(value, operand)) !== undefined) return;
    const fault = `The store holds ${describe(value)} under ${toJson(key)}, which does not combine with ${describe(operand)}.`;
    if (this.plan.aggregates.length > 0) throw new BadFile(`${fault} Import into another store.`);
    const remedy = 'Values that are to be added to must be imported with --number, or with --as delta.';
    this.sink.warnOnce('mismatch', `${fault} Such keys cannot be read until they are put again. ${remedy}`);
  }
}

/** A row that cannot be read is no reason to refuse a write. */
function unlessUnreadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RunfoldError) return undefined;
    throw error;
  }
}
