// What put, delta and delete share.

import { type Command, InvalidArgumentError } from 'commander';
import { describe, hasCode, messageOf } from '../engine/util/errors.js';
import type { Batch, Key, Store, WriteOptions } from '../index.js';
import { usageError } from './flags.js';
import { parseJson, toJson } from './json.js';
import { lookAlikeOf, pointTo, typesOf } from './key-types.js';
import { addKeyFlag, type KeyFlags, keyOf } from './keys.js';
import { addOperatorFlag, checkMayExpire, type StoreFlags, writing } from './stores.js';
import { say, warn } from './terminal/output.js';
import { ttlOf } from './ttl.js';
import { bareExpiry } from './writers/text.js';

export interface OneKeyFlags extends KeyFlags, StoreFlags {
  id?: string;
}

export interface RowFlags extends OneKeyFlags {
  json?: boolean;
  ttl?: number;
}

export interface RowWrite {
  readonly call: 'put' | 'delta';
  /** The value or operand. It throws if the row cannot take it. */
  valueFor(db: Store, key: Key): unknown;
  /** Says what was done. */
  summary(key: string): string;
}

export function addOneKeyFlags(verb: Command): Command {
  verb.option('--id <id>', 'do nothing if a write with this id has been applied, so that a retry is safe', idOf);
  return addOperatorFlag(addKeyFlag(verb));
}

export function addRowFlags(verb: Command): Command {
  const about = "how long the row lives: 90s, 30m, 7d or forever (default: the store's); turns expiry on for good";
  return addOneKeyFlags(verb.option('--ttl <time>', about, ttlOf));
}

/** The last word is the value. */
export function splitWords(words: readonly string[], last: string): [key: string[], last: string] {
  if (words.length < 2) throw usageError(`Name the store, then the key, and then the ${last}.`);
  return [words.slice(0, -1), words[words.length - 1]];
}

export function jsonValueOf(word: string): unknown {
  try {
    return parseJson(word);
  } catch (error) {
    throw usageError(`${describe(word)} is not JSON, where text needs double quotes. ${messageOf(error)}`);
  }
}

/** A key whose deltas do not combine must not stop a put, which mends it, or a repeat, which does nothing. */
export function valueIfReadable(db: Store, key: Key): unknown {
  try {
    return db.get(key);
  } catch (error) {
    if (hasCode(error, 'RUNFOLD_DELTA_MISMATCH')) return undefined;
    throw error;
  }
}

/** Says so if it is. The store's lock keeps the answer true until the commit. */
export function isRepeat(db: Store, { id }: OneKeyFlags): boolean {
  if (id === undefined || db.receipt(id) === undefined) return false;
  say(`The write with the id ${describe(id)} has been applied before, so nothing was changed.`);
  return true;
}

export async function commit(batch: Batch, { id }: OneKeyFlags): Promise<void> {
  await (id === undefined ? batch.commit() : batch.commit({ id }));
}

/** Creates the store if need be. Resolves with the row's value afterwards, once that is on disk. */
export async function writeRow(path: string, words: string[], flags: RowFlags, write: RowWrite): Promise<unknown> {
  const keyIn = keyOf(words, flags);
  const { operator, ttl } = flags;
  let outcome: { value: unknown; summary?: string } | undefined;

  async function apply(db: Store): Promise<void> {
    const key = keyIn(db);
    if (isRepeat(db, flags)) {
      outcome = { value: valueIfReadable(db, key) };
      return;
    }
    const options: WriteOptions = { ttlMs: db.ttlMs === undefined ? undefined : ttl };
    const value = write.valueFor(db, key);
    const batch = db.batch()[write.call](key, value, options);
    if (db.ttlMs === undefined && ttl !== undefined && ttl !== Infinity) return;
    if (!flags.jsonKeys && !db.has(key)) warnOfNewKey(db, key);
    const expiryBefore = db.expiresAt(key) ?? Infinity;
    // The row may be gone again before a read.
    const result = write.call === 'put' ? value : db.combine(db.get(key), value);
    await commit(batch, flags);
    outcome = { value: result, summary: `${write.summary(toJson(key))} in ${path}.${lifeOf(db, key, expiryBefore)}` };
  }

  await writing(path, { operator }, apply);
  // Expiry cannot be turned off again, so it waits until the write is known to be good. The other rows still never expire.
  if (outcome === undefined) {
    await checkMayExpire(path, flags);
    await writing(path, { operator, ttl: Infinity }, apply);
  }
  if (outcome?.summary) say(outcome.summary);
  return outcome?.value;
}

function lifeOf(db: Store, key: Key, before: number): string {
  const expiresAt = db.expiresAt(key);
  if (expiresAt === Infinity) return before === Infinity ? '' : ' It no longer expires.';
  return expiresAt === undefined ? '' : ` It expires at ${bareExpiry(expiresAt)}.`;
}

function warnOfNewKey(db: Store, key: Key): void {
  const other = lookAlikeOf(db, key);
  if (other !== undefined) warn(`${toJson(key)} is a new key. The store has ${pointTo(other, key)}`);
  else if (typeof key === 'string' && typesOf(db, undefined).join() === 'numbers') {
    warn(`${toJson(key)} is the first key that is text. While there is one, the number keys need --json-keys.`);
  }
}

/** An unset variable in a script must not make all its writes one. */
function idOf(text: string): string {
  if (text === '') throw new InvalidArgumentError('It cannot be empty.');
  return text;
}
