// Cuts one line of a table into cells, as cli/readers/cells.ts would. It gives up on whatever is rare or may go on in the
// next line, so each line can be cut with no knowledge of those before it.

import { NO_BYTE } from '../protocol';
import { BACKSLASH, LF, QUOTE, SPACE, TAB } from './ascii';
import { allocate } from './bytes';

const CR: u32 = 0x0d;
/** The two bytes of \N, which databases write for a null. */
export const ESCAPED_NULL: u32 = 0x4e5c;

@unmanaged
export class Cell {
  start: usize = 0;
  length: usize = 0;
}

@unmanaged
export class TableLine {
  /** How many cells the last line had, and where the next line starts. */
  count: u32 = 0;
  end: usize = 0;
  private cells: usize;
  /** Holds the cells whose doubled quotes have been made single. */
  private unquoted: usize;
  private unquotedEnd: usize = 0;

  /** `quote` and `backslash` are NO_BYTE where they are plain text. */
  constructor(
    private delimiter: u32,
    private quote: u32,
    private backslash: u32,
    private maxCells: u32,
    maxBytes: usize,
  ) {
    this.cells = allocate(maxCells * offsetof<Cell>());
    this.unquoted = allocate(maxBytes);
  }

  get isWhole(): bool {
    return this.delimiter === NO_BYTE;
  }

  /** One that the line lacks is blank. */
  cell(column: u32): Cell {
    const cell = changetype<Cell>(this.cells + column * offsetof<Cell>());
    if (column >= this.count) cell.start = cell.length = 0;
    return cell;
  }

  /** Needs a line break ahead. Returns false for a hard line. */
  cut(start: usize): bool {
    return (ASC_FEATURE_SIMD && this.cutBare(start)) || this.cutAny(start);
  }

  /** Most lines have no quotes and nothing to trim, and all their delimiters in sixteen bytes are found at once. */
  private cutBare(start: usize): bool {
    if (ASC_FEATURE_SIMD) {
      const delimiter = i8x16.splat(<i8>this.delimiter);
      const quote = i8x16.splat(<i8>this.quote);
      const backslash = i8x16.splat(<i8>this.backslash);
      const cellsEnd = this.cells + this.maxCells * offsetof<Cell>();
      let cell = this.cells;
      let mayNeedTrimming = false;
      for (let at = start; ; at += 16) {
        const bytes = v128.load(at);
        const marks = v128.or(i8x16.eq(bytes, quote), i8x16.eq(bytes, backslash));
        const delimiters = i8x16.bitmask(i8x16.eq(bytes, delimiter)) & (this.isWhole ? 0 : -1);
        const stops = i8x16.bitmask(v128.or(i8x16.le_u(bytes, i8x16.splat(<i8>CR)), marks)) & ~delimiters;
        for (let ends = (delimiters | stops) & (stops ^ (stops - 1)); ends !== 0; ends &= ends - 1) {
          if (cell === cellsEnd) return false;
          const end = at + ctz(ends);
          changetype<Cell>(cell).start = start;
          changetype<Cell>(cell).length = end - start;
          // As signed bytes, those beyond ASCII are below the space too.
          if (min<i32>(load<i8>(start), load<i8>(end - 1)) <= <i32>SPACE && end > start) mayNeedTrimming = true;
          cell += offsetof<Cell>();
          start = end + 1;
        }
        if (stops !== 0) break;
      }
      this.count = (cell - this.cells) / offsetof<Cell>();
      this.end = afterBreak(start - 1);
      return isBreak(load<u8>(start - 1)) && (!mayNeedTrimming || this.isWhole || this.isTrimmed());
    }
    return false;
  }

  private isTrimmed(): bool {
    for (let column: u32 = 0; column < this.count; column++) {
      const cell = this.cell(column);
      if (cell.length > 0 && (load<u8>(cell.start) === SPACE || lastByteOf(cell) === SPACE)) return false;
      if (mayHaveOtherSpace(cell)) return false;
    }
    return true;
  }

