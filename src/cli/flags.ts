// What the verbs share in reading their command lines.

import { InvalidArgumentError } from 'commander';
import { RunfoldError } from '../engine/util/errors.js';

export function usageError(message: string): RunfoldError {
  return new RunfoldError('RUNFOLD_INVALID_OPTION', message);
}

/** For `addHelpText('after', …)`: what each example does, and its command line after `runfold`. */
export function examples(lines: Record<string, string>): string {
  const each = Object.entries(lines).map(([purpose, line]) => `  # ${purpose}\n  runfold ${line}`);
  return `\nExamples:\n${each.join('\n')}`;
}

/** The parser of a flag that may be given several times. */
export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function wholeNumber(low: number, high = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const range = high === Number.MAX_SAFE_INTEGER ? `${low} up` : `${low} to ${high}`;
  return (text) => {
    if (/^\d+$/.test(text) && low <= Number(text) && Number(text) <= high) return Number(text);
    throw new InvalidArgumentError(`It takes a whole number from ${range}.`);
  };
}

/** The parser of a size in bytes, such as `64M`, `1.5GiB` or `4096`. */
export function size(low: string, high: string): (text: string) => number {
  return (text) => {
    const bytes = bytesOf(text);
    if (bytesOf(low) <= bytes && bytes <= bytesOf(high)) return bytes;
    throw new InvalidArgumentError(`It takes a size from ${low} to ${high}, such as 64M.`);
  };
}

function bytesOf(text: string): number {
  const [, amount, unit = 'B'] = /^(\d+(?:\.\d+)?) ?(?:([KMGT])I?)?B?$/.exec(text.toUpperCase()) ?? [];
  return Math.round(Number(amount) * 1024 ** 'BKMGT'.indexOf(unit));
}
