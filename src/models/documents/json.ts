// Documents are stored as JSON text, so that one which arrives as text comes back byte for byte.

import { describe, messageOf, RunfoldError } from '../../engine/errors.js';

export const MAX_DEPTH = 100;
const MAX_JSON_BYTES = 64 * 1024 * 1024;

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,:[]{}');

/** `JSON.stringify`, but it refuses what that would turn into null or `{}`. */
export function toJson(value: unknown): string {
  let json: string | undefined;
  try {
    json = JSON.stringify(value, refuseLoss);
  } catch (cause) {
    if (cause instanceof RunfoldError) throw cause;
    // The stack or the longest string has been outgrown.
    if (cause instanceof RangeError) {
      throw new RunfoldError('RUNFOLD_TOO_LARGE', `The document is too deep or too large: ${cause.message}`, { cause });
    }
    throw new RunfoldError('RUNFOLD_INVALID_VALUE', `The document cannot be JSON: ${messageOf(cause)}`, { cause });
  }
  if (json === undefined) throw invalid('A document cannot be undefined. To remove one, use delete().');
  checkLimits(json, MAX_DEPTH);
  return json;
}

/** Returns `text` if it is JSON within the limits. */
export function checkJson(text: unknown, maxDepth: number = MAX_DEPTH): string {
  if (typeof text !== 'string') throw invalid(`A raw document must be JSON text, but is ${describe(text)}.`);
  if (!text.isWellFormed()) throw invalid('The JSON holds a lone surrogate. Write it as a \\u escape.');
  if (text.startsWith('\ufeff')) throw invalid('The JSON begins with a byte-order mark. Save it without one.');
  checkLimits(text, maxDepth);
  try {
    JSON.parse(text);
  } catch (cause) {
    throw new RunfoldError('RUNFOLD_INVALID_VALUE', `The text is not JSON: ${messageOf(cause)}`, { cause });
  }
  return text;
}

/** The text of each element of a valid JSON array, or of each name and value in turn of an object. */
export function partsOf(json: string): string[] {
  const parts: string[] = [];
  let start = 0;
  scan(json, (at, depth) => {
    if (depth > 1) return;
    const part = start === 0 ? '' : json.slice(start, at).trim();
    if (part !== '') parts.push(part);
    start = at + 1;
  });
  return parts;
}

function checkLimits(json: string, maxDepth: number): void {
  if (json.length * 3 > MAX_JSON_BYTES && Buffer.byteLength(json) > MAX_JSON_BYTES) {
    throw new RunfoldError('RUNFOLD_TOO_LARGE', 'The document is larger than the limit of 64 MiB. Split it up.');
  }
  if (json.length <= 2 * maxDepth) return;
  scan(json, (at, depth) => {
    if (depth <= maxDepth) return;
    const message = `A document is nested more than ${MAX_DEPTH} deep, at position ${at}. Flatten it.`;
    throw new RunfoldError('RUNFOLD_TOO_LARGE', message);
  });
}

/** Visits each bracket, comma and colon outside strings, with the depth of the array or object that it belongs to. */
function scan(json: string, visit: (at: number, depth: number) => void): void {
  for (let at = 0, depth = 0; at < json.length; at++) {
    const code = json.charCodeAt(at);
    if (code === QUOTE) {
      while (++at < json.length && json.charCodeAt(at) !== QUOTE) if (json.charCodeAt(at) === BACKSLASH) at++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) visit(at, ++depth);
    else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) visit(at, depth--);
    else if (code === COMMA || code === COLON) visit(at, depth);
  }
}

function refuseLoss(this: Record<string, unknown>, field: string, value: unknown): unknown {
  if (value === null && this[field] instanceof Date) throw invalid('A JSON document cannot hold an invalid date.');
  if (value === undefined ? !Array.isArray(this) : fitsJson(value)) return value;
  const where = field === '' ? '' : `, as the field ${describe(field)} does`;
  throw invalid(`A JSON document cannot hold ${describe(value)}${where}. Convert it first.`);
}

function fitsJson(value: unknown): boolean {
  if (typeof value !== 'object')
    return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
  return value === null || Array.isArray(value) || Object.prototype.toString.call(value) === '[object Object]';
}

function invalid(message: string): RunfoldError {
  return new RunfoldError('RUNFOLD_INVALID_VALUE', message);
}
