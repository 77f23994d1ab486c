// Copies of keys and bytes, for where a model and its caller must not share them.

import { types } from 'node:util';
import { RunfoldError } from '../engine/util/errors.js';
import { compareKeys, type Key } from '../index.js';

const MAX_KEY_BYTES = 16 * 1024;
const MAX_KEY_DEPTH = 100;

/** With an ArrayBuffer of its own, where `Buffer.from` would use Node's pool. */
export function copyOfBytes(bytes: Uint8Array): Buffer {
  return Buffer.from(new Uint8Array(bytes).buffer);
}

/** For a key that has been checked, or that a store gave. */
export function copyOf(key: Key): Key {
  return typeof key !== 'object' ? key : types.isUint8Array(key) ? copyOfBytes(key) : key.map(copyOf);
}

/** Reads the caller's key once, to a copy that runs none of its code. What is no key stays, for the store to refuse. */
export function takeKey<T>(given: T): T {
  if (typeof given !== 'object') return given;
  let room = MAX_KEY_BYTES;
  const take = (part: unknown, depth: number): unknown => {
    const isBytes = types.isUint8Array(part);
    if (!isBytes && !Array.isArray(part)) return part;
    const { length } = part;
    room -= length;
    if (room < 0 || depth > MAX_KEY_DEPTH) refuseKey(given, 'The key is too large, or nested too deep.');
    if (isBytes) {
      // Bytes that were transferred away look empty, and the store refuses them.
      if (length === 0) compareKeys(part, false);
      return copyOfBytes(part);
    }
    const elements: unknown[] = [];
    for (let index = 0; index < length; index++) elements.push(take(part[index], depth + 1));
    return elements;
  };
  return take(given, 0) as T;
}

/** The same for each bound in a copy from `checkFields`. */
export function takeBounds<T extends object>(bounds: T): T {
  return Object.fromEntries(Object.entries(bounds).map(([name, bound]) => [name, takeKey(bound)])) as T;
}

export function refuseKey(key: unknown, ifTooLarge: string): never {
  // The store has the words for what is no key at all.
  compareKeys(key as Key, false);
  throw new RunfoldError('RUNFOLD_TOO_LARGE', `${ifTooLarge} Use a shorter one.`);
}
