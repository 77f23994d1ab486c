// Text to rows of cells. csv-parse reads rows with doubled quotes or quoted line breaks, and judges bad ones. Most
// lines have neither, and only need cutting, which is ten times faster.

import { CsvError, type Options, parse } from 'csv-parse/sync';
import { undecodable } from './decode.js';
import { cutEscaped } from './escaped-cells.js';
import { BadRow, type RowReader } from './reader.js';

export interface Dialect {
  /** One character. */
  readonly delimiter: string;
  readonly quotes: boolean;
  readonly escapes?: boolean;
  /** Lines that begin with this are left out. */
  readonly comment?: string;
}

export interface CellSink {
  /** Spaces around a cell are gone, unless they are inside its quotes. */
  row(cells: string[], line: number, lines: number): void;
  /** `text` is the row's first line. */
  refuse(error: BadRow, line: number, text: string): void;
}

const QUOTE = 0x22;
const TELLING_LINES = 1000;
const CLOSE_LINES = 8;
const MAX_STRETCH = 32 * 1024;
const BAD_CLOSING = 'A quoted cell is not closed, or has text after its closing quote.';
const NEVER_CLOSED = 'A quote is opened and never closed.';

export class CellReader implements RowReader {
  line = 1;
  readonly #dialect: Dialect;
  readonly #sink: CellSink;
  #text = '';
  #isSound = true;
  /** Where the next row begins. */
  #at = 0;
  /** Kept from line to line, or a text with few delimiters would be searched again for each. */
  #nextDelimiter = -1;
  /** How much text csv-parse was last given, and the line at which it stopped. */
  #stretch = 0;
  #parsedTo = 0;
  /** Whether one of the first rows had a cell in quotes, which speaks against their being plain text. */
  #usesQuotes = false;

  constructor(dialect: Dialect, sink: CellSink) {
    this.#dialect = dialect;
    this.#sink = sink;
  }

