// One file, from its bytes to its rows:
//
//   bytes ─▶ decode ─▶ blocks ─▶ the kernel, on a thread ─▶ plain lines, as records
//               │                    │ hard lines
//               └─ other layouts ────┴─▶ window ─▶ a reader of tables, lines or JSON ─▶ pairs

import { PART_BYTES, Stretch, type TableLayout, type TableSplitter } from '../../engine/bulk/table-splitter.js';
import type { Input } from './bytes.js';
import { inSlices, Preview, slicesOf } from './chunks.js';
import { decode } from './decode.js';
import { findHeader, showsEscapes } from './header.js';
import { JsonRows } from './json-rows.js';
import { jsonReaderFor } from './json-texts.js';
import { LineReader } from './lines.js';
import type { Plan } from './plan.js';
import type { RowReader, Sink } from './reader.js';
import { TableReader } from './table.js';
import { TextWindow, tooLong } from './window.js';

const MIB = 1024 * 1024;
const MAX_TABLE_ROW = 16 * MIB;
/** Room for the largest value, in base64. */
const MAX_JSON_ROW = 96 * MIB;
/** So much is looked at for the format, the header and the decimal mark. */
const SAMPLE_LENGTH = 256 * 1024;

/** Passes rows to `sink`, and yields after every few of them. Once the sink `takesRecords`, it yields plain lines instead. */
export async function* readFile(
  input: Input,
  plan: Plan,
  sink: Sink & { readonly takesRecords: boolean },
  splitter: TableSplitter,
): AsyncGenerator<Stretch | undefined> {
  const onGuess = (): void => sink.warn('It is not UTF-8, and is read as Windows-1252. --encoding names another.');
  const { head, chunks } = await input.open();
  const preview = new Preview(decode(chunks, head, plan.encoding, onGuess));
  await preview.fill(SAMPLE_LENGTH);
  const start = plan.format === 'lines' ? preview.text : preview.text.trim();
  if (preview.isWhole && start === '') return sink.warn('It is empty.');

  const format = formatOf(input.name, plan, start);
  const maxRow = plan.maxRow ?? (format === 'json' ? MAX_JSON_ROW : MAX_TABLE_ROW);
  splitter.expect(input.size ?? 0);
  const reader = await readerFor(input.name, format, preview, maxRow, plan, sink);
  const window = new TextWindow(input.name, reader, maxRow);
  const pieces = reader.layout
    ? splitter.split(inSlices(preview.chunks(), PART_BYTES), () => reader.layout as TableLayout)
    : preview.chunks();
  let passedBytes = 0;
  const pass = ({ length }: Buffer): void => {
    passedBytes += length;
    input.shareDone = passedBytes / Math.max(preview.bytes, 1);
  };
  for await (const piece of pieces) {
    // Lines that look plain may lie within a quoted cell.
    if (piece instanceof Stretch && window.isEmpty && reader.line > (reader.headerLine ?? 0) && sink.takesRecords) {
      reader.line += piece.lines;
      pass(piece.text);
      yield piece;
      continue;
    }
    for (const bytes of slicesOf(piece instanceof Stretch ? piece.text : piece, PART_BYTES)) {
      window.take(bytes);
      pass(bytes);
      yield;
    }
  }
  window.end();
  yield;
}

type Format = 'csv' | 'tsv' | 'json' | 'lines';

function formatOf(file: string, { format, comment }: Plan, text: string): Format {
  if (format !== undefined) return format === 'jsonl' ? 'json' : format;
  const start =
    comment === undefined
      ? text
      : text
          .split('\n')
          .filter((line) => !line.startsWith(comment))
          .join('\n');
  const extension = /\.(\w+)(\.gz)?$/.exec(file.toLowerCase())?.[1] ?? '';
  if (['jsonl', 'ndjson', 'json'].includes(extension) || /^(\[\s*)?\{\s*["}]|^\[\s*\]$/.test(start)) return 'json';
  return extension === 'tsv' ? 'tsv' : 'csv';
}

async function readerFor(
  file: string,
  format: Format,
  preview: Preview,
  maxRow: number,
  plan: Plan,
  sink: Sink,
): Promise<RowReader> {
  if (format === 'lines') return new LineReader(sink);
  if (format === 'json') {
    if (plan.skipTotals) sink.warn('--skip-totals is for tables, and leaves out no rows of JSON.');
    return jsonReaderFor(preview.text, plan.comment, new JsonRows(file, plan, sink), sink);
  }
  while (!preview.isWhole && !preview.text.includes('\n')) {
    if (preview.text.length > maxRow) throw tooLong(file, 1, maxRow, preview.text);
    await preview.fill(Math.min(2 * preview.text.length, maxRow) + 1);
  }
  const text = preview.isWhole && !preview.text.endsWith('\n') ? `${preview.text}\n` : preview.text;
  const sample = text.slice(0, text.indexOf('\n', SAMPLE_LENGTH) + 1 || undefined);
  const header = findHeader(file, sample, plan, format === 'tsv');
  if (!showsEscapes(sample, header)) return new TableReader(file, header, sample, plan, sink);
  sink.warn('A backslash escapes its quotes, so it is read as with --escapes.');
  const escaped = { ...plan, escapes: true };
  return new TableReader(file, findHeader(file, sample, escaped, format === 'tsv'), sample, escaped, sink);
}
