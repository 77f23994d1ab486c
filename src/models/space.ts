// Every key of a model is an array that starts with the model's kind and name, so any number of them, and the user's
// own keys, can share a store.

import { BOUNDS_FIELDS, checkBoundsToDelete, checkFields, PAGING_FIELDS } from '../engine/util/checks.js';
import { invalidOption, RunfoldError } from '../engine/util/errors.js';
import type { Bounds, Key, Range, Reader, Store } from '../index.js';

/** Bounds on one element of a model's keys. */
export type PartBounds<K extends Key = Key> = Omit<Bounds<K>, 'under'>;
export type PartRange<K extends Key = Key> = Omit<Range<K>, 'under'>;

/** The value of a key that says everything itself. Two of them add up to the same, so merging stores as deltas is safe. */
export const PRESENT = 0;

const MAX_NAME_LENGTH = 200;
const RANGE_FIELDS = [...BOUNDS_FIELDS, ...PAGING_FIELDS];

/** The keys that begin with some elements. */
export class Space {
  /** How many elements of each key are the space's own. */
  readonly depth: number;
  readonly #prefix: readonly Key[];

  private constructor(prefix: readonly Key[]) {
    this.#prefix = prefix;
    this.depth = prefix.length;
  }

  static named(kind: 'multimap' | 'table' | 'documents' | 'counters', name: unknown): Space {
    if (typeof name !== 'string' || name === '' || name.length > MAX_NAME_LENGTH || !name.isWellFormed()) {
      throw invalidOption('name', `text of 1 to ${MAX_NAME_LENGTH} characters`, name);
    }
    return new Space([kind, name]);
  }

  /** The part of this space that goes on with `parts`. */
  inner(...parts: Key[]): Space {
    return new Space(this.key(...parts));
  }

  key(...parts: Key[]): Key[] {
    return [...this.#prefix, ...parts];
  }

  /** A user's bounds on the next element, as the store takes them. With none, all the keys that have one. */
  bounds(bounds: PartBounds = {}): Bounds {
    return { ...checkFields('range', bounds, BOUNDS_FIELDS), under: this.#prefix };
  }

  /** The same for a delete. */
  boundsToDelete(bounds: PartBounds): Bounds {
    return this.bounds(checkBoundsToDelete(bounds));
  }

  /** The same for a range, which may also have `reverse`, `limit` and `offset`. */
  range(range: PartRange = {}): Range {
    return { ...checkFields('range', range, RANGE_FIELDS), under: this.#prefix };
  }
}

/** Catches the usual slip, which is a store's promise in place of the store. */
export function checkReader<T extends Reader>(db: T): T {
  if (typeof db?.range === 'function' && typeof db.getMany === 'function') return db;
  throw invalidOption('db', 'an open store', db);
}

/** For a model whose rows refer to each other. What it wrote before expiry was turned on never expires, and can be read. */
export function refuseExpiry(db: Store, model: string): void {
  if (db.readOnly || db.ttlMs === undefined) return;
  const message =
    `${model} cannot be kept in a store with expiry, where their rows would expire one by one. ` +
    'Use a store without ttlMs. To read those that are here already, open this one with readOnly.';
  throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
}

/** Tells a store from a snapshot. */
export function isStore(db: Reader): db is Store {
  return 'snapshot' in db;
}
