// Output as bytes. Making a string of each number and line, and encoding those, takes most of the time of a scan. So the
// common cases are written here directly, and each call leaves the rest to the function that defines its format.

import { toJson } from '../json.js';
import { bare, bareLine } from './text.js';

const START_BYTES = 256 * 1024;
/** Up to this length a loop beats the calls into native code. */
const SHORT_TEXT = 64;
/** A decimal of 15 digits has a double of its own, so its digits are the ones that `String` would find. */
const [MAX_WHOLE, PLACES, SCALE] = [1e9, 6, 1e6];
const [QUOTE, COMMA, MINUS, POINT, ZERO, COLON, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('",-.0:\\[]{}');

export class Lines {
  /** Setting it back drops what was written since. */
  length = 0;
  #bytes = Buffer.allocUnsafe(START_BYTES);

  /** What has been written, which is good until the next write. */
  take(): Buffer {
    const taken = this.#bytes.subarray(0, this.length);
    if (this.#bytes.length > START_BYTES) this.#bytes = Buffer.allocUnsafe(START_BYTES);
    this.length = 0;
    return taken;
  }

  byte(code: number): void {
    this.#reserve(1)[this.length++] = code;
  }

  text(text: string): void {
    if (text.length < 16 && this.#plainText(text, false)) return;
    const bytes = this.#reserve(text.length < START_BYTES ? 3 * text.length : Buffer.byteLength(text));
    this.length += bytes.write(text, this.length);
  }

  /** As `bareLine` has it. */
  bare(value: unknown): void {
    if (typeof value === 'string') {
      if (!this.#plainText(value, false)) this.text(bareLine(value));
    } else if (!this.#flatJson(value)) this.text(bare(value));
  }

  /** As `toJson` has it. */
  json(value: unknown): void {
    if (!this.#flatJson(value)) this.text(toJson(value));
  }

  // Each of these returns false, having written nothing, for what is not a common case.

  #flatJson(value: unknown): boolean {
    const start = this.length;
    if (typeof value !== 'object' || value === null ? this.#scalar(value) : this.#parts(value)) return true;
    this.length = start;
    return false;
  }

  /** It leaves what it has written for `#flatJson` to drop. */
  #parts(value: object): boolean {
    let count = 0;
    if (Array.isArray(value)) {
      this.byte(OPEN_ARRAY);
      for (const item of value) {
        if (count++ > 0) this.byte(COMMA);
        if (!this.#scalar(item)) return false;
      }
      this.byte(CLOSE_ARRAY);
      return true;
    }
    if (Object.getPrototypeOf(value) !== Object.prototype) return false;
    this.byte(OPEN_OBJECT);
    for (const name in value) {
      if (count++ > 0) this.byte(COMMA);
      if (name[0] === '$' || !this.#scalar(name)) return false;
      this.byte(COLON);
      if (!this.#scalar((value as Record<string, unknown>)[name])) return false;
    }
    this.byte(CLOSE_OBJECT);
    return true;
  }

  #scalar(value: unknown): boolean {
    if (typeof value === 'string') return this.#plainText(value, true);
    if (typeof value !== 'number' || !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) return false;
    if (!this.#decimal(value)) this.text(`${value}`);
    return true;
  }

  /** Short text in which no format escapes anything. */
  #plainText(text: string, isQuoted: boolean): boolean {
    if (text.length > SHORT_TEXT) return false;
    const bytes = this.#reserve(3 * SHORT_TEXT + 2);
    let at = this.length;
    if (isQuoted) bytes[at++] = QUOTE;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x7f) {
        if (code < 0x20 || code === BACKSLASH || (code === QUOTE && isQuoted)) return false;
        bytes[at++] = code;
        continue;
      }
      if (code < 0xa0 || (code >= 0x2028 && code <= 0x2069) || (code >= 0xd800 && code <= 0xdfff)) return false;
      if (code < 0x800) bytes[at++] = 0xc0 | (code >> 6);
      else {
        bytes[at++] = 0xe0 | (code >> 12);
        bytes[at++] = 0x80 | ((code >> 6) & 0x3f);
      }
      bytes[at++] = 0x80 | (code & 0x3f);
    }
    if (isQuoted) bytes[at++] = QUOTE;
    this.length = at;
    return true;
  }

  #decimal(number: number): boolean {
    const magnitude = Math.abs(number);
    const scaled = Math.round(magnitude * SCALE);
    if (magnitude >= MAX_WHOLE || scaled / SCALE !== magnitude) return false;
    const bytes = this.#reserve(32);
    if (number < 0) bytes[this.length++] = MINUS;
    const whole = magnitude | 0;
    let count = 1;
    for (let power = 10; power <= whole; power *= 10) count++;
    this.#digits(whole, count);
    const fraction = (scaled - whole * SCALE) | 0;
    if (fraction === 0) return true;
    bytes[this.length++] = POINT;
    this.#digits(fraction, PLACES);
    while (bytes[this.length - 1] === ZERO) this.length--;
    return true;
  }

  #digits(integer: number, count: number): void {
    const bytes = this.#bytes;
    const start = this.length;
    let rest = integer;
    for (let at = start + count - 1; at >= start; at--) {
      const next = (rest / 10) | 0;
      bytes[at] = ZERO + rest - next * 10;
      rest = next;
    }
    this.length = start + count;
  }

  #reserve(count: number): Buffer {
    if (this.length + count > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(this.length + Math.max(count + START_BYTES, this.length));
      this.#bytes.copy(larger, 0, 0, this.length);
      this.#bytes = larger;
    }
    return this.#bytes;
  }
}