  private cutAny(start: usize): bool {
    let at = start;
    let hasInnerQuote = false;
    this.unquotedEnd = this.unquoted;
    for (this.count = 0; this.count < this.maxCells; at++) {
      const cell = changetype<Cell>(this.cells + this.count++ * offsetof<Cell>());
      if (!this.isWhole) at = this.afterBlanks(at);
      cell.start = at;
      if (load<u8>(at) === QUOTE && this.quote === QUOTE) {
        at = this.cutQuoted(cell);
        if (at === 0) return false;
      } else if (this.backslash === BACKSLASH && load<u16>(at) === ESCAPED_NULL) {
        cell.length = 0;
        at += 2;
      } else {
        for (at = this.nextSpecial(at); this.isText(load<u8>(at)); at = this.nextSpecial(at + 1)) {
          if (load<u8>(at) === QUOTE) hasInnerQuote = true;
        }
        cell.length = at - cell.start;
        while (!this.isWhole && cell.length > 0 && this.isBlank(lastByteOf(cell))) cell.length--;
      }
      if (!this.isWhole && mayHaveOtherSpace(cell)) return false;
      if (isBreak(load<u8>(at))) {
        this.end = afterBreak(at);
        return !hasInnerQuote || this.unquotedEnd === this.unquoted;
      }
      if (load<u8>(at) !== this.delimiter) return false;
    }
    return false;
  }

  /** Returns where the blanks after the closing quote end, or 0. */
  private cutQuoted(cell: Cell): usize {
    let isDoubled = false;
    let at = this.nextSpecial(++cell.start);
    for (; load<u8>(at) !== QUOTE || load<u8>(at, 1) === QUOTE; at = this.nextSpecial(at + 1)) {
      const byte = <u32>load<u8>(at);
      if (byte === QUOTE) {
        isDoubled = true;
        at++;
      } else if (byte !== this.delimiter && byte !== TAB) return 0;
    }
    cell.length = at - cell.start;
    if (isDoubled) this.unquote(cell);
    return this.afterBlanks(at + 1);
  }

  private unquote(cell: Cell): void {
    let to = this.unquotedEnd;
    for (let from = cell.start; from < cell.start + cell.length; from += load<u8>(from) === QUOTE ? 2 : 1) {
      store<u8>(to++, load<u8>(from));
    }
    cell.start = this.unquotedEnd;
    cell.length = to - cell.start;
    this.unquotedEnd = to;
  }

  /** The next delimiter, quote, backslash or control character up to CR. */
  private nextSpecial(at: usize): usize {
    if (ASC_FEATURE_SIMD) {
      let found = 0;
      for (; found === 0; at += 16) {
        const bytes = v128.load(at);
        const ends = v128.or(i8x16.le_u(bytes, i8x16.splat(<i8>CR)), i8x16.eq(bytes, i8x16.splat(<i8>this.delimiter)));
        const quotes = i8x16.eq(bytes, i8x16.splat(<i8>this.quote));
        found = i8x16.bitmask(v128.or(ends, v128.or(quotes, i8x16.eq(bytes, i8x16.splat(<i8>this.backslash)))));
      }
      return at - 16 + ctz(found);
    }
    while (!this.isSpecial(load<u8>(at))) at++;
    return at;
  }

  private isSpecial(byte: u32): bool {
    return byte <= CR || byte === this.delimiter || byte === this.quote || byte === this.backslash;
  }

  /** Whether a special byte stands for itself in a cell that has no quotes around it. */
  private isText(byte: u32): bool {
    return byte !== this.delimiter && (byte === TAB || byte === QUOTE);
  }

  private isBlank(byte: u32): bool {
    return byte <= SPACE && (byte === SPACE || byte === TAB) && byte !== this.delimiter;
  }

  private afterBlanks(at: usize): usize {
    while (this.isBlank(load<u8>(at))) at++;
    return at;
  }
}

export function isBreak(byte: u32): bool {
  return byte === LF || byte === CR;
}

/** Where the line after the one at `at` starts. */
export function nextLine(at: usize): usize {
  while (!isBreak(load<u8>(at))) at++;
  return afterBreak(at);
}

function afterBreak(at: usize): usize {
  return at + (load<u16>(at) === ((LF << 8) | CR) ? 2 : 1);
}

function lastByteOf(cell: Cell): u32 {
  return load<u8>(cell.start + cell.length - 1);
}

/** Whether it begins or ends with a character beyond ASCII that JavaScript trims, or with a near neighbour of one. */
function mayHaveOtherSpace(cell: Cell): bool {
  if (cell.length === 0 || (load<u8>(cell.start) | lastByteOf(cell)) < 0x80) return false;
  let last = cell.start + cell.length - 1;
  while ((load<u8>(last) & 0xc0) === 0x80) last--;
  return mayBeSpace(cell.start) || mayBeSpace(last);
}

function mayBeSpace(at: usize): bool {
  const two = bswap<u16>(load<u16>(at));
  const third = load<u8>(at, 2);
  if (two === 0xe280) return third <= 0x8a || third >= 0xa8;
  return two === 0xc2a0 || two === 0xe19a || two === 0xe281 || (two === 0xe380 && third === 0x80) || two === 0xefbb;
}
