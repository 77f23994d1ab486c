// One file, from its bytes to its rows: bytes ─▶ decode ─▶ window ─▶ cells ─▶ table, or ─▶ JSON Lines.

import { RunfoldError } from '../../engine/util/errors.js';
import { formatBytes } from '../terminal/units.js';
import type { Input } from './bytes.js';
import { decode } from './decode.js';
import { findHeader } from './header.js';
import { JsonLinesReader } from './json-lines.js';
import type { Plan, RowReader, Sink } from './reader.js';
import { TableReader } from './table.js';
import { TextWindow } from './window.js';

const MIB = 1024 * 1024;
const MAX_TABLE_ROW = 16 * MIB;
/** Room for the largest value, in base64. */
const MAX_JSON_ROW = 96 * MIB;
/** So much is looked at for the format, the header and the decimal mark. */
const SAMPLE_LENGTH = 256 * 1024;

/** Passes the rows to `sink`, and yields after each stretch of them. */
export async function* readFile(input: Input, plan: Plan, sink: Sink): AsyncGenerator<void> {
  const onGuess = (): void => sink.warn('It is not UTF-8, and is read as Windows-1252. --encoding names another.');
  const window = new TextWindow(decode(input.chunks(), plan.encoding, onGuess));
  await window.fill(SAMPLE_LENGTH);
  if (window.isLast && window.text.trim() === '') return sink.warn('It is empty.');

  const extension = /\.(\w+)(\.gz)?$/.exec(input.name.toLowerCase())?.[1] ?? '';
  const isJson = isJsonLines(plan, extension, window.text);
  const limit = plan.maxRow ?? (isJson ? MAX_JSON_ROW : MAX_TABLE_ROW);
  /** Doubling keeps a long row from being searched once for each chunk of it. */
  const readOn = (line: number): Promise<void> => {
    if (window.text.length > limit) throw tooLong(input.name, line, limit, window.text.includes('\n'));
    return window.fill(Math.min(2 * window.text.length, limit) + 1);
  };
  while (!window.text.includes('\n')) await readOn(1);

  let reader: RowReader;
  if (isJson) reader = new JsonLinesReader(plan, sink);
  else {
    const sample = window.text.slice(0, window.text.indexOf('\n', SAMPLE_LENGTH) + 1 || undefined);
    reader = new TableReader(input.name, findHeader(input.name, sample, plan, extension === 'tsv'), sample, plan, sink);
  }
  for (;;) {
    window.text = window.text.slice(reader.read(window.text, window.isLast));
    yield;
    if (window.isLast) return;
    await readOn(reader.line);
  }
}

function isJsonLines({ format }: Plan, extension: string, start: string): boolean {
  if (format !== undefined) return format === 'jsonl';
  if (['jsonl', 'ndjson', 'json'].includes(extension)) return true;
  return /^\s*(\[\s*)?\{\s*["}]/.test(start);
}

function tooLong(file: string, line: number, limit: number, isQuoted: boolean): RunfoldError {
  const fault = isQuoted ? 'A quote is still open after' : 'The line goes on past';
  const message = `${file}, line ${line}: ${fault} ${formatBytes(limit)}, the limit for one row. --max-row raises it.`;
  return new RunfoldError('RUNFOLD_TOO_LARGE', message);
}
