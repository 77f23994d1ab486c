import { checkFields } from '../../engine/util/checks.js';
import type { OpenOptions } from '../../index.js';

const FIELDS = [
  'createIfMissing',
  'durability',
  'memoryBytes',
  'memtableBytes',
  'mergeFactor',
  'fanIn',
  'workers',
  'compression',
] as const;

/** The options of `open` that suit a cache. The time to live is Keyv's own option `ttl`. */
export type KeyvRunfoldOptions = Pick<OpenOptions, (typeof FIELDS)[number]>;

/** Leaves out what is undefined, so that options which mean the same compare as equal. */
export function checkOptions(given: KeyvRunfoldOptions): KeyvRunfoldOptions {
  return withoutUndefined(checkFields('options', given, FIELDS));
}

export function withoutUndefined(fields: object): object {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}