  read(text: string, isLast: boolean): number {
    this.#text = text;
    this.#isSound = text.isWellFormed();
    this.#at = 0;
    this.#nextDelimiter = -1;
    const { comment, escapes } = this.#dialect;
    for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', this.#at)) {
      if (comment !== undefined && text.startsWith(comment, this.#at)) this.#passOver(1, end + 1);
      else if (!(escapes ? this.#takeEscaped(isLast) : this.#takePlain(end) || this.#parseQuoted(isLast))) break;
    }
    return this.#at;
  }

  /** Returns false if the row goes on beyond the text. */
  #takeEscaped(isLast: boolean): boolean {
    const row = cutEscaped(this.#text, this.#at, this.#dialect.delimiter, this.#dialect.quotes);
    if (row === 'open') return isLast && this.#refuse(NEVER_CLOSED);
    if (row === 'bad') return this.#refuse(BAD_CLOSING);
    this.#pass(row.cells, breaksIn(this.#text.slice(this.#at, row.end)), row.end);
    return true;
  }

  /** Returns false if a quoted cell holds a quote or a line break, or is malformed. */
  #takePlain(lineEnd: number): boolean {
    const text = this.#text;
    const cells: string[] = [];
    let isQuoted = false;
    for (let start = this.#at; start <= lineEnd; ) {
      let end = Math.min(this.#delimiterFrom(start), lineEnd);
      let cell = text.slice(start, end).trim();
      if (cell.length > 0 && cell.charCodeAt(0) === QUOTE && this.#dialect.quotes) {
        const opening = text.indexOf('"', start);
        const closing = text.indexOf('"', opening + 1);
        if (closing < 0 || closing > lineEnd) return false;
        end = Math.min(this.#delimiterFrom(closing), lineEnd);
        if (text.slice(closing + 1, end).trim() !== '') return false;
        cell = text.slice(opening + 1, closing);
        isQuoted = true;
      }
      cells.push(cell);
      start = end + 1;
    }
    this.#usesQuotes ||= isQuoted && this.line <= TELLING_LINES;
    this.#pass(cells, 1, lineEnd + 1);
    return true;
  }

  #delimiterFrom(start: number): number {
    if (this.#nextDelimiter < start) {
      const found = this.#text.indexOf(this.#dialect.delimiter, start);
      this.#nextDelimiter = found < 0 ? this.#text.length : found;
    }
    return this.#nextDelimiter;
  }

  /** Takes one row or more. Returns false if the first goes on beyond the text. */
  #parseQuoted(isLast: boolean): boolean {
    const text = this.#text;
    const start = this.#at;
    const wholeLines = text.lastIndexOf('\n') + 1;
    // A call costs as much as many rows. So where such rows come close together, it is given more at a time.
    const isClose = this.line - this.#parsedTo < CLOSE_LINES && this.#dialect.comment === undefined;
    this.#stretch = isClose ? Math.min(4 * this.#stretch + 1, MAX_STRETCH) : 0;
    let options: Options = {};
    for (let length = this.#stretch; ; ) {
      const end = text.indexOf('\n', start + length) + 1 || wholeLines;
      const { rows, fault } = parseUpToFault(text.slice(start, end), this.#dialect, options);
      // What it was given beyond the first row may hold a comment.
      if (this.#dialect.comment !== undefined) rows.splice(1);
      for (const cells of rows) {
        const count = cells.reduce((sum, cell) => sum + breaksIn(cell), 1);
        this.#pass(cells, count, this.#afterLines(count));
      }
      this.#parsedTo = this.line;
      // A fault in a later row is met again when that row is the first.
      if (rows.length > 0) return true;
      // A quote in the middle of a cell, as in 5" disk, is text. Relaxed for good, it would let a lost quote join rows.
      if (fault === 'INVALID_OPENING_QUOTE' && !options.relax_quotes) options = { relax_quotes: true, to: 1 };
      else if (fault !== 'CSV_QUOTE_NOT_CLOSED') return this.#refuse(BAD_CLOSING);
      else if (end < wholeLines) length = 8 * (end - start);
      else return isLast && this.#refuse(NEVER_CLOSED);
    }
  }

  /** Nothing says where a row with a bad quote ends, so reading goes on with its second line. */
  #refuse(cause: string): true {
    const end = this.#afterLines(1);
    const text = this.#text.slice(this.#at, end);
    this.#sink.refuse(new BadRow(cause, this.#remedyFor(text)), this.line, text);
    this.#passOver(1, end);
    return true;
  }

  #remedyFor(line: string): string {
    if (line.includes('\\"') && !this.#dialect.escapes)
      return 'If a backslash escapes quotes in this file, add --escapes.';
    if (this.#usesQuotes && this.#dialect.delimiter !== '\t') return 'Inside quotes, a quote must be doubled.';
    return 'If quotes are plain text in this file, add --no-quotes.';
  }

  #pass(cells: string[], lines: number, end: number): void {
    if (this.#isSound || this.#text.slice(this.#at, end).isWellFormed()) this.#sink.row(cells, this.line, lines);
    else this.#sink.refuse(undecodable(), this.line, this.#text.slice(this.#at, this.#afterLines(1)));
    this.#passOver(lines, end);
  }

  #passOver(lines: number, end: number): void {
    this.line += lines;
    this.#at = end;
  }

  #afterLines(count: number): number {
    let at = this.#at;
    for (let line = 0; line < count; line++) at = this.#text.indexOf('\n', at) + 1;
    return at;
  }
}

export function isEmptyRow(cells: readonly string[]): boolean {
  return cells[0] === '' && cells.every((cell) => cell === '');
}

function parseUpToFault(lines: string, dialect: Dialect, options: Options): { rows: string[][]; fault?: string } {
  const { delimiter } = dialect;
  const rules: Options = { delimiter, record_delimiter: '\n', trim: true, relax_column_count: true, ...options };
  try {
    return { rows: parse(lines, rules) };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const to = error.records as number;
    return { rows: to > 0 ? parse(lines, { ...rules, to }) : [], fault: error.code };
  }
}

export function breaksIn(cell: string): number {
  let count = 0;
  for (let at = cell.indexOf('\n'); at >= 0; at = cell.indexOf('\n', at + 1)) count++;
  return count;
}
