// A key on the command line. A word is text, unless the store has no text in that place and has the type that the word
// spells. With --json-keys it is any type, written as `export` writes it.

import type { Command } from 'commander';
import { describe, messageOf } from '../engine/util/errors.js';
import type { Key, Store } from '../index.js';
import { usageError } from './flags.js';
import { firstKey, type KeyType, typeOf, typesOf } from './key-types.js';
import { jsonKeyOf, readingsOf } from './words.js';

export interface KeyFlags {
  jsonKeys?: boolean;
}

export function addKeyFlag(verb: Command): Command {
  return verb.option('-j, --json-keys', `read keys as JSON, such as 42, "42" or '["a",1]', whatever the store has`);
}

/** Checks the words at once, and leaves what they stand for until the store is open. Several make an array key. */
export function keyOf(words: readonly string[], flags: KeyFlags): (db: Store) => Key {
  if (flags.jsonKeys) {
    const parts = words.map(exactKeyOf);
    return () => (parts.length === 1 ? parts[0] : parts);
  }
  return (db) => (words.length === 1 ? fitted(words[0], () => typesOf(db, undefined)) : elementsOf(db, words));
}

export function exactKeyOf(word: string): Key {
  try {
    return jsonKeyOf(word);
  } catch (error) {
    throw usageError(`${describe(word)} is not a key in JSON, where text needs double quotes. ${messageOf(error)}`);
  }
}

/** The first elements of an array key. */
export function elementsOf(db: Store, words: readonly string[]): Key[] {
  const elements: Key[] = [];
  for (const word of words) elements.push(fitted(word, () => typesAfter(db, elements)));
  return elements;
}

/** The first year of a new city is of the type that the years of the first and last other cities have. */
function typesAfter(db: Store, elements: readonly Key[]): KeyType[] {
  const types = typesOf(db, elements);
  for (let shared = elements.length - 1; shared >= 0 && types.length === 0; shared--) {
    const ends = [false, true].map((reverse) => firstKey(db, { under: elements.slice(0, shared) }, reverse));
    if (ends[0] === undefined) continue;
    return ends.map((key) => typeOf((key as Key[] | undefined)?.[elements.length] ?? ''));
  }
  return types;
}

/** A number must be spelled as `scan` prints it, so that 007 never becomes 7. */
function fitted(word: string, typesThere: () => KeyType[]): Key {
  const readings = readingsOf(word).filter((key) => typeof key === 'object' || String(key) === word);
  if (readings.length === 0) return word;
  const types = typesThere();
  if (types.includes('text')) return word;
  // An import keeps the integers that are too large for a number as bigints, beside the others.
  const fallback = typeof readings[0] === 'bigint' && types.includes('numbers') ? readings[0] : word;
  return readings.find((key) => types.includes(typeOf(key))) ?? fallback;
}
