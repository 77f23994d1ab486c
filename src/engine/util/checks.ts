// Checks of the options that a caller passes.

import { isAbsolute, relative, sep } from 'node:path';
import { describe, invalidOption, RunfoldError } from './errors.js';

export function integer(name: string, given: unknown, low: number, high: number): number | undefined {
  if (given === undefined || (Number.isInteger(given) && low <= (given as number) && (given as number) <= high)) {
    return given as number | undefined;
  }
  throw invalidOption(
    name,
    high === Infinity ? `a whole number from ${low} up` : `a whole number from ${low} to ${high}`,
    given,
  );
}

export function flag(name: string, given: unknown): boolean | undefined {
  if (given === undefined || typeof given === 'boolean') return given;
  throw invalidOption(name, 'true or false', given);
}

export function oneOf<T extends string>(name: string, given: unknown, allowed: readonly T[]): T | undefined {
  if (given === undefined || allowed.includes(given as T)) return given as T | undefined;
  throw invalidOption(name, `one of ${allowed.map((word) => `'${word}'`).join(', ')}`, given);
}

/** An object that stands for its own enumerable fields: a plain one, or an instance of the user's class. */
export function isFields(value: unknown): value is { [name: string]: unknown } {
  if (typeof value !== 'object' || value === null) return false;
  return (
    Object.getPrototypeOf(value) === Object.prototype || Object.prototype.toString.call(value) === '[object Object]'
  );
}

/**
 * Refuses anything but an object whose fields are all `known`, so that a misspelt option is never ignored. Returns a
 * copy to use in its place, so that a getter runs once, and what was checked is what is used.
 */
export function checkFields<T>(what: string, given: T, known: readonly string[]): T {
  if (!isFields(given)) throw invalidOption(what, 'an object', given);
  for (const name in given) {
    if (known.includes(name)) continue;
    const message = `${what} has no field ${describe(name)}. The fields are ${known.join(', ')}.`;
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
  }
  const copy: { [name: string]: unknown } = {};
  for (const name of known) if (name in given) copy[name] = given[name];
  return copy as T;
}

export const BOUNDS_FIELDS = ['gt', 'gte', 'lt', 'lte', 'prefix'];
export const PAGING_FIELDS = ['reverse', 'limit', 'offset'];

/** Like `checkFields`, for the bounds of a delete. A variable that is undefined by mistake must not widen those. */
export function checkBoundsToDelete<T extends object>(given: T, known: readonly string[] = BOUNDS_FIELDS): T {
  if (given === undefined) throw invalidOption('range', 'an object, and {} for everything', given);
  const bounds = checkFields('range', given, known);
  for (const [name, bound] of Object.entries(bounds)) {
    if (bound === undefined) throw invalidOption(name, 'a key, or left out', bound);
  }
  return bounds;
}

export function checkCallback(name: string, given: unknown): void {
  if (given !== undefined && typeof given !== 'function') throw invalidOption(name, 'a function', given);
}

export function checkSignal(given: unknown): void {
  if (given !== undefined && !(given instanceof AbortSignal)) throw invalidOption('signal', 'an AbortSignal', given);
}

export const LONG_CALL_FIELDS = ['onProgress', 'signal'];

export function checkLongCall<T extends { onProgress?: unknown; signal?: unknown }>(
  given: T,
  otherFields: readonly string[] = [],
): T {
  const options = checkFields('options', given, [...otherFields, ...LONG_CALL_FIELDS]);
  checkCallback('onProgress', options.onProgress);
  checkSignal(options.signal);
  return options;
}

/** Refuses an argument after a call's last, unless it asks for nothing. `map` and `forEach` add their collection. */
export function refuseExtra(call: string, extra: unknown): void {
  if (extra === undefined || extra === null || (typeof extra === 'object' && Symbol.iterator in extra)) return;
  if (isFields(extra) && Object.values(extra).every((value) => value === undefined)) return;
  throw extraArgument(call, extra);
}

/** The same after a lone key, where `map` and `forEach` add an index, or for a Set the key again. */
export function refuseExtraAfterKey(call: string, extra: unknown): void {
  if (typeof extra === 'object' || typeof extra === 'function') refuseExtra(call, extra);
}

/** The options by which other stores change what a call means. */
const FOREIGN_OPTION =
  /^(sync|durability|snapshot|transaction|ttl\w*|expir\w*|ifVersion|sublevel|\w*[eE]ncoding|signal)$/;

/** For calls that are also handed events, as listeners are, or a value, as `db[method](key, value)` does. */
export function refuseOptions(call: string, extra: unknown): void {
  const asks = (fields: { [name: string]: unknown }): boolean =>
    Object.keys(fields).some((name) => FOREIGN_OPTION.test(name) && fields[name] !== undefined);
  if (typeof extra === 'function' || (isFields(extra) && asks(extra))) throw extraArgument(call, extra);
}

function extraArgument(call: string, extra: unknown): RunfoldError {
  const what =
    typeof extra === 'function'
      ? 'takes no callback. Use what it returns'
      : isFields(extra)
        ? `takes no options, but was given ${Object.keys(extra).slice(0, 5).map(describe).join(', ')}`
        : `takes no further argument, but was given ${describe(extra)}`;
  return new RunfoldError('RUNFOLD_INVALID_OPTION', `${call}() ${what}.`);
}

/** Whether a path is a folder, or lies within it. Links are not followed. */
export function isInside(path: string, folder: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}
