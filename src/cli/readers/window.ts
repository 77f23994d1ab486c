import { RunfoldError } from '../../engine/util/errors.js';
import { formatBytes } from '../terminal/units.js';
import { textOf } from './decode.js';
import type { RowReader } from './reader.js';

/** A longer row is looked at again only once the text has doubled, and not for each chunk of it. */
const SHORT_ROW = 64 * 1024;

/** Gives a reader the text of a file as it comes, and keeps the part of a row that the reader has left. */
export class TextWindow {
  #text = '';
  #leftLength = 0;

  constructor(
    private readonly file: string,
    private readonly reader: RowReader,
    private readonly maxRow: number,
  ) {}

  /** Whether what comes next is the start of a row, provided that it is the start of a line. */
  get isEmpty(): boolean {
    return this.#text === '';
  }

  take(bytes: Buffer): void {
    this.#text += textOf(bytes);
    if (this.#leftLength > SHORT_ROW && this.#text.length <= Math.min(2 * this.#leftLength, this.maxRow)) return;
    this.#text = this.#text.slice(this.reader.read(this.#text, false));
    this.#leftLength = this.#text.length;
    if (this.#leftLength > this.maxRow) throw tooLong(this.file, this.reader.line, this.maxRow, this.#text);
  }

  end(): void {
    this.reader.read(this.isEmpty || this.#text.endsWith('\n') ? this.#text : `${this.#text}\n`, true);
  }
}

export function tooLong(file: string, line: number, limit: number, row: string): RunfoldError {
  const isInQuotes = row.includes('\n') && !/^\s*[[{]/.test(row);
  const fault = isInQuotes
    ? 'A quote is still open after'
    : `The ${row.includes('\n') ? 'value' : 'line'} goes on past`;
  const remedy = isInQuotes
    ? 'If quotes are plain text in this file, add --no-quotes. If the row is so long, --max-row raises the limit.'
    : '--max-row raises it.';
  const message = `${file}, line ${line}: ${fault} ${formatBytes(limit)}, the limit for one row. ${remedy}`;
  return new RunfoldError('RUNFOLD_TOO_LARGE', message);
}
