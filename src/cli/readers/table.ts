// Rows of CSV or TSV to keys and values.

import type { Part, TableLayout } from '../../engine/bulk/table-splitter.js';
import type { Key } from '../../index.js';
import { usageError } from '../flags.js';
import { CellReader, type CellSink, isEmptyRow } from './cells.js';
import { Column, type Setting } from './column.js';
import { type Header, readingOf } from './header.js';
import { listed, placesOf } from './names.js';
import { NumberReader } from './numbers.js';
import { keyFrom, valueFrom } from './pairs.js';
import { type Field, fieldsOf, namedColumns, type Plan } from './plan.js';
import type { BadRow, RowReader, Sink } from './reader.js';
import { RowChecks } from './row-checks.js';

type Cells = readonly string[];

/** A part of the key or the value, and where it comes from. With no column it is the number 1. */
interface Source {
  readonly name: string | undefined;
  readonly place: number;
  readonly column: Column | undefined;
  /** A column with no name is a field only of the rows that have something in it. */
  readonly isOptional?: boolean;
}

export class TableReader implements RowReader, CellSink {
  readonly #cells: CellReader;
  readonly #checks: RowChecks;
  readonly #setting: Setting;
  readonly #keySources: readonly Source[];
  readonly #valueSources: readonly Source[];
  readonly #key: (cells: Cells) => Key;
  readonly #value: (cells: Cells) => unknown;

  /** `sample` is the start of the file, which shows its habits before the first row is taken. */
  constructor(
    private readonly file: string,
    private readonly header: Header,
    sample: string,
    private readonly plan: Plan,
    private readonly sink: Sink,
  ) {
    const { dialect } = header;
    const numbers = new NumberReader(plan.decimal, dialect.delimiter, sink);
    const places = new Map(namedColumns(plan).map((name) => [name, this.#placeOf(name)]));
    const isAmong = (column: string, names: readonly string[]): boolean =>
      names.some((name) => header.names[places.get(name) as number] === column);
    this.#setting = { plan, sink, numbers, isAmong };
    this.#cells = new CellReader(dialect, this);

    const fields = fieldsOf(plan);
    this.#keySources = plan.key.map((name) => this.#sourceAt(this.#placeOf(name), undefined));
    this.#valueSources =
      fields.length > 0 || plan.as === 'delete' ? fields.map((field) => this.#sourceOf(field)) : this.#wholeRow();
    this.#key = keyFrom(this.#keySources.map(getterOf));
    this.#value = valueFrom(this.#valueSources.map((source) => ({ name: source.name, get: getterOf(source) })));

    const rows = readingOf(sample, dialect, header.line).rows.map(({ cells }) => cells);
    const keyPlaces = this.#keySources.map(({ place }) => place);
    this.#checks = new RowChecks(header, keyPlaces, sample, rows, plan, sink);
    const summed = this.#valueSources.filter(({ column }) => column?.readsNumbers).map(({ place }) => place);
    const numberPlaces = [...plan.number.map((name) => this.#placeOf(name)), ...summed];
    for (const cells of rows) {
      if (this.#checks.hasUsualWidth(cells)) for (const place of numberPlaces) numbers.learn(cells[place]);
    }
    if (header.hasTitle) sink.warn(`The header is on line ${header.line}. What is above it is left out.`);
    if (!dialect.escapes && looksEscaped(rows)) {
      sink.warn(
        'It has \\N for null, and backslashes that are read as they stand. If they are escapes, add --escapes.',
      );
    }
  }

  get line(): number {
    return this.#cells.line;
  }

  set line(line: number) {
    this.#cells.line = line;
  }

  get headerLine(): number {
    return this.header.line;
  }

  get layout(): TableLayout | undefined {
    const { delimiter, quotes, escapes = false } = this.header.dialect;
    if (Buffer.byteLength(delimiter) > 1) return undefined;
    const { markCharacter, minPlainLength: minNumberLength } = this.#setting.numbers;
    return {
      decimalMark: markCharacter,
      key: this.#keySources.map(partOf),
      value: this.#valueSources.map(partOf),
      wantsNormalKeys: !this.sink.hasWarned('unicode'),
      table: { delimiter, quotes, escapes, missing: this.plan.missing, minNumberLength, ...this.#checks.rules },
    };
  }

  read(text: string, isLast: boolean): number {
    return this.#cells.read(text, isLast);
  }

  row(cells: Cells, line: number, lines: number): void {
    if (line <= this.header.line || isEmptyRow(cells)) return;
    const { sink } = this;
    sink.line = line;
    try {
      if (!this.#checks.admit(cells, lines)) return;
      sink.add([this.#key(cells), this.#value(cells)]);
      this.#checks.warnOfDoubts(cells);
    } catch (error) {
      sink.refuse(this.#checks.explain(error, cells));
    }
  }

  refuse(error: BadRow, line: number, text: string): void {
    this.sink.line = line;
    if (line > this.header.line) this.sink.refuse(this.#checks.explain(error, [text, '']));
  }

  #placeOf(name: string): number {
    const { names } = this.header;
    const places = placesOf(name, names);
    if (places.length === 1) return places[0];
    throw this.#alike(places.map((place) => names[place]));
  }

  #alike(names: readonly string[]): Error {
    const rename = `--header-line ${this.header.line || 1} --columns NAME,NAME,…`;
    return usageError(`${this.file} has columns of one name: ${listed(names)}. Give them others with ${rename}`);
  }

  #sourceOf(field: Field): Source {
    if (field.column === undefined) return { name: field.name, place: 0, column: undefined };
    return this.#sourceAt(this.#placeOf(field.column), field);
  }

  #sourceAt(place: number, field: Field | undefined): Source {
    this.sink.habitsOf(this.header.names[place]).isPresent = true;
    return { name: field?.name, place, column: new Column(this.header.names[place], field, this.#setting) };
  }

  /** A column with no name is `column3`, say, and comes after the others. */
  #wholeRow(): Source[] {
    const given = this.header.names;
    const names = given.map((name, place) => name || `column${place + 1}`);
    const twice = names.find((name, place) => names.lastIndexOf(name) !== place);
    if (twice !== undefined) throw this.#alike([twice, twice]);
    const sources = names.map((name, place) => ({
      ...this.#sourceAt(place, { name }),
      isOptional: given[place] === '',
    }));
    return sources.sort((a, b) => Number(a.isOptional) - Number(b.isOptional));
  }
}

function getterOf({ place, column, isOptional }: Source): (cells: Cells) => unknown {
  if (column === undefined) return () => 1;
  return (cells) => (isOptional && !cells[place] ? undefined : column.read(cells[place] ?? ''));
}

function partOf({ name, place, column, isOptional }: Source): Part {
  const rule = column?.rule ?? { reading: 'one', ifMissing: 'keep' };
  return { ...rule, column: place, ifMissing: isOptional ? 'omit' : rule.ifMissing, field: name };
}

/** Backslashes alone may be those of Windows' paths. */
function looksEscaped(rows: readonly Cells[]): boolean {
  return (
    rows.some((cells) => cells.includes('\\N')) && rows.some((cells) => cells.some((cell) => /\\[\\tnr]/.test(cell)))
  );
}
