// Finds the objects in a file of JSON: one on each line, or in arrays, or one after another over any number of lines.

import type { TableLayout } from '../../engine/bulk/table-splitter.js';
import { messageOf } from '../../engine/util/errors.js';
import { parseJson } from '../json.js';
import { breaksIn } from './cells.js';
import { undecodable } from './decode.js';
import type { JsonRows } from './json-rows.js';
import { forEachLine } from './lines.js';
import { BadFile, BadRow, type RowReader, type Sink } from './reader.js';

const [QUOTE, COMMA, BACKSLASH] = [0x22, 0x2c, 0x5c];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const SPACE = 0x20;

/** `start` is the start of the file. In JSON Lines a broken line harms no other, so it is preferred. */
export function jsonReaderFor(start: string, rows: JsonRows, sink: Sink): RowReader {
  const text = start.trimStart();
  const [firstLine] = text.split('\n', 1);
  const end = valueEnd(text, 0);
  const isSpread = firstLine.trim() === '{' || (end > firstLine.length && isJson(text.slice(0, end)));
  const isFollowed = end > 0 && /^\s*,?\s*\{/.test(firstLine.slice(end)) && !text.includes('}\n{');
  return text[0] === '[' || (text[0] === '{' && (isSpread || isFollowed))
    ? new JsonStream(rows, sink)
    : new JsonLines(rows, sink);
}

class JsonLines implements RowReader {
  line = 1;

  constructor(
    private readonly rows: JsonRows,
    private readonly sink: Sink,
  ) {}

  get layout(): TableLayout | undefined {
    return this.rows.layout;
  }

  read(text: string, isLast: boolean): number {
    const length = forEachLine(this, text, this.sink, (line) => {
      const json = line.trim();
      if (json !== '') this.rows.add(parsed(json, BadRow), json);
    });
    if (isLast) this.rows.end();
    return length;
  }
}

class JsonStream implements RowReader {
  line = 1;
  #isInArray = false;

  constructor(
    private readonly rows: JsonRows,
    private readonly sink: Sink,
  ) {}

  read(text: string, isLast: boolean): number {
    let at = 0;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      const isBracket = code === (this.#isInArray ? CLOSE_ARRAY : OPEN_ARRAY);
      if (isBracket) this.#isInArray = !this.#isInArray;
      const end = isBracket || code <= SPACE || code === COMMA ? at + 1 : valueEnd(text, at);
      if (end < 0) break;
      const json = text.slice(at, end);
      if (!isBracket && code > SPACE && code !== COMMA) this.#take(json);
      this.line += breaksIn(json);
      at = end;
    }
    if (isLast) this.#end(at < text.length);
    return at;
  }

  #take(json: string): void {
    this.sink.line = this.line;
    try {
      if (!json.isWellFormed()) throw undecodable();
      // Where brackets or quotes do not match, it may have swallowed good rows.
      this.rows.add(parsed(json, BadFile), json);
    } catch (error) {
      this.sink.refuse(error);
    }
  }

  #end(isInValue: boolean): void {
    if (isInValue || this.#isInArray) {
      this.sink.line = this.line - Number(!isInValue);
      this.sink.refuse(
        new BadFile(`The file ends before this ${isInValue ? 'value' : 'array'} does. It may be cut short.`),
      );
    }
    this.rows.end();
  }
}

/** Goes by brackets and quotes alone. Returns -1 if the value goes on beyond the text. */
function valueEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const closes = code === CLOSE_ARRAY || code === CLOSE_OBJECT;
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) depth++;
    else if (depth === 0 && (closes || code === COMMA || code <= SPACE)) return Math.max(at, start + 1);
    else if (closes && --depth === 0) return at + 1;
  }
  return -1;
}

function parsed(json: string, Fault: typeof BadRow | typeof BadFile): unknown {
  try {
    return parseJson(json);
  } catch (error) {
    throw new Fault(`It cannot be read as JSON: ${messageOf(error)}.`);
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
