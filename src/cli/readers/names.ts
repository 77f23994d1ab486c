// Finding the column or field that a flag names.

import { describe } from '../../engine/util/errors.js';

const MAX_LISTED = 60;

/** The places of the names that are `wanted` to the letter, or else but for letter case, spaces, `_` and `-`. */
export function placesOf(wanted: string, names: readonly string[]): number[] {
  const where = (matches: (name: string) => boolean): number[] =>
    names.flatMap((name, place) => (matches(name) ? [place] : []));
  const loose = loosely(wanted);
  return names.includes(wanted) ? where((name) => name === wanted) : where((name) => loosely(name) === loose);
}

export function listed(names: readonly string[]): string {
  const more = names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : '';
  return names.slice(0, MAX_LISTED).map(describe).join(', ') + more;
}

export function loosely(name: string): string {
  return (
    name
      .normalize()
      .toLowerCase()
      .replace(/[\s_-]/g, '') || name
  );
}
