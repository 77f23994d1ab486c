import { toJson } from '../json.js';
import { printable } from '../terminal/output.js';

/** A key or value as a person would write it: text with no quotes, and JSON only for what has parts. */
export function bare(value: unknown): string {
  if (typeof value !== 'object') return `${value}`;
  return value instanceof Date ? value.toJSON() : toJson(value, 'readable');
}

/** The same on one line and with no tab, so that `cut` and `awk` can take rows apart. */
export function bareLine(value: unknown): string {
  if (typeof value !== 'string') return bare(value);
  return printable(value.includes('\\') ? value.replaceAll('\\', '\\\\') : value);
}

/** When a row expires. A time that is too far off for a date stays a number. */
export function bareExpiry(expiresAt: number): string {
  return expiresAt === Infinity ? 'never' : (new Date(expiresAt).toJSON() ?? `${expiresAt}`);
}
