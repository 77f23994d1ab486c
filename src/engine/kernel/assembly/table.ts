// Turns the plain lines in a block of a table into records. The others are hard, and are left to the caller, who reads
// them with care: those that this cannot cut or convert, and those that may be no rows at all, such as totals.

import { AS_TEXT, MIN_STRETCH_LINES } from '../protocol';
import { LF, SPACE } from './ascii';
import { allocate, commonPrefix, copy, isAscii } from './bytes';
import { JsonLine } from './json-line';
import { Cell, isBreak, nextLine, TableLine } from './table-line';
import { NO_PART, TableRecord } from './table-record';
import { WordSet } from './word-set';

/** A stretch ends once its records take so much, which a memtable then absorbs in one go. */
const STRETCH_BYTES: usize = 128 * 1024;

/** Plain lines that follow one another. Places are counted from the start of the text, or of the records. */
@unmanaged
class Stretch {
  textStart: u32 = 0;
  textEnd: u32 = 0;
  recordsEnd: u32 = 0;
  lines: u32 = 0;
  records: u32 = 0;
  omitted: u32 = 0;
}

@unmanaged
export class Table {
  // The caller reads these five straight from memory.
  text: usize;
  records: usize;
  stretches: usize;
  /** The keys that are not ASCII, a line for each. The caller can tell if they are in Unicode's normal form. */
  otherKeys: usize;
  otherKeysEnd: usize = 0;

  line: TableLine = changetype<TableLine>(0);
  /** If the lines are JSON, this cuts them, and the rules below do not apply. */
  json: JsonLine = changetype<JsonLine>(0);
  record: TableRecord = changetype<TableRecord>(0);
  /** A line is hard if its key, or its first cell that is not blank, is one of these. */
  labels: WordSet = changetype<WordSet>(0);
  /** It is also hard if such a cell begins with this word and a space, or ends with a space and this word. */
  affixLength: usize = 0;
  affixes: WordSet = new WordSet(1);
  /** It is hard if any cell that the value takes is one of these. */
  missing: WordSet = changetype<WordSet>(0);
  comment: usize = 0;
  commentLength: usize = 0;
  minCells: u32 = 0;
  /** Cells beyond this many have to be blank. */
  width: u32 = 0;
  allowsEmptyKeys: bool = false;

  constructor(
    public length: usize,
    recordsBytes: usize,
  ) {
    this.text = allocate(length);
    this.records = allocate(recordsBytes);
    this.stretches = allocate((length / MIN_STRETCH_LINES + 1) * offsetof<Stretch>());
    this.otherKeys = allocate(2 * length);
  }

  /** Returns how many stretches there are. The block's first and last lines may be parts of lines, and are in none. */
  split(): u32 {
    let end = this.text + this.length;
    store<u8>(end, 0);
    while (end > this.text && !isBreak(load<u8>(end - 1))) end--;
    let count: u32 = 0;
    let out = this.records;
    this.otherKeysEnd = this.otherKeys;
    for (let at = end > this.text ? nextLine(this.text) : end; at < end; ) {
      const stretch = changetype<Stretch>(this.stretches + count * offsetof<Stretch>());
      const isFull = this.fill(stretch, at, end, out);
      if (stretch.lines >= <u32>MIN_STRETCH_LINES) {
        out = this.records + stretch.recordsEnd;
        count++;
      }
      at = isFull ? this.text + stretch.textEnd : nextLine(this.text + stretch.textEnd);
    }
    return count;
  }

  /** Returns false if it stopped at a hard line. */
  private fill(stretch: Stretch, at: usize, end: usize, out: usize): bool {
    const line = this.line;
    const outEnd = out + STRETCH_BYTES;
    stretch.textStart = at - this.text;
    stretch.lines = stretch.records = stretch.omitted = 0;
    for (; at < end && (out < outEnd || stretch.lines < <u32>MIN_STRETCH_LINES); at = line.end) {
      const next = this.cut(at) ? this.record.write(out) : 0;
      if (next === 0 || !this.noteOtherKeys()) break;
      stretch.lines++;
      stretch.records += <u32>(next !== out);
      stretch.omitted += this.record.omitted;
      out = next;
    }
    stretch.textEnd = at - this.text;
    stretch.recordsEnd = out - this.records;
    return at === end || (out >= outEnd && stretch.lines >= <u32>MIN_STRETCH_LINES);
  }

  private cut(start: usize): bool {
    if (changetype<usize>(this.json) !== 0) return this.json.cut(start);
    return this.line.cut(start) && (this.line.isWhole || this.isRow(start));
  }

  /** Whether the line at `start`, which has been cut, raises no doubt. */
  private isRow(start: usize): bool {
    const line = this.line;
    if (line.count < this.minCells || (line.count > this.width && line.cell(this.width).length > 0)) return false;
    const firstStart = line.cell(0).start;
    if (this.isComment(start) || (firstStart !== start && this.isComment(firstStart))) return false;
    let first: u32 = 0;
    while (line.cell(first).length === 0) if (++first === line.count) return false;
    if (this.isLabel(line.cell(first))) return false;
    for (let part = this.record.key; part !== NO_PART; part = part.next) {
      const cell = line.cell(part.column);
      if (cell.length === 0 ? !this.allowsEmptyKeys : part.column !== first && this.isLabel(cell)) return false;
    }
    if (changetype<usize>(this.missing) === 0) return true;
    for (let part = this.record.value; part !== NO_PART; part = part.next) {
      const cell = line.cell(part.column);
      if (this.missing.has(cell.start, cell.length)) return false;
    }
    return true;
  }

  private isComment(at: usize): bool {
    const length = this.commentLength;
    return length > 0 && commonPrefix(at, this.comment, length) === length;
  }

  private isLabel(cell: Cell): bool {
    const length = this.affixLength;
    if (this.labels.has(cell.start, cell.length)) return true;
    if (cell.length <= length) return false;
    const begins = load<u8>(cell.start + length) === SPACE && this.affixes.has(cell.start, length);
    const last = cell.start + cell.length - length;
    return begins || (load<u8>(last - 1) === SPACE && this.affixes.has(last, length));
  }

  /** Returns false if there is no room for them. */
  private noteOtherKeys(): bool {
    for (let part = this.record.key; part !== NO_PART; part = part.next) {
      const cell = this.line.cell(part.column);
      if (part.reading !== AS_TEXT || isAscii(cell.start, cell.length)) continue;
      if (this.otherKeysEnd + cell.length >= this.otherKeys + 2 * this.length) return false;
      copy(this.otherKeysEnd, cell.start, cell.length);
      store<u8>(this.otherKeysEnd + cell.length, LF);
      this.otherKeysEnd += cell.length + 1;
    }
    return true;
  }
}
