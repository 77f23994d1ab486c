// Splitting a block of a table. See `Table`. Words and names are in the inbox.

import { allocate, copy } from '../bytes';
import { JsonLine } from '../json-line';
import { Table } from '../table';
import { TableLine } from '../table-line';
import { partOf, TableRecord } from '../table-record';
import { WordSet } from '../word-set';
import { inbox } from './common';

let table = changetype<Table>(0);

/** The caller puts the block at the table's `text`. */
export function beginTable(
  length: usize,
  recordsBytes: usize,
  tag: u32,
  delimiter: u32,
  quote: u32,
  backslash: u32,
  decimalMark: u32,
  width: u32,
  maxCells: u32,
): Table {
  table = new Table(length, recordsBytes);
  table.width = width;
  table.line = new TableLine(delimiter, quote, backslash, maxCells, length);
  table.record = new TableRecord(table.line, tag, decimalMark, table.records + recordsBytes);
  return table;
}

/** `nameLength` is -1 for what is no field. */
export function addPart(
  isKey: bool,
  column: u32,
  reading: i32,
  ifMissing: i32,
  isMember: bool,
  timeMark: u32,
  nameLength: i32,
): void {
  const part = partOf(column, reading, ifMissing, isMember, inbox(), nameLength);
  part.timeMark = timeMark;
  table.record.addPart(part, isKey);
}

/** Says that the lines are JSON, and that the next column is this field. */
export function addJsonField(nameLength: usize, isNumber: bool, mayBeNull: bool): void {
  if (table.line.count === 0) table.json = new JsonLine(table.line, table.length);
  table.json.want(inbox(), nameLength, isNumber, mayBeNull);
}

/** Says which lines are hard. The start of a comment is in the inbox, and the words follow in calls of their own. */
export function watchRows(minCells: u32, allowsEmptyKeys: bool, commentLength: usize, labels: u32, missing: u32): void {
  table.minCells = minCells;
  table.allowsEmptyKeys = allowsEmptyKeys;
  table.comment = allocate(commentLength);
  table.commentLength = commentLength;
  copy(table.comment, inbox(), commentLength);
  table.labels = new WordSet(labels);
  if (missing > 0) table.missing = new WordSet(missing);
}

export function watchShortNumbers(minLength: usize): void {
  table.record.minNumberLength = minLength;
}

export function watchLabel(length: usize): void {
  table.labels.add(inbox(), length);
}

export function watchAffix(length: usize): void {
  table.affixLength = length;
  table.affixes.add(inbox(), length);
}

export function watchMissing(length: usize): void {
  table.missing.add(inbox(), length);
}

export function splitTable(): u32 {
  return table.split();
}
