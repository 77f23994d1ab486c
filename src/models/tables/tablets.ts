import { isFields } from '../../engine/util/checks.js';
import { describe, invalidOption, RunfoldError } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';
import { KeyFilter } from './key-filter.js';
import { compare, greater, startsWith } from './keys.js';

/** One column, or all that begin with a prefix. */
export type ColumnPattern<C extends Key = Key> = C | { prefix: string | Uint8Array | readonly Key[] };

/** The tablet of the columns that fit no pattern. */
const REST = '';
const MAX_NAME_LENGTH = 200;
/** The patterns are stored in one key, where fewer than this fit. */
const MAX_PATTERNS = 2048;

/** A pattern as the store remembers it. */
export type StoredPattern = readonly [tablet: string, kind: 'column' | 'prefix', key: Key];

/** Which tablet each column lies in. No column fits two patterns, so their order means nothing. */
export class Tablets {
  /** Sorted, so that the same tablets are always the same key. */
  readonly stored: readonly StoredPattern[];
  readonly names: readonly string[];
  readonly #patterns: readonly { readonly tablet: string; readonly filter: KeyFilter }[];

  constructor(stored: readonly StoredPattern[]) {
    this.stored = stored.toSorted(compare);
    this.names = [REST, ...new Set(this.stored.map(([tablet]) => tablet))];
    this.#patterns = this.stored.map(([tablet, kind, key]) => ({
      tablet,
      filter: new KeyFilter('column', kind === 'prefix' ? { prefix: key } : key),
    }));
  }

  static from(option: unknown): Tablets {
    if (!isFields(option)) throw invalidOption('tablets', 'an object with a list of columns in each field', option);
    const stored: StoredPattern[] = [];
    for (const [name, patterns] of Object.entries(option)) {
      for (const pattern of patternsOf(name, patterns)) {
        if (stored.push(pattern) <= MAX_PATTERNS) continue;
        throw new RunfoldError('RUNFOLD_TOO_LARGE', 'The tablets have more patterns than fit in 16 KiB. Use prefixes.');
      }
    }
    // Throws if they do not fit, before each is tested against all the others.
    compare(stored, false);
    const tablets = new Tablets(stored);
    for (const a of tablets.#patterns) {
      const b = tablets.#patterns.find((other) => other !== a && other.filter.test(a.filter.least));
      if (b === undefined) continue;
      const message =
        `The column ${describe(a.filter.least)} fits a pattern of tablet ${describe(a.tablet)} and another of ` +
        `${describe(b.tablet)}. Narrow one of them.`;
      throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
    }
    return tablets;
  }

  of(column: Key): string {
    for (const { tablet, filter } of this.#patterns) if (filter.test(column)) return tablet;
    return REST;
  }

  /** Whether a tablet can hold a column that passes a filter. When in doubt, it can. */
  mayHold(tablet: string, wanted: KeyFilter): boolean {
    if (wanted.only !== undefined) return this.of(wanted.only) === tablet;
    if (tablet === REST) return !this.#patterns.some(({ filter }) => covers(filter, wanted));
    return this.#patterns.some((pattern) => pattern.tablet === tablet && overlaps(pattern.filter, wanted));
  }
}

function* patternsOf(tablet: string, patterns: unknown): Generator<StoredPattern> {
  if (tablet === REST || tablet.length > MAX_NAME_LENGTH || !tablet.isWellFormed()) {
    throw invalidOption("A tablet's name", `text of 1 to ${MAX_NAME_LENGTH} characters`, tablet);
  }
  const name = `The tablet ${describe(tablet)}`;
  const expected = 'a list of one or more columns or { prefix } objects';
  if (!Array.isArray(patterns) || patterns.length === 0) throw invalidOption(name, expected, patterns);
  for (const pattern of patterns) {
    const { only, bounds } = new KeyFilter('column', pattern);
    if (only !== undefined) yield [tablet, 'column', only];
    else if (bounds.prefix !== undefined && Object.keys(bounds).length === 1) yield [tablet, 'prefix', bounds.prefix];
    else throw invalidOption(name, expected, pattern);
  }
}

function overlaps(a: KeyFilter, b: KeyFilter): boolean {
  const start = greater(a.least, b.least);
  return !a.endsBefore(start) && !b.endsBefore(start);
}

function covers({ bounds: { prefix } }: KeyFilter, wanted: KeyFilter): boolean {
  if (prefix === undefined || !startsWith(wanted.least, prefix)) return false;
  const { lt, lte, prefix: narrower } = wanted.bounds;
  return [lt, lte, narrower].some((end) => end !== undefined && startsWith(end, prefix));
}
