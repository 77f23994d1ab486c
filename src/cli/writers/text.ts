import { toJson } from '../json.js';
import { printable } from '../terminal/output.js';

/** A key or value as a person would write it: text with no quotes, and JSON only for what has parts. */
export function bare(value: unknown): string {
  if (value instanceof Date) return value.toJSON();
  return typeof value === 'object' ? toJson(value, 'digits') : String(value);
}

/** The same on one line and with no tab, so that `cut` and `awk` can take rows apart. */
export function bareLine(value: unknown): string {
  return typeof value === 'string' ? printable(value.replaceAll('\\', '\\\\')) : bare(value);
}
