// Text to rows of cells. csv-parse reads rows with doubled quotes or quoted line breaks, and judges bad ones. Most
// lines have neither, and only need cutting, which is ten times faster.

import { CsvError, type Options, parse } from 'csv-parse/sync';
import { undecodable } from './decode.js';
import { BadRow, type RowReader, type Sink } from './reader.js';

export interface Dialect {
  /** One character. */
  readonly delimiter: string;
  readonly quotes: boolean;
}

export interface CellSink extends Pick<Sink, 'refuse'> {
  /** Spaces around a cell are gone, unless they are inside its quotes. */
  row(cells: string[], line: number): void;
}

const QUOTE = 0x22;
const CLOSE_LINES = 8;
const MAX_STRETCH = 32 * 1024;
const BAD_CLOSING = 'A quoted cell is not closed, or has text after its closing quote.';
const UNLESS_TEXT = 'If quotes are plain text in this file, add --no-quotes.';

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

  constructor(dialect: Dialect, sink: CellSink) {
    this.#dialect = dialect;
    this.#sink = sink;
  }

  read(text: string, isLast: boolean): number {
    this.#text = text;
    this.#isSound = text.isWellFormed();
    this.#at = 0;
    this.#nextDelimiter = -1;
    for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', this.#at)) {
      const cells = this.#cutPlain(end);
      if (cells !== undefined) this.#pass(cells, 1, end + 1);
      else if (!this.#parseQuoted(isLast)) break;
    }
    return this.#at;
  }

  /** Undefined if a quoted cell holds a quote or a line break, or is malformed. */
  #cutPlain(lineEnd: number): string[] | undefined {
    const text = this.#text;
    const cells: string[] = [];
    for (let start = this.#at; start <= lineEnd; ) {
      let end = Math.min(this.#delimiterFrom(start), lineEnd);
      let cell = text.slice(start, end).trim();
      if (cell.length > 0 && cell.charCodeAt(0) === QUOTE && this.#dialect.quotes) {
        const opening = text.indexOf('"', start);
        const closing = text.indexOf('"', opening + 1);
        if (closing < 0 || closing > lineEnd) return undefined;
        end = Math.min(this.#delimiterFrom(closing), lineEnd);
        if (text.slice(closing + 1, end).trim() !== '') return undefined;
        cell = text.slice(opening + 1, closing);
      }
      cells.push(cell);
      start = end + 1;
    }
    return cells;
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
    this.#stretch = this.line - this.#parsedTo < CLOSE_LINES ? Math.min(4 * this.#stretch + 1, MAX_STRETCH) : 0;
    let options: Options = {};
    for (let length = this.#stretch; ; ) {
      const end = text.indexOf('\n', start + length) + 1 || wholeLines;
      const { rows, fault } = parseUpToFault(text.slice(start, end), this.#dialect, options);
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
      else return isLast && this.#refuse('A quote is opened and never closed.');
    }
  }

  /** Nothing says where a row with a bad quote ends, so reading goes on with its second line. */
  #refuse(cause: string): true {
    this.#sink.refuse(new BadRow(`${cause} ${UNLESS_TEXT}`), this.line++);
    this.#at = this.#afterLines(1);
    return true;
  }

  #pass(cells: string[], lines: number, end: number): void {
    if (this.#isSound || this.#text.slice(this.#at, end).isWellFormed()) this.#sink.row(cells, this.line);
    else this.#sink.refuse(undecodable(), this.line);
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

function breaksIn(cell: string): number {
  let count = 0;
  for (let at = cell.indexOf('\n'); at >= 0; at = cell.indexOf('\n', at + 1)) count++;
  return count;
}
