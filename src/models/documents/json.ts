// Documents are stored as JSON text, so that one which arrives as text comes back byte for byte.

import { describe, messageOf, RunfoldError } from '../../engine/util/errors.js';
import { documentTooLarge, invalidDocument, JsonWriter, MAX_DEPTH, MAX_JSON_BYTES } from './json-writer.js';

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,:[]{}');

/** `JSON.stringify`, but it refuses what that would turn into null or `{}`. */
export function toJson(value: unknown): string {
  let json: string | undefined;
  try {
    json = new JsonWriter().write(value, '');
  } catch (cause) {
    if (cause instanceof RunfoldError) throw cause;
    // The stack or the longest string has been outgrown.
    if (cause instanceof RangeError) {
      throw new RunfoldError('RUNFOLD_TOO_LARGE', `The document is too deep or too large: ${cause.message}`, { cause });
    }
    throw new RunfoldError('RUNFOLD_INVALID_VALUE', `The document cannot be JSON: ${messageOf(cause)}`, { cause });
  }
  if (json === undefined) throw invalidDocument('A document cannot be undefined. To remove one, use delete().');
  checkSize(json);
  return json;
}

/** Returns `text` if it is JSON within the limits. */
export function checkJson(text: unknown, maxDepth: number = MAX_DEPTH): string {
  if (typeof text !== 'string') throw invalidDocument(`A raw document must be JSON text, but is ${describe(text)}.`);
  if (!text.isWellFormed()) throw invalidDocument('The JSON holds a lone surrogate. Write it as a \\u escape.');
  if (text.startsWith('\ufeff')) throw invalidDocument('The JSON begins with a byte-order mark. Save it without one.');
  checkSize(text);
  checkDepth(text, maxDepth);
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

function checkSize(json: string): void {
  if (json.length * 3 > MAX_JSON_BYTES && Buffer.byteLength(json) > MAX_JSON_BYTES) throw documentTooLarge();
}

function checkDepth(json: string, maxDepth: number): void {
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
