// Finds the objects in a file of JSON: one on each line, or in arrays, or one after another over any number of lines.

import type { TableLayout } from '../../engine/bulk/table-splitter.js';
import { messageOf } from '../../engine/util/errors.js';
import { parseJson } from '../json.js';
import { breaksIn } from './cells.js';
import { undecodable } from './decode.js';
import type { JsonRows } from './json-rows.js';
import { forEachLine } from './lines.js';
import { BadFile, BadRow, type RowReader, type Sink } from './reader.js';
import { COMMENT, commentRemedy } from './row-checks.js';

const [QUOTE, COMMA, BACKSLASH] = [0x22, 0x2c, 0x5c];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const SPACE = 0x20;
/** It may be a row of JSON Lines, unless a closing bracket follows. */
const WHOLE_LINE = /^\{.*\} *$(?!\s*[\]}])/gm;
/** As Python writes them. */
const NOT_FINITE = /[:[,]\s*(NaN|-?Infinity)\s*[,\]}]/;

/** `start` is the start of the file. In JSON Lines a broken line harms no other, so it is preferred. */
export function jsonReaderFor(start: string, comment: string | undefined, rows: JsonRows, sink: Sink): RowReader {
  return isStream(start.trimStart()) ? new JsonStream(rows, sink) : new JsonLines(rows, comment, sink);
}

function isStream(text: string): boolean {
  const [firstLine] = text.split('\n', 1);
  const end = valueEnd(text, 0);
  const hasWholeLines = text.slice(firstLine.length).match(WHOLE_LINE)?.some(isJson) === true;
  // A line of a log may begin with a level or a time in brackets.
  if (text[0] === '[') return !(hasWholeLines && /^\[\w/.test(text));
  if (text[0] !== '{') return false;
  if (end > firstLine.length && isJson(text.slice(0, end))) return true;
  if (firstLine.trim() === '{') return !/^\{\s*\{/.test(text);
  // The first value goes on beyond `text`, or the next follows it on its line.
  const goesOn = end < 0 ? /^[^\n]*[,[{] *\n/.test(text) : /^\s*,?\s*\{/.test(firstLine.slice(end));
  return goesOn && !hasWholeLines;
}

class JsonLines implements RowReader {
  line = 1;

  constructor(
    private readonly rows: JsonRows,
    private readonly comment: string | undefined,
    private readonly sink: Sink,
  ) {}

  /** The kernel would take a comment that begins as a row does. */
  get layout(): TableLayout | undefined {
    return /^[\s{]/.test(this.comment ?? '') ? undefined : this.rows.layout;
  }

  read(text: string): number {
    return forEachLine(this, text, this.sink, (line) => {
      const json = line.trim();
      if (json === '' || (this.comment !== undefined && line.startsWith(this.comment))) return;
      if (COMMENT.test(line)) throw new BadRow('It looks like a comment.', commentRemedy(line));
      this.rows.add(parsed(json), json);
    });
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
      this.rows.add(parsedInStream(json), json);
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

function parsed(json: string): unknown {
  try {
    return parseJson(json);
  } catch (error) {
    const word = NOT_FINITE.exec(json)?.[1];
    if (word !== undefined) throw new BadRow(`It has ${word}, which JSON does not allow.`, 'Write null in its place.');
    throw new BadRow(`It cannot be read as JSON: ${messageOf(error)}.`);
  }
}

/** Where brackets or quotes do not match, it may have swallowed good rows. */
function parsedInStream(json: string): unknown {
  try {
    return parsed(json);
  } catch (error) {
    throw new BadFile(messageOf(error));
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
