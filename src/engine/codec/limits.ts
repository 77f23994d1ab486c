import { RunfoldError } from '../util/errors.js';

// Sizes count the encoded form without its leading type byte, so text or bytes of exactly this length fit.
export const MAX_KEY_BYTES = 16 * 1024;
export const MAX_VALUE_BYTES = 64 * 1024 * 1024;
export const MAX_BATCH_BYTES = 1024 * 1024 * 1024;
/** What deltas can make of a value. A record holds two of these at most, and must stay within one LZ4 block. */
export const MAX_FOLDED_BYTES = 1000 * 1024 * 1024;
export const MAX_DEPTH = 100;

export function tooLarge(what: 'key' | 'value' | 'batch'): RunfoldError {
  const limit = { key: '16 KiB', value: '64 MiB', batch: '1 GiB' }[what];
  return new RunfoldError('RUNFOLD_TOO_LARGE', `The ${what} is larger than the limit of ${limit}. Split it up.`);
}

/** The error for nesting past the limit. `path` holds the containers on the way down, which tell a cycle from depth. */
export function tooDeep(what: 'key' | 'value', path: readonly object[]): RunfoldError {
  if (new Set(path).size === path.length) {
    return new RunfoldError('RUNFOLD_TOO_LARGE', `The ${what} is nested more than ${MAX_DEPTH} deep. Flatten it.`);
  }
  const code = what === 'key' ? 'RUNFOLD_INVALID_KEY' : 'RUNFOLD_INVALID_VALUE';
  return new RunfoldError(code, `The ${what} contains itself, and a cycle cannot be stored.`);
}
