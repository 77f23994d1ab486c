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

/** Refuses anything but an object whose fields are all `known`, so that a misspelt option is never ignored. */
export function checkFields(what: string, given: unknown, known: readonly string[]): void {
  if (Object.prototype.toString.call(given) !== '[object Object]') throw invalidOption(what, 'an object', given);
  for (const name in given as object) {
    if (known.includes(name)) continue;
    const message = `${what} has no field ${describe(name)}. The fields are ${known.join(', ')}.`;
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
  }
}

export function checkCallback(name: string, given: unknown): void {
  if (given !== undefined && typeof given !== 'function') throw invalidOption(name, 'a function', given);
}

export function checkSignal(given: unknown): void {
  if (given !== undefined && !(given instanceof AbortSignal)) throw invalidOption('signal', 'an AbortSignal', given);
}

export const LONG_CALL_FIELDS = ['onProgress', 'signal'];

export function checkLongCall(
  options: { onProgress?: unknown; signal?: unknown },
  otherFields: readonly string[] = [],
): void {
  checkFields('options', options, [...otherFields, ...LONG_CALL_FIELDS]);
  checkCallback('onProgress', options.onProgress);
  checkSignal(options.signal);
}

/** Whether a path is a folder, or lies within it. Links are not followed. */
export function isInside(path: string, folder: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}
