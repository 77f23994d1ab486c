// Rows of CSV or TSV to keys and values.

import { describe } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';
import { usageError } from '../flags.js';
import { counted } from '../terminal/units.js';
import { CellReader, type CellSink, isEmptyRow } from './cells.js';
import { type Header, readingOf } from './header.js';
import { listed, placesOf } from './names.js';
import { NumberReader } from './numbers.js';
import { BadRow, blankObject, keyFrom, type Plan, type RowReader, type Sink, valueFrom } from './reader.js';

type Cells = readonly string[];

const TOTALS_LABEL = /^((grand )?totals?|sum):?$/i;

export class TableReader implements RowReader, CellSink {
  readonly #file: string;
  readonly #header: Header;
  readonly #sink: Sink;
  readonly #cells: CellReader;
  readonly #numbers: NumberReader;
  readonly #key: (cells: Cells) => Key;
  readonly #value: (cells: Cells) => unknown;
  readonly #minCells: number;
  readonly #maxCells: number;
  #lastCells: Cells = [];
  #lastLine = 0;
  #hasEmptyKeys = false;

  /** `sample` is the start of the file, which shows its habits before the first row is taken. */
  constructor(file: string, header: Header, sample: string, plan: Plan, sink: Sink) {
    const { dialect, names } = header;
    this.#file = file;
    this.#header = header;
    this.#sink = sink;
    this.#cells = new CellReader(dialect, this);
    this.#numbers = new NumberReader(plan.decimal, dialect.delimiter !== ';');

    const placeOf = (name: string): number => this.#placeOf(name);
    const texts = plan.text.map(placeOf);
    const operands = plan.as === 'delta' ? plan.value.map(placeOf).filter((place) => !texts.includes(place)) : [];
    const numbers = plan.number.map(placeOf);
    const valueNumbers = [...numbers, ...operands];
    this.#key = keyFrom(plan.key.map((name) => this.#column(placeOf(name), numbers, false)));
    this.#value = valueFrom(
      plan,
      (name) => this.#column(placeOf(name), valueNumbers, plan.as !== 'delta'),
      () => this.#wholeRow(numbers),
    );

    const rows = readingOf(sample, dialect, header.line).rows.map(({ cells }) => cells);
    this.#minCells = names.findLastIndex(Boolean) + 1;
    // An extra cell, even an empty one, may mean that the others have shifted. Only a delimiter after every row does not.
    const endsInDelimiter = rows.every((cells) => cells.length === names.length + 1 && cells.at(-1) === '');
    this.#maxCells = names.length + Number(endsInDelimiter);
    for (const cells of rows) {
      if (this.#fits(cells)) for (const place of valueNumbers) this.#numbers.learn(cells[place]);
    }
    if (header.hasTitle) sink.warn(`The header is on line ${header.line}. What is above it is left out.`);
  }

  get line(): number {
    return this.#cells.line;
  }

  read(text: string, isLast: boolean): number {
    const length = this.#cells.read(text, isLast);
    if (isLast && isLabelledTotal(this.#lastCells)) {
      this.#sink.warn(`Line ${this.#lastLine} looks like a row of totals, and is read like any other.`);
    }
    return length;
  }

  row(cells: Cells, line: number): void {
    if (line <= this.#header.line || isEmptyRow(cells)) return;
    try {
      if (!this.#fits(cells)) throw this.#wrongWidth(cells);
      if (this.#repeatsHeader(cells)) return void this.#sink.warn(`Line ${line} repeats the header, and is left out.`);
      const key = this.#key(cells);
      if (key === '' || (Array.isArray(key) && key.includes(''))) this.#checkEmptyKey(cells, line);
      this.#sink.add([key, this.#value(cells)], line);
      this.#lastCells = cells;
      this.#lastLine = line;
    } catch (error) {
      this.refuse(error, line);
    }
  }

  refuse(error: unknown, line: number): void {
    if (line > this.#header.line) this.#sink.refuse(error, line);
  }

  /** Empty text is a key like any other, and blanks are worth counting. But it may not be what was meant. */
  #checkEmptyKey(cells: Cells, line: number): void {
    if (isLabelledTotal(cells)) throw new BadRow('It is a row of totals, and has no key.');
    if (!this.#hasEmptyKeys) this.#sink.warn(`A key cell is empty, first on line ${line}. It is read as the text "".`);
    this.#hasEmptyKeys = true;
  }

  #fits(cells: Cells): boolean {
    const { length } = cells;
    if (length <= this.#header.names.length) return length >= this.#minCells;
    return length === this.#maxCells && cells[length - 1] === '';
  }

  #wrongWidth({ length }: Cells): BadRow {
    const { names, dialect } = this.#header;
    const advice = length > names.length ? ` A cell with ${describe(dialect.delimiter)} in it needs quotes.` : '';
    return new BadRow(
      `It has ${counted(length, 'cell')}, and the table has ${counted(names.length, 'column')}.${advice}`,
    );
  }

  /** As after `cat *.csv`. In a table of one column, the name could as well be data. */
  #repeatsHeader(cells: Cells): boolean {
    const { names } = this.#header;
    return cells[0] === names[0] && this.#minCells > 1 && names.every((name, place) => name === cells[place]);
  }

  #placeOf(name: string): number {
    const { names } = this.#header;
    const places = placesOf(name, names);
    if (places.length === 1) return places[0];
    throw this.#alike(places.map((place) => names[place]));
  }

  #alike(names: readonly string[]): Error {
    const rename = `--header-line ${this.#header.line || 1} --columns NAME,NAME,…`;
    return usageError(`${this.#file} has columns of one name: ${listed(names)}. Give them others with ${rename}`);
  }

  #column(place: number, numberPlaces: readonly number[], mayBeEmpty: boolean): (cells: Cells) => unknown {
    if (!numberPlaces.includes(place)) return (cells) => cells[place];
    const numbers = this.#numbers;
    const name = this.#header.names[place];
    return (cells) => (mayBeEmpty && cells[place] === '' ? null : numbers.read(cells[place], name));
  }

  /** A column with no name is `column3`, say, in the rows that have something in it. */
  #wholeRow(numberPlaces: readonly number[]): (cells: Cells) => unknown {
    const given = this.#header.names;
    const names = given.map((name, place) => name || `column${place + 1}`);
    const twice = names.find((name, place) => names.lastIndexOf(name) !== place);
    if (twice !== undefined) throw this.#alike([twice, twice]);
    const columns = names.map((_, place) => this.#column(place, numberPlaces, true));
    const blank = blankObject(given.filter(Boolean));
    return (cells) => {
      const row = { ...blank };
      for (let place = 0; place < names.length; place++) {
        if (given[place] !== '' || cells[place]) row[names[place]] = columns[place](cells);
      }
      return row;
    };
  }
}

function isLabelledTotal(cells: Cells): boolean {
  return TOTALS_LABEL.test(cells.find(Boolean) ?? '');
}
