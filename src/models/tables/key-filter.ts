import { BOUNDS_FIELDS, checkFields, isFields } from '../../engine/util/checks.js';
import { invalidOption } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';
import { copyOf } from '../copies.js';
import type { PartBounds } from '../space.js';
import { checkKey, compare, greater, isSame, LEAST_KEY, startsWith } from './keys.js';

/** Rows or columns: one key, those within bounds, or those that a function accepts. */
export type KeyCondition<K extends Key = Key> = K | PartBounds<K> | ((key: K) => boolean);

/** A `KeyCondition` that has been checked, and says where its keys can lie. */
export class KeyFilter {
  /** The only key that passes, if it was given as one. */
  readonly only: Key | undefined;
  /** No key outside them passes. */
  readonly bounds: PartBounds = {};
  /** No key before it passes. */
  readonly least: Key;
  readonly #accepts: ((key: Key) => boolean) | undefined;

  constructor(what: 'row' | 'column', condition: unknown) {
    if (typeof condition === 'function') this.#accepts = condition as (key: Key) => boolean;
    else if (isFields(condition)) this.bounds = boundsOf(what, condition);
    else {
      this.only = checkKey(what, condition);
      this.bounds = { gte: this.only, lte: this.only };
    }
    const { gt, gte, prefix } = this.bounds;
    this.least = [gt, gte, prefix].reduce<Key>(greater, LEAST_KEY);
  }

  test(key: Key): boolean {
    if (this.only !== undefined) return isSame(key, this.only);
    if (this.#accepts !== undefined) return this.#accepts.call(undefined, copyOf(key));
    const { gt } = this.bounds;
    return compare(key, this.least) >= 0 && (gt === undefined || !isSame(key, gt)) && !this.endsBefore(key);
  }

  /** Whether neither this key nor any after it can pass. */
  endsBefore(key: Key): boolean {
    const { lt, lte, prefix } = this.bounds;
    return (
      (lt !== undefined && compare(key, lt) >= 0) ||
      (lte !== undefined && compare(key, lte) > 0) ||
      (prefix !== undefined && !startsWith(key, prefix) && compare(key, prefix) > 0)
    );
  }
}

function boundsOf(what: 'row' | 'column', given: Record<string, unknown>): PartBounds {
  const fields = checkFields(`A condition on the ${what}`, given, BOUNDS_FIELDS);
  const present = Object.entries(fields).filter(([, bound]) => bound !== undefined);
  const bounds = Object.fromEntries(present.map(([name, bound]) => [name, checkKey(what, bound)]));
  if (!['undefined', 'string', 'object'].includes(typeof bounds.prefix)) {
    throw invalidOption('prefix', 'a string, bytes or an array', bounds.prefix);
  }
  return bounds;
}
