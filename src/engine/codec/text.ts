import type { Bytes } from '../util/bytes.js';

/** Up to this length a loop beats the call into native code. */
export const SHORT_TEXT = 24;
/** An argument list for each short length. */
const CODES = Array.from({ length: SHORT_TEXT + 1 }, (_, count) => Array.from({ length: count }, () => 0));

/** Appends text as UTF-8. Returns false for text with a lone surrogate, which UTF-8 cannot hold. */
export function writeText(out: Bytes, text: string): boolean {
  const count = text.length;
  if (count <= SHORT_TEXT) {
    out.reserve(count);
    const { array, length } = out;
    let seen = 0;
    for (let index = 0; index < count; index++) {
      const code = text.charCodeAt(index);
      array[length + index] = code;
      seen |= code;
    }
    if (seen < 0x80) {
      out.length = length + count;
      return true;
    }
  }
  const room = count < 4096 ? count * 3 : Buffer.byteLength(text);
  out.reserve(room);
  const written = out.array.write(text, out.length, room);
  out.length += written;
  return written === count || text.isWellFormed();
}

export function readText({ array }: Bytes, start: number, end: number): string {
  if (end - start <= SHORT_TEXT) {
    const codes = CODES[end - start];
    let seen = 0;
    for (let index = 0; index < codes.length; index++) {
      codes[index] = array[start + index];
      seen |= codes[index];
    }
    if (seen < 0x80) return String.fromCharCode(...codes);
  }
  return array.toString(undefined, start, end);
}
