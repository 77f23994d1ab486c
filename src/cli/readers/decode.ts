// Bytes to text. Bytes that make no sense become a lone surrogate, which no sound text has, so that the row they are in
// can be refused with its line like any other bad row.

import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { describe } from '../../engine/util/errors.js';
import { usageError } from '../flags.js';
import { BadRow } from './reader.js';

const UNDECODABLE = '\udfff';
const REPLACEMENT = '\ufffd';
const REPLACEMENT_IN_UTF8 = '\xef\xbf\xbd';
/** By a file's first bytes in hex: byte-order marks, and then ASCII with a zero beside each letter. */
const MARKS: [RegExp, string][] = [
  [/^efbbbf/, 'utf-8'],
  [/^fffe0000/, 'utf-32le'],
  [/^0000feff/, 'utf-32be'],
  [/^fffe/, 'utf-16le'],
  [/^feff/, 'utf-16be'],
  [/^(?!00)(..00){2}/, 'utf-16le'],
  [/^(?!0000)(00..){2}/, 'utf-16be'],
];
/** What Western text does not have: UTF-8's accents and punctuation, and whole words of another script's code page. */
const NOT_WESTERN = /[\xc2\xc3][\x80-\xbf]|\xe2\x80|[\xa1-\xff]{4}/g;

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

export function checkEncoding(encoding: string | undefined): void {
  if (encoding === undefined || iconv.encodingExists(encoding)) return;
  throw usageError(`There is no encoding ${describe(encoding)}. Try utf-8, utf-16le, windows-1251 or shift_jis.`);
}

export function undecodable(): BadRow {
  return new BadRow(
    'It has bytes that do not fit the encoding of the file, or that encoding is not clear. ' +
      'Name it with --encoding, such as windows-1252, windows-1251 or shift_jis.',
  );
}

export async function* decode(
  chunks: AsyncIterable<Buffer>,
  given: string | undefined,
  onGuess: () => void,
): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  for await (const chunk of chunks) {
    decoder ??= decoderFor(given ?? MARKS.find(([start]) => start.test(chunk.toString('hex', 0, 4)))?.[1], onGuess);
    yield decoder.write(chunk);
  }
  yield decoder?.end() ?? '';
}

function decoderFor(encoding: string | undefined, onGuess: () => void): Decoder {
  if (encoding === undefined) return new Utf8OrWestern(undefined, onGuess);
  if (/^utf-?8$/i.test(encoding)) return new Utf8OrWestern(true, onGuess);
  const decoder = iconv.getDecoder(encoding as iconv.Encoding);
  // Only in Unicode can the replacement character be one that the file has.
  if (/^(utf|ucs)/i.test(encoding)) return decoder;
  return { write: (bytes) => marked(decoder.write(bytes)), end: () => marked(decoder.end() ?? '') };
}

/** The first bytes beyond ASCII decide between UTF-8 and Windows-1252, however far into the file they are. */
class Utf8OrWestern implements Decoder {
  #isUtf8: boolean | undefined;
  readonly #onGuess: () => void;
  #held: Buffer = Buffer.alloc(0);

  constructor(isUtf8: boolean | undefined, onGuess: () => void) {
    this.#isUtf8 = isUtf8;
    this.#onGuess = onGuess;
  }

  write(chunk: Buffer): string {
    const bytes = this.#held.length === 0 ? chunk : Buffer.concat([this.#held, chunk]);
    // The last character may go on in the next chunk.
    let end = bytes.length;
    while (end > bytes.length - 3 && (bytes[end - 1] & 0xc0) === 0x80) end--;
    if (bytes[end - 1] >= 0xc0) end--;
    this.#held = bytes.subarray(end);
    return this.#decode(bytes.subarray(0, end));
  }

  end(): string {
    return this.#decode(this.#held);
  }

  #decode(bytes: Buffer): string {
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (this.#isUtf8 === undefined) {
      const [first] = /[\x80-\xff]+/.exec(bytes.toString('latin1')) as RegExpExecArray;
      this.#isUtf8 = isUtf8(Buffer.from(first, 'latin1'));
      if (!this.#isUtf8) this.#onGuess();
    }
    if (!this.#isUtf8) return decodeAround(bytes, NOT_WESTERN, UNDECODABLE, 'windows-1252');
    return isUtf8(bytes) ? bytes.toString() : decodeAround(bytes, REPLACEMENT_IN_UTF8, REPLACEMENT, 'utf-8');
  }
}

/** Puts `text` in the place of the bytes that match, and decodes the rest. */
function decodeAround(bytes: Buffer, match: RegExp | string, text: string, encoding: iconv.Encoding): string {
  const parts = bytes.toString('latin1').split(match);
  return parts
    .map((part) => marked(iconv.decode(Buffer.from(part, 'latin1'), encoding, { stripBOM: false })))
    .join(text);
}

function marked(text: string): string {
  return text.replaceAll(REPLACEMENT, UNDECODABLE);
}
