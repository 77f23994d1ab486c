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

export function keyOf(data: Data): Uint8Array {
  const key = typeof data === 'string' ? encoded(data) : bytesOf(data);
  if (key.length <= MAX_KEY_BYTES) return key;
  throw levelError('LEVEL_INVALID_KEY', 'The key is larger than the limit of 16 KiB.');
}

/** A short array lives on the heap, and is quicker to make and fill than a Buffer. */
function encoded(text: string): Uint8Array {
  if (text.length > SHORT_KEY) return Buffer.from(text);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code >= 0x80) return Buffer.from(text);
    bytes[index] = code;
  }
  return bytes;
}

/** The encoding 'view' passes on any view, such as a Float32Array. */
function bytesOf(view: ArrayBufferView): Uint8Array {
  if (view instanceof Uint8Array || !ArrayBuffer.isView(view)) return view as Uint8Array;
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

/** A lone surrogate becomes U+FFFD, as it does in classic-level. */
export function storedValueOf(data: Data): Data {
  return typeof data === 'string' ? data.toWellFormed() : bytesOf(data);
}

export function inFormat(stored: unknown, format: Format): Data | undefined {
  if (typeof stored === 'string') return format === 'utf8' ? stored : ownBytesOf(stored);
  if (stored instanceof Buffer) return format === 'utf8' ? stored.toString() : stored;
  if (stored === undefined) return undefined;
  throw levelError('LEVEL_DECODE_ERROR', 'The value is neither text nor bytes. Read it with open() from runfold.');
}

/** `Buffer.from` would put them in Node's pool, beside other values. */
function ownBytesOf(text: string): Buffer {
  const bytes = Buffer.allocUnsafeSlow(Buffer.byteLength(text));
  bytes.write(text);
  return bytes;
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
  return Buffer.from(keyOf(data));
}
