// Which types of key a store has, and which of its keys look alike. Each type is one range of keys, so a seek finds it.

import { hasCode } from '../engine/util/errors.js';
import type { Bounds, Key, Store } from '../index.js';
import { toJson } from './json.js';
import { escapeCharacter } from './terminal/output.js';
import { readingsOf } from './words.js';

/** The elements before the one in question, or undefined for a whole key. */
export type Under = readonly Key[] | undefined;

const NO_BYTES = new Uint8Array(0);
const RANGES = {
  booleans: { lte: true },
  numbers: { gte: -Infinity, lte: Infinity },
  bigints: { gt: Infinity, lt: '' },
  text: { gte: '', lt: NO_BYTES },
  bytes: { gte: NO_BYTES, lt: [] },
  arrays: { gte: [] },
} satisfies Record<string, Bounds>;

export type KeyType = keyof typeof RANGES;

export function typeOf(key: Key): KeyType {
  if (typeof key === 'object') return Array.isArray(key) ? 'arrays' : 'bytes';
  return typeof key === 'string' ? 'text' : (`${typeof key}s` as KeyType);
}

/** Where damage hides the answer, there may be text, and so words stay text. */
export function typesOf(db: Store, under: Under): KeyType[] {
  const types = Object.keys(RANGES) as KeyType[];
  const isThere = (type: KeyType): boolean => [...db.keys({ ...RANGES[type], under, limit: 1 })].length > 0;
  return despiteDamage(() => types.filter(isThere)) ?? ['text'];
}

export function firstKey(db: Store, bounds: Bounds, reverse = false): Key | undefined {
  return despiteDamage(() => [...db.keys({ ...bounds, reverse, limit: 1 })][0]);
}

/** Another key of the store that prints like this one. */
export function lookAlikeOf(db: Store, key: Key): Key | undefined {
  const exists = (other: Key): boolean => despiteDamage(() => db.has(other)) ?? false;
  if (Array.isArray(key)) return lookAlikeElements(db, key, exists);
  return variantsOf(key).slice(1).find(exists);
}

/** Other elements that print like these, and that `accepts` takes. It follows only those that keys begin with. */
export function lookAlikeElements(
  db: Store,
  elements: readonly Key[],
  accepts: (elements: Key[]) => boolean,
): Key[] | undefined {
  const variants = elements.map(variantsOf);
  function search(chosen: Key[], differs: boolean): Key[] | undefined {
    if (chosen.length === elements.length) return differs && accepts(chosen) ? chosen : undefined;
    if (chosen.length > 0 && firstKey(db, { under: chosen }) === undefined) return undefined;
    for (const [index, variant] of variants[chosen.length].entries()) {
      const found = search([...chosen, variant], differs || index > 0);
      if (found !== undefined) return found;
    }
    return undefined;
  }
  return variants.some((each) => each.length > 1) ? search([], false) : undefined;
}

/** The key itself, and then the same in other types and other Unicode forms. */
export function variantsOf(key: Key): Key[] {
  if (typeof key === 'object') return [key];
  const word = String(key);
  return [...new Set([key, word, word.normalize('NFC'), word.normalize('NFD'), ...readingsOf(word)])];
}

/** Names a look-alike, with the words that reach it. */
export function pointTo(other: Key, given: Key, flags = '--json-keys'): string {
  const json = toJson(other);
  const isOtherForm = json.normalize() === toJson(given).normalize();
  // Escapes show what differs, and a terminal cannot change them on their way through the clipboard.
  const typed = json.replace(isOtherForm ? /[^ -~]|'/g : /'/g, escapeCharacter);
  return `${json} in another ${isOtherForm ? 'Unicode form' : 'type'}, which you reach with: ${flags} '${typed}'`;
}

/** These seeks are only for advice, so a damaged page or a variant that is too long must not fail the command. */
function despiteDamage<T>(seek: () => T): T | undefined {
  try {
    return seek();
  } catch (error) {
    if (hasCode(error, 'RUNFOLD_CORRUPTION') || hasCode(error, 'RUNFOLD_TOO_LARGE')) return undefined;
    throw error;
  }
}
