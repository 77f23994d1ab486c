// Text to rows of cells. csv-parse reads whatever needs the rules of quoting. Most lines need none, and are only cut
// at the delimiter, which is many times faster.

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
/** How much csv-parse is given at a time, unless one row is longer. */
const STRETCH_LENGTH = 8 * 1024;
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

  /** Undefined if a quoted cell holds a quote, a delimiter or a line break. */
  #cutPlain(lineEnd: number): string[] | undefined {
    const text = this.#text;
    const { delimiter, quotes } = this.#dialect;
    const cells: string[] = [];
    let next = this.#nextDelimiter;
    for (let start = this.#at; start <= lineEnd; ) {
      if (next < start) next = text.indexOf(delimiter, start);
      if (next < 0) next = text.length;
      const end = Math.min(next, lineEnd);
      let cell = text.slice(start, end).trim();
      if (quotes && cell.length > 0 && cell.charCodeAt(0) === QUOTE) {
        if (cell.indexOf('"', 1) !== cell.length - 1) {
          this.#nextDelimiter = -1;
          return undefined;
        }
        cell = cell.slice(1, -1);
      }
      cells.push(cell);
      start = end + 1;
    }
    this.#nextDelimiter = next;
    return cells;
  }

  /** Takes one row or more. Returns false if the first goes on beyond the text. */
  #parseQuoted(isLast: boolean): boolean {
    const text = this.#text;
    const start = this.#at;
    const wholeLines = text.lastIndexOf('\n') + 1;
    let options: Options = {};
    for (let length = STRETCH_LENGTH; ; ) {
      const end = text.indexOf('\n', start + length) + 1 || wholeLines;
      const fault = this.#parse(text.slice(start, end), options);
      // A fault in a later row is met again when that row is the first.
      if (this.#at > start) return true;
      // A quote in the middle of a cell, as in 5" disk, is text. Relaxed for good, it would let a lost quote join rows.
      if (fault === 'INVALID_OPENING_QUOTE' && !options.relax_quotes) options = { relax_quotes: true, to: 1 };
      else if (fault !== 'CSV_QUOTE_NOT_CLOSED')
        return this.#refuse('A quoted cell is not closed, or has text after its closing quote.');
      else if (end < wholeLines) length *= 16;
      else return isLast && this.#refuse('A quote is opened and never closed.');
    }
  }

  /** Passes on the rows before the first fault, and returns its code. */
  #parse(lines: string, options: Options): string | undefined {
    const rows: string[][] = [];
    let fault: string | undefined;
    try {
      const { delimiter } = this.#dialect;
      const on_record = (cells: string[]): undefined => void rows.push(cells);
      parse(lines, { delimiter, record_delimiter: '\n', trim: true, relax_column_count: true, on_record, ...options });
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      fault = error.code;
    }
    for (const cells of rows) {
      const count = cells.reduce((sum, cell) => sum + breaksIn(cell), 1);
      this.#pass(cells, count, this.#afterLines(count));
    }
    return fault;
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

function breaksIn(cell: string): number {
  let count = 0;
  for (let at = cell.indexOf('\n'); at >= 0; at = cell.indexOf('\n', at + 1)) count++;
  return count;
}
