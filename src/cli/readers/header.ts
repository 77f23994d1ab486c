// Finds a table's delimiter and header in its first lines. The columns that the flags name are the evidence.

import { describe } from '../../engine/util/errors.js';
import { usageError } from '../flags.js';
import { CellReader, type Dialect, isEmptyRow } from './cells.js';
import { listed, placesOf } from './names.js';
import { namedColumns, type Plan } from './plan.js';
import { badInput } from './reader.js';

export interface Header {
  readonly dialect: Dialect;
  /** An unnamed column is `''`. */
  readonly names: readonly string[];
  /** The rows are on the lines after this one. */
  readonly line: number;
  /** Whether anything above it is left out. */
  readonly hasTitle: boolean;
}

interface Row {
  readonly cells: string[];
  readonly line: number;
}

/** The first lines, as one delimiter cuts them. */
interface Reading {
  readonly dialect: Dialect;
  readonly rows: Row[];
  readonly faults: { message: string; line: number }[];
}

const DELIMITERS = [',', '\t', ';', '|'];
const SEARCHED_LINES = 50;
const LONG_SAMPLE = 64 * 1024;
/** Excel's way to name the delimiter. */
const SEP_LINE = /^"?sep=(.)"?[ \t,;]*\n/i;

export function findHeader(file: string, text: string, plan: Plan, prefersTabs: boolean): Header {
  const stated = SEP_LINE.exec(text)?.[1];
  const given = plan.delimiter ?? (plan.format === 'tsv' ? '\t' : stated);
  const delimiters = given !== undefined ? [given] : prefersTabs ? ['\t', ...DELIMITERS] : DELIMITERS;
  const lines = text.split('\n', (plan.headerLine ?? 0) + SEARCHED_LINES + 1);
  const top = `${lines.slice(0, -1).join('\n')}\n`;
  const skipped = plan.headerLine === undefined ? Number(stated !== undefined) : plan.headerLine - 1;
  const { quotes, escapes, comment } = plan;
  const readings = delimiters.map((delimiter) => readingOf(top, { delimiter, quotes, escapes, comment }, skipped));

  const header =
    plan.columns === undefined
      ? (fitting(readings, plan) ?? likeliest(file, readings, plan))
      : named(readings, plan.columns, plan.headerLine ?? skipped);
  const missing = firstMissing(header, plan);
  if (plan.key.length > 0 && missing === undefined) return header;
  const fault =
    plan.key.length > 0 ? `${file} has no column ${describe(missing)}` : `Name the key of ${file} with --key`;
  const names = listed(header.names.filter(Boolean));
  if (plan.columns !== undefined) throw usageError(`${fault}. The columns are ${names}.`);
  const otherwise = 'If that is no header, see --header-line, --columns, --delimiter and --format lines.';
  throw usageError(`${fault}. The columns on line ${header.line} are ${names}. ${otherwise}`);
}

/** Whether the quotes in these lines make sense if a backslash escapes them, and only then. */
export function showsEscapes(text: string, { dialect }: Header): boolean {
  if (dialect.escapes || !text.includes('\\"')) return false;
  const faultsWith = (escapes: boolean): number => readingOf(text, { ...dialect, escapes }, 0).faults.length;
  // The text may end within a row.
  return faultsWith(true) < Math.min(faultsWith(false), 1 + Number(text.length > LONG_SAMPLE));
}

/** The rows after line `skipped` that have anything in them. */
export function readingOf(text: string, dialect: Dialect, skipped: number): Reading {
  const reading: Reading = { dialect, rows: [], faults: [] };
  new CellReader(dialect, {
    row: (cells, line) => line > skipped && !isEmptyRow(cells) && reading.rows.push({ cells, line }),
    refuse: (error, line) => line > skipped && reading.faults.push({ message: error.message, line }),
  }).read(text, true);
  return reading;
}

/** Titles are narrower than the header, or set off by an empty row. Any other row above it could be data. */
function candidatesIn({ dialect, rows, faults }: Reading, { headerLine }: Plan): Header[] {
  const headers: Header[] = [];
  let widest = 0;
  for (const [index, { cells, line }] of rows.entries()) {
    const isSetOff = index > 0 && line > rows[index - 1].line + 1 && !rows[index - 1].cells.join().includes('\n');
    if (headerLine === undefined ? filled(cells) > widest || isSetOff : line === headerLine) {
      const hasTitle = headerLine === undefined && (index > 0 || faults[0]?.line < line);
      headers.push({ dialect, names: cells.map((cell) => cell.trim()), line, hasTitle });
    }
    widest = Math.max(widest, filled(cells));
  }
  return headers;
}

/** The widest row that has the columns asked for. A first column of row numbers often has no name, and counts too. */
function fitting(readings: readonly Reading[], plan: Plan): Header | undefined {
  const headers = readings.flatMap((reading) => candidatesIn(reading, plan));
  const complete = headers.filter((header) => firstMissing(header, plan) === undefined);
  return plan.key.length > 0 && complete.length > 0 ? best(complete, ({ names }) => filled(names.slice(1))) : undefined;
}

/** With the names given, only the delimiter is left to find. */
function named(readings: readonly Reading[], names: readonly string[], line: number): Header {
  const { dialect } = best(readings, ({ rows }) => rows.filter(({ cells }) => cells.length === names.length).length);
  return { dialect, names, line, hasTitle: false };
}

/** With no row that has the columns asked for: the one above the most rows of its own width. */
function likeliest(file: string, readings: readonly Reading[], plan: Plan): Header {
  const scored = readings.flatMap((reading) =>
    candidatesIn(reading, plan).map((header) => {
      const { names, line } = header;
      const alike = reading.rows.filter((row) => row.line >= line && row.cells.length === names.length);
      return { header, reading, score: filled(names) > 1 ? alike.length : 0 };
    }),
  );
  const found = scored.length > 0 ? best(scored, ({ score }) => score) : undefined;
  const [fault] = (found?.reading ?? readings[0]).faults;
  if (fault !== undefined && !(found && found.header.line < fault.line)) {
    throw badInput(`${file}, line ${fault.line}: ${fault.message}`);
  }
  if (found !== undefined) return found.header;
  throw badInput(
    `${file} has no header ${plan.headerLine ? `on line ${plan.headerLine}` : `in its first ${SEARCHED_LINES} lines`}.`,
  );
}

function firstMissing({ names }: Header, plan: Plan): string | undefined {
  return namedColumns(plan).find((name) => placesOf(name, names).length === 0);
}

function filled(cells: readonly string[]): number {
  return cells.filter(Boolean).length;
}

/** The first of the highest score. */
function best<T>(items: readonly T[], score: (item: T) => number): T {
  return items.reduce((leader, item) => (score(item) > score(leader) ? item : leader));
}
