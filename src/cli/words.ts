// What a word on the command line may stand for, besides its text.

import { compareKeys, type Key } from '../index.js';
import { parseJson } from './json.js';

const INTEGER = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

export function spellsNumber(word: string): boolean {
  return DECIMAL.test(word);
}

/** An integer past 2^53 is a bigint, as in an import. */
export function numberOf(word: string): number | bigint | undefined {
  if (!spellsNumber(word)) return undefined;
  const number = Number(word);
  if (INTEGER.test(word) && !Number.isSafeInteger(number)) return BigInt(word);
  return Number.isFinite(number) ? number : undefined;
}

/** Throws for what is not JSON, or not a key. */
export function jsonKeyOf(word: string): Key {
  const key = parseJson(word) as Key;
  compareKeys(key, key);
  return key;
}

/** The keys that it spells without being text, the likeliest first. */
export function readingsOf(word: string): Key[] {
  const number = numberOf(word);
  if (typeof number === 'bigint') return [number, Number(word)];
  if (number !== undefined) return Number.isSafeInteger(number) ? [number, BigInt(number)] : [number];
  if (/^-?Infinity$/.test(word)) return [Number(word)];
  try {
    const key = jsonKeyOf(word);
    return typeof key === 'string' ? [] : [key];
  } catch {
    return [];
  }
}
