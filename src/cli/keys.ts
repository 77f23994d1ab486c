// Keys and ranges on the command line: plain text, or with --json-keys any type, written as `export` writes it.

import type { Command } from 'commander';
import { describe, messageOf } from '../engine/util/errors.js';
import { type Bounds, compareKeys, type Key, type Range } from '../index.js';
import { repeated, usageError, wholeNumber } from './flags.js';
import { parseJson } from './json.js';

export interface KeyFlags {
  jsonKeys?: boolean;
}

export interface BoundsFlags extends KeyFlags, Partial<Record<(typeof BOUNDS)[number], string>> {
  under?: string[];
}

export interface RangeFlags extends BoundsFlags, Pick<Range, 'reverse' | 'limit' | 'offset'> {}

const BOUNDS = ['gt', 'gte', 'lt', 'lte', 'prefix'] as const;

export function addKeyFlag(verb: Command): Command {
  return verb.option('-j, --json-keys', `read keys as JSON, such as 42, true or '["a",1]', and not as text`);
}

export function addBoundsFlags(verb: Command): Command {
  verb
    .option('--prefix <key>', 'only keys that begin with this')
    .option('--gte <key>', 'only keys from this one on')
    .option('--gt <key>', 'only keys after this one')
    .option('--lte <key>', 'only keys up to this one')
    .option('--lt <key>', 'only keys before this one')
    .option(
      '--under <key>',
      'only array keys with this element first; the other bounds then apply to the next (repeatable)',
      repeated,
    );
  return addKeyFlag(verb);
}

export function addRangeFlags(verb: Command): Command {
  return addBoundsFlags(verb)
    .option('--reverse', 'last key first')
    .option('--limit <rows>', 'at most this many rows', wholeNumber(0))
    .option('--offset <rows>', 'leave out this many rows first', wholeNumber(0));
}

export function keyOf(text: string, { jsonKeys }: KeyFlags): Key {
  if (!jsonKeys) return text;
  try {
    const key = parseJson(text) as Key;
    // It refuses what is no key.
    compareKeys(key, key);
    return key;
  } catch (error) {
    throw usageError(`${describe(text)} is not a key in JSON, where text needs double quotes. ${messageOf(error)}`);
  }
}

export function boundsOf(flags: BoundsFlags): Bounds {
  const given = BOUNDS.flatMap((name) => (flags[name] === undefined ? [] : [[name, keyOf(flags[name], flags)]]));
  return { ...Object.fromEntries(given), under: flags.under?.map((text) => keyOf(text, flags)) };
}

export function rangeOf(flags: RangeFlags): Range {
  return { ...boundsOf(flags), reverse: flags.reverse, limit: flags.limit, offset: flags.offset };
}
