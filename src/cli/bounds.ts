// Bounds and ranges on the command line. Like keys, they take the type of the store's keys where it has no text.

import type { Command } from 'commander';
import { describe } from '../engine/util/errors.js';
import type { Bounds, Key, Range, Store } from '../index.js';
import { repeated, wholeNumber } from './flags.js';
import { firstKey, lookAlikeElements, pointTo, typeOf, typesOf, type Under, variantsOf } from './key-types.js';
import { addKeyFlag, elementsOf, exactKeyOf, type KeyFlags } from './keys.js';
import { warn } from './terminal/output.js';
import { readingsOf } from './words.js';

const BOUNDS = ['gt', 'gte', 'lt', 'lte', 'prefix'] as const;

type Name = (typeof BOUNDS)[number];
type Words = readonly (readonly [Name, string])[];

export interface BoundsFlags extends KeyFlags, Partial<Record<Name, string>> {
  under?: string[];
}

export interface RangeFlags extends BoundsFlags, Pick<Range, 'reverse' | 'limit' | 'offset'> {}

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

/** It may warn, so a verb calls it once. */
export function boundsOf(db: Store, flags: BoundsFlags): Bounds {
  const words = BOUNDS.flatMap((name) => (flags[name] === undefined ? [] : [[name, flags[name]] as const]));
  if (flags.jsonKeys) return boundsFrom(words, flags.under?.map(exactKeyOf), exactKeyOf);
  const under = flags.under && elementsOf(db, flags.under);
  const other = under && lookAlikeElements(db, under, (each) => firstKey(db, { under: each }) !== undefined);
  if (under && other) {
    const place = other.findIndex((element, index) => element !== under[index]);
    warn(`--under leaves out the keys that have ${pointTo(other[place], under[place], '--json-keys --under')}`);
  }
  return words.length === 0 ? { under } : fitted(db, words, under);
}

export function rangeOf(bounds: Bounds, { reverse, limit, offset }: RangeFlags): Range {
  return { ...bounds, reverse, limit, offset };
}

function fitted(db: Store, words: Words, under: Under): Bounds {
  const types = typesOf(db, under);
  const readingOf = (word: string, name: Name): Key | undefined =>
    readingsOf(word).find((key) => types.includes(typeOf(key)) && (name !== 'prefix' || typeof key === 'object'));
  const asText = boundsFrom(words, under, (word) => word);
  if (types.length === 0) return asText;
  const misfit = words.find(([name, word]) => readingOf(word, name) === undefined);

  if (types.includes('text')) {
    if (misfit !== undefined) warnOfOtherForm(db, asText);
    else {
      const other = typeOf(readingOf(words[0][1], words[0][0]) as Key);
      warn(`The keys are both text and ${other}, and the bounds are read as text. For ${other}, add --json-keys.`);
    }
    return asText;
  }
  if (misfit === undefined) {
    if (
      types.includes('numbers') &&
      firstKey(db, { under, gt: Infinity, lte: BigInt(Number.MAX_SAFE_INTEGER) }) !== undefined
    ) {
      warn(`Some keys are bigints, which sort after all numbers. For them, use --json-keys and '{"$bigint":"1"}'.`);
    }
    return boundsFrom(words, under, readingOf);
  }
  // All text sorts before all arrays, so it can only be meant for their first element.
  if (under === undefined && types.join() === 'arrays') return fitted(db, words, []);
  const [name, word] = misfit;
  const advice = name === 'prefix' ? 'Use --gte and --lt, or --json-keys.' : '--json-keys gives a bound any type.';
  warn(`The keys are ${types.join(' and ')}, but --${name} ${describe(word)} is text, which sorts apart. ${advice}`);
  return asText;
}

function warnOfOtherForm(db: Store, { prefix, under }: Bounds): void {
  if (typeof prefix !== 'string') return;
  const other = variantsOf(prefix).find(
    (each) => typeof each === 'string' && each !== prefix && firstKey(db, { prefix: each, under }) !== undefined,
  );
  if (other) warn(`--prefix leaves out the keys that begin with ${pointTo(other, prefix, '--json-keys --prefix')}`);
}

function boundsFrom(words: Words, under: Under, read: (word: string, name: Name) => Key | undefined): Bounds {
  return { ...Object.fromEntries(words.map(([name, word]) => [name, read(word, name)])), under };
}
