// Tells a table's rows of data from what else lies among them: totals, comments, more headers, and rows of another width.
// What may be data is read as data, with a warning. The kernel leaves every line that could fail a check here to its caller.

import type { TableRules } from '../../engine/bulk/table-splitter.js';
import { describe } from '../../engine/util/errors.js';
import { counted } from '../terminal/units.js';
import { quoted } from './column.js';
import type { Header } from './header.js';
import type { Plan } from './plan.js';
import { BadFile, BadRow, type Sink } from './reader.js';

type Cells = readonly string[];
type Rules = Pick<TableRules, 'width' | 'minCells' | 'maxCells' | 'allowsEmptyKeys' | 'comment' | 'labels' | 'affix'>;

/** With no key beside it, such a label makes a bad row. */
const PLAIN_TOTAL = /^((grand )?totals?|sum):?$/i;
const TOTALS =
  'total,totals,grand total,grand totals,subtotal,subtotals,sub-total,sub total,sum,summe,gesamt,zwischensumme,totale,totaal,totalt,итого,всего,合計,合计,小計,小计,总计'
    .split(',')
    .flatMap((label) => [label, `${label}:`]);
/** As in "Total Oslo" and "Oslo Total". */
const AFFIX = 'total';
const TOTAL = new RegExp(`^(${TOTALS.join('|')})$|^${AFFIX} | ${AFFIX}$`, 'i');
export const COMMENT = /^(#|\/\/|--(?= ))/;
const MAX_SHOWN = 20;
const SEPARATELY = 'Import tables with different headers as separate files.';

export class RowChecks {
  readonly #names: readonly string[];
  readonly #lowerNames: readonly string[];
  readonly #labels: readonly string[];
  /** The fewest cells that reach every named column, and every column of the key. */
  readonly #namedCells: number;
  readonly #keyCells: number;
  readonly #endsInDelimiter: boolean;
  /** How a comment would begin. A bare # is common in data, unless the file begins with such lines. */
  readonly #comment: string;
  readonly #leftOut = { totals: 0, headers: 0 };

  /** `sample` is the start of the file, and `rows` are those in it. */
  constructor(
    private readonly header: Header,
    private readonly keyPlaces: readonly number[],
    sample: string,
    rows: readonly Cells[],
    private readonly plan: Plan,
    private readonly sink: Sink,
  ) {
    const { names } = header;
    this.#names = names;
    this.#lowerNames = names.map((name) => name.toLowerCase());
    this.#labels = [...new Set([...TOTALS, ...names.filter(Boolean)].flatMap(spellingsOf))];
    this.#namedCells = names.findLastIndex(Boolean) + 1;
    this.#keyCells = Math.max(...keyPlaces) + 1;
    this.#endsInDelimiter = rows.every((cells) => cells.length === names.length + 1 && cells.at(-1) === '');
    this.#comment = (header.hasTitle ? COMMENT.exec(sample)?.[0] : undefined) ?? '# ';
  }

  /** Once it has warned of something, the kernel need not stop for that again. */
  get rules(): Rules {
    const { plan, sink } = this;
    const width = this.#names.length;
    const shortest = plan.ragged ? this.#keyCells : sink.hasWarned('short') ? Math.max(this.#keyCells, 2) : Infinity;
    return {
      width,
      minCells: Math.min(this.#namedCells, shortest),
      maxCells: width + Number(this.#endsInDelimiter || plan.ragged === true),
      allowsEmptyKeys: sink.hasWarned('empty key'),
      comment: plan.comment ?? (sink.hasWarned('comment') ? '' : this.#comment),
      labels: this.#labels,
      affix: AFFIX,
    };
  }

  hasUsualWidth(cells: Cells): boolean {
    const width = this.#names.length;
    if (cells.length <= width) return cells.length >= this.#namedCells;
    return this.#endsInDelimiter && cells.length === width + 1 && cells[width] === '';
  }

  /** Returns false for a row that is to be left out, and throws for a bad one. */
  admit(cells: Cells, lines: number): boolean {
    const { sink } = this;
    const first = cells[0] || (cells.find(Boolean) as string);
    const total = TOTAL.test(first) ? first : this.#keyCell(cells, (cell) => cell !== first && TOTAL.test(cell));
    if (total !== undefined && this.plan.skipTotals)
      return this.#leaveOut('totals', `(${describe(total)}) is left out as a total.`);
    if (this.#repeatsHeader(cells)) return this.#leaveOut('headers', 'repeats the header, and is left out.');
    if (!this.hasUsualWidth(cells)) this.#checkWidth(cells);
    if (total !== undefined && PLAIN_TOTAL.test(first) && this.#hasEmptyKey(cells))
      throw new BadRow('It is a row of totals, and has no key.', '--skip-totals leaves out such rows.');
    if (total !== undefined && !sink.hasWarned('totals')) {
      const doubt = `${describe(total)} looks like a row of totals, and is read like any other.`;
      sink.warnOnce('totals', `${doubt} If it is one, --skip-totals leaves out such rows.`);
    }
    if (lines > 1) this.#checkJoinedRows(cells);
    return true;
  }

  /** For a row that has been read as data. */
  warnOfDoubts(cells: Cells): void {
    // Empty text is a key like any other, and blanks are worth counting. But it may not be what was meant.
    if (this.#hasEmptyKey(cells))
      this.sink.warnOnce(
        'empty key',
        `A key cell is empty, first on line ${this.sink.line}. It is read as the text "".`,
      );
    if (this.plan.comment === undefined && cells[0].startsWith(this.#comment)) {
      this.sink.warnOnce('comment', `It looks like a comment, and is read as a row. ${commentRemedy(cells[0])}`);
    } else if (this.#keyCell(cells, (cell) => this.#isName(cell)) !== undefined && this.#namesIn(cells) > 1) {
      this.sink.warnOnce('header', `It looks like a second header, and is read as a row. ${SEPARATELY}`);
    }
  }

  /** The real cause, if a bad row is no row at all. */
  explain(error: unknown, cells: Cells): unknown {
    if (!(error instanceof BadRow)) return error;
    if (COMMENT.test(cells[0]) && (cells[0].startsWith(this.#comment) || cells.length === 1)) {
      return new BadRow('It looks like a comment.', commentRemedy(cells[0]));
    }
    const hasOwnName = this.keyPlaces.some((place) => cells[place]?.toLowerCase() === this.#lowerNames[place]);
    if (this.#namedCells < 2 || (!hasOwnName && this.#namesIn(cells) < 2)) return error;
    const isMoved = cells.some((cell, place) => this.#isName(cell) && cell.toLowerCase() !== this.#lowerNames[place]);
    if (isMoved) return new BadFile(`It is a second header, with the columns in other places. ${SEPARATELY}`);
    return new BadRow('It looks like a second header, with other columns.', SEPARATELY);
  }

  #keyCell(cells: Cells, matches: (cell: string) => boolean): string | undefined {
    for (const place of this.keyPlaces) if (place < cells.length && matches(cells[place])) return cells[place];
    return undefined;
  }

  #isName(cell: string): boolean {
    return (
      cell !== '' &&
      this.#names.some((name, at) => name.length === cell.length && this.#lowerNames[at] === cell.toLowerCase())
    );
  }

  #namesIn(cells: Cells): number {
    return new Set(cells.filter((cell) => this.#isName(cell))).size;
  }

  /** As after `cat *.csv`. In a table of one column, the name could as well be data. */
  #repeatsHeader(cells: Cells): boolean {
    if (cells[0].length !== this.#names[0].length || this.#namedCells < 2) return false;
    return this.#lowerNames.every((name, place) => name === (cells[place] ?? '').toLowerCase());
  }

  #leaveOut(kind: 'totals' | 'headers', what: string): false {
    const { sink } = this;
    if (++this.#leftOut[kind] <= MAX_SHOWN) sink.warn(`Line ${sink.line} ${what}`);
    else if (this.#leftOut[kind] === MAX_SHOWN + 1) sink.warn(`More ${kind} are left out.`);
    return false;
  }

  #hasEmptyKey(cells: Cells): boolean {
    return this.#keyCell(cells, (cell) => cell === '') !== undefined;
  }

  /** Spreadsheets leave out blank cells at the end of a row, and add some. With --skip-bad, such rows may be the junk that it is for. */
  #checkWidth(cells: Cells): void {
    const { plan, sink } = this;
    const { delimiter } = this.header.dialect;
    const width = this.#names.length;
    const fault = `It has ${counted(cells.length, 'cell')}, and the table has ${counted(width, 'column')}.`;
    if (cells.length < this.#keyCells) throw new BadRow(fault);
    const isLong = cells.length > width;
    const isShifted = isLong && (cells.slice(width).some(Boolean) || (!plan.ragged && hasCutNumber(cells, delimiter)));
    if (isShifted) {
      const isEscaped = !plan.escapes && cells.some((cell) => cell.endsWith('\\'));
      const remedy = isEscaped ? 'is written after a backslash, add --escapes' : 'is in a cell, that cell needs quotes';
      throw new BadRow(fault, `If ${describe(delimiter)} ${remedy}.`);
    }
    if (plan.ragged) return;
    const reading = isLong ? 'only ends in delimiters' : 'only lacks blank cells at its end';
    if (plan.skipBad || cells.length === 1 || COMMENT.test(cells[0])) {
      throw new BadRow(`${fault} If it ${reading}, --ragged reads such rows.`);
    }
    sink.warnOnce(
      isLong ? 'long' : 'short',
      `${fault} It is read as a row that ${reading}. --ragged says that this is right.`,
    );
  }

  /** Two stray quotes make one cell of all that lies between them. */
  #checkJoinedRows(cells: Cells): void {
    const { delimiter, quotes } = this.header.dialect;
    if (!quotes || this.sink.hasWarned('joined')) return;
    const lines = cells.join(delimiter).split('\n').filter(Boolean);
    if (lines.length < 2 || lines.some((line) => line.split(delimiter).length < this.#namedCells)) return;
    const doubt = `Quotes join it with the next ${counted(lines.length - 1, 'line')}, though each looks like a row.`;
    this.sink.warnOnce('joined', `${doubt} If quotes are plain text in this file, add --no-quotes.`);
  }
}

export function commentRemedy(line: string): string {
  return `To leave out comments, add --comment ${quoted(COMMENT.exec(line)?.[0] ?? '#')}.`;
}

/** As 1,234 is without its quotes. */
function hasCutNumber(cells: Cells, delimiter: string): boolean {
  return delimiter === ',' && /(^|,)[^\w,]*\d{1,3},\d{3}(\.\d+)?,/.test(cells.join());
}

/** The kernel ignores the case of ASCII letters alone. */
function spellingsOf(word: string): string[] {
  if (/^[ -~]*$/.test(word)) return [word];
  return [word, word.toLowerCase(), word.toUpperCase(), word[0].toUpperCase() + word.slice(1).toLowerCase()];
}
