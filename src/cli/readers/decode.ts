// Bytes in any encoding to UTF-8, and that to text. What does not decode becomes a byte that UTF-8 never has, and in text
// a lone surrogate, so that its row can be refused with its line like any other bad row.

import { isAscii, isUtf8 } from 'node:buffer';
import { describe } from '../../engine/util/errors.js';
import { usageError } from '../flags.js';
import { BadRow } from './reader.js';

const UNDECODABLE = '\udfff';
const UNDECODABLE_BYTE = Buffer.of(0xff);
const REPLACEMENT = '\ufffd';
const REPLACEMENT_IN_UTF8 = '\xef\xbf\xbd';
const BYTE_ORDER_MARK = Buffer.from('\ufeff');
const CR = 0x0d;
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

type Chunks = AsyncIterable<Buffer>;
type Iconv = typeof import('iconv-lite');

export async function checkEncoding(encoding: string | undefined): Promise<void> {
  if (encoding === undefined || (await loadIconv()).encodingExists(encoding)) return;
  throw usageError(`There is no encoding ${describe(encoding)}. Try utf-8, utf-16le, windows-1251 or shift_jis.`);
}

export function undecodable(): BadRow {
  return new BadRow(
    'It has bytes that do not fit the encoding of the file, or that encoding is not clear.',
    'Name it with --encoding, such as windows-1252, windows-1251 or shift_jis.',
  );
}

/** Gives UTF-8 without its byte-order mark, in chunks that each have a `wholeEnd`. `head` is the first bytes. */
export function decode(chunks: Chunks, head: Buffer, given: string | undefined, onGuess: () => void): Chunks {
  const encoding = given ?? MARKS.find(([start]) => start.test(head.toString('hex', 0, 4)))?.[1];
  if (encoding === undefined) return utf8OrWestern(inWholeChunks(chunks), onGuess);
  // The same name that iconv-lite makes of it.
  const name = encoding.toLowerCase().replace(/:\d{4}$|[^0-9a-z]/g, '');
  return inWholeChunks(/^(unicode11)?utf8$/.test(name) ? chunks : transcoded(chunks, name));
}

/** Every line ends in `\n`. */
export function textOf(bytes: Buffer): string {
  const text = isUtf8(bytes) ? bytes.toString() : decodeAround(bytes, REPLACEMENT_IN_UTF8, REPLACEMENT, String);
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}

/** The place at or just before `end` that is neither within a character, nor between CR and LF. */
export function wholeEnd(bytes: Buffer, end: number): number {
  if (bytes[end - 1] === CR) return end - 1;
  let whole = end;
  while (whole > end - 3 && (bytes[whole - 1] & 0xc0) === 0x80) whole--;
  return bytes[whole - 1] >= 0xc0 ? whole - 1 : end;
}

async function* inWholeChunks(chunks: Chunks): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  let isFirst = true;
  const withoutMark = (bytes: Buffer): Buffer => {
    const isMarked = isFirst && BYTE_ORDER_MARK.equals(bytes.subarray(0, 3));
    isFirst &&= bytes.length === 0;
    return isMarked ? bytes.subarray(3) : bytes;
  };
  for await (const chunk of chunks) {
    const bytes = held.length === 0 ? chunk : Buffer.concat([held, chunk]);
    held = Buffer.from(bytes.subarray(wholeEnd(bytes, bytes.length)));
    yield withoutMark(bytes.subarray(0, bytes.length - held.length));
  }
  yield withoutMark(held);
}

/** The first bytes beyond ASCII decide, however far into the file they are. */
async function* utf8OrWestern(chunks: Chunks, onGuess: () => void): AsyncGenerator<Buffer> {
  let isWestern: boolean | undefined;
  for await (const bytes of chunks) {
    if (isWestern === undefined && !isAscii(bytes)) {
      const [first] = /[\x80-\xff]+/.exec(bytes.toString('latin1')) as RegExpExecArray;
      isWestern = !isUtf8(Buffer.from(first, 'latin1'));
      if (isWestern) onGuess();
    }
    const iconv = isWestern ? await loadIconv() : undefined;
    yield iconv
      ? bytesOf(decodeAround(bytes, NOT_WESTERN, UNDECODABLE, (part) => iconv.decode(part, 'windows-1252')))
      : bytes;
  }
}

async function* transcoded(chunks: Chunks, name: string): AsyncGenerator<Buffer> {
  const decoder = (await loadIconv()).getDecoder(name as Parameters<Iconv['getDecoder']>[0]);
  const unitBytes = /^(utf16|ucs2)/.test(name) ? 2 : /^(utf32|ucs4)/.test(name) ? 4 : 1;
  let [length, held] = [0, ''];
  for await (const chunk of chunks) {
    const decoded = decoder.write(chunk);
    // Only in Unicode can the replacement character be one that the file has.
    const isOwn =
      unitBytes === 2 || (unitBytes === 4 && (chunk.includes('fdff00', 'hex') || chunk.includes('00fffd', 'hex')));
    const text = held + (isOwn ? decoded : marked(decoded));
    held = /[\ud800-\udbff]$/.test(text.slice(-1)) ? text.slice(-1) : '';
    length += chunk.length;
    yield bytesOf(text.slice(0, text.length - held.length));
  }
  yield bytesOf(held + marked(decoder.end() || '') + (length % unitBytes === 0 ? '' : UNDECODABLE));
}

async function loadIconv(): Promise<Iconv> {
  return (await import('iconv-lite')).default;
}

/** Puts `text` in the place of the bytes that match, and decodes the rest. */
function decodeAround(bytes: Buffer, match: RegExp | string, text: string, decode: (part: Buffer) => string): string {
  const parts = bytes.toString('latin1').split(match);
  return parts.map((part) => marked(decode(Buffer.from(part, 'latin1')))).join(text);
}

function marked(text: string): string {
  return text.replaceAll(REPLACEMENT, UNDECODABLE);
}

function bytesOf(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  return Buffer.concat(text.split(/\p{Cs}/u).flatMap((part) => [UNDECODABLE_BYTE, Buffer.from(part)])).subarray(1);
}
