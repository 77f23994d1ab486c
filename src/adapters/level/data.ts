// To Level, text and its UTF-8 bytes are the same thing. So every key is stored as bytes. A value is stored as it comes,
// and converted if it is read in the other form.

import type { Bounds } from '../../index.js';
import { levelError } from './errors.js';

/** A key or value after Level's encodings. */
export type Data = string | Uint8Array;
export type Format = 'utf8' | 'buffer' | 'view';

export interface LevelBounds {
  gt?: Data;
  gte?: Data;
  lt?: Data;
  lte?: Data;
}

const MAX_KEY_BYTES = 16 * 1024;
const SHORT_KEY = 64;
const NO_BYTES = new Uint8Array(0);

const scratch = new Uint8Array(SHORT_KEY);
const scratchViews = Array.from({ length: SHORT_KEY + 1 }, (_, length) => scratch.subarray(0, length));

export function keyOf(data: Data): Uint8Array {
  const key = typeof data === 'string' ? Buffer.from(data) : data;
  if (key.length <= MAX_KEY_BYTES) return key;
  throw levelError('LEVEL_INVALID_KEY', 'The key is larger than the limit of 16 KiB.');
}

/** Like `keyOf`, but good only until the next call. The store copies a key at once, and a buffer for each is dear. */
export function passingKeyOf(data: Data): Uint8Array {
  if (typeof data !== 'string' || data.length > SHORT_KEY) return keyOf(data);
  for (let index = 0; index < data.length; index++) {
    const code = data.charCodeAt(index);
    if (code >= 0x80) return keyOf(data);
    scratch[index] = code;
  }
  return scratchViews[data.length];
}

/** A lone surrogate becomes U+FFFD, as it does in classic-level. */
export function storedValueOf(data: Data): Data {
  return typeof data === 'string' ? data.toWellFormed() : data;
}

export function inFormat(stored: unknown, format: Format): Data | undefined {
  if (typeof stored === 'string') return format === 'utf8' ? stored : Buffer.from(stored);
  if (stored instanceof Buffer) return format === 'utf8' ? stored.toString() : stored;
  if (stored === undefined) return undefined;
  throw levelError('LEVEL_DECODE_ERROR', 'The value is neither text nor bytes. Read it with open() from runfold.');
}

/** In Level, `gte` and `lte` win over `gt` and `lt`. The prefix leaves out the store's keys of other types. */
export function boundsOf({ gt, gte, lt, lte }: LevelBounds): Bounds<Uint8Array> {
  const bounds: Bounds<Uint8Array> = { prefix: NO_BYTES };
  if (gte !== undefined) bounds.gte = copyOf(gte);
  else if (gt !== undefined) bounds.gt = copyOf(gt);
  if (lte !== undefined) bounds.lte = copyOf(lte);
  else if (lt !== undefined) bounds.lt = copyOf(lt);
  return bounds;
}

/** An iterator uses its bounds later, when the caller may have changed its own bytes. */
function copyOf(data: Data): Uint8Array {
  return keyOf(Buffer.from(data));
}
