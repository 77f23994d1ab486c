// One cell, or one field of JSON, as the part of a key or a value that the flags make it.

import type { Part } from '../../engine/bulk/table-splitter.js';
import { isFields } from '../../engine/util/checks.js';
import { describe } from '../../engine/util/errors.js';
import { amountIn } from './amounts.js';
import type { NumberReader } from './numbers.js';
import type { Field, Plan } from './plan.js';
import { BadFile, BadRow, type Habits, type Sink } from './reader.js';

/** In text, NA may well be Namibia. */
const MISSING_TEXT = ['', '\\N'];
const MISSING_NUMBER = /^(|\\N|#?n\/?a|null|nan)$/i;
const ISO_DATE = /^\d{4}-\d\d-\d\d/;
const OTHER_DATE =
  /^(\d{1,4}([-/.])\w{1,3}\2\d{1,4}|(\p{L}+,? )?(\d\d?\.? \p{L}{3,}\.?|\p{L}{3,}\.? \d\d?),? \d{4})\b/u;
/** What parts the day from the time, and what follows the time. */
const AFTER_DAY = /^.{10}(?:([T ])\d\d[\d:.,]*)?\s*(.*)/is;
/** An hour of one digit, or on a clock of twelve hours. */
const UNSORTED_HOUR = /^(T?\d|[ap]\.?m\b)/i;
const ISO_FORM = 'Dates compare rightly only in the form 2024-01-31, and times in the form 2024-01-31T09:30.';

/** What the columns of one file share. */
export interface Setting {
  readonly plan: Plan;
  readonly sink: Sink;
  readonly numbers: NumberReader;
  /** Whether a flag such as --number names this column. */
  isAmong(column: string, names: readonly string[]): boolean;
}

export class Column {
  readonly #reading: 'text' | 'number' | 'ordered';
  readonly #ifMissing: Part['ifMissing'];
  /** The words that --missing names. They do not apply to keys. */
  readonly #missing: readonly string[];
  readonly #operator: string | undefined;
  readonly #habits: Habits;
  readonly #flag: Field['flag'];

  /** With no `field` it is a part of the key. */
  constructor(
    private readonly name: string,
    field: Field | undefined,
    private readonly setting: Setting,
  ) {
    const { plan, sink, isAmong } = setting;
    const flag = field?.flag;
    const isOperand = field !== undefined && plan.as === 'delta';
    const isText = !isOperand || isAmong(name, plan.text) || flag === 'first' || flag === 'last' || flag === 'distinct';
    if (isAmong(name, plan.number) || flag === 'sum') this.#reading = 'number';
    else this.#reading = isText ? 'text' : flag === undefined ? 'number' : 'ordered';
    const keeps = field === undefined || (this.#reading === 'text' && flag === undefined);
    this.#ifMissing = keeps ? 'keep' : isOperand ? 'omit' : 'null';
    this.#missing = field === undefined ? [] : plan.missing;
    this.#operator = isOperand ? sink.operatorOf(field.name) : undefined;
    this.#habits = sink.habitsOf(name);
    this.#flag = flag;
  }

  get readsNumbers(): boolean {
    return this.#reading !== 'text';
  }

  /** What the kernel may do with its plain cells. */
  get rule(): Pick<Part, 'reading' | 'ifMissing' | 'timeMark'> {
    const { kind, offset, timeMark } = this.#habits;
    const isPlain = kind === 'number' || (kind === 'date' && (offset === '' || this.setting.sink.hasWarned('offsets')));
    const reading = this.#reading !== 'ordered' ? this.#reading : isPlain ? kind : 'unknown';
    return { reading, ifMissing: this.#ifMissing, timeMark };
  }

  /** Undefined for a value that is left out. */
  read(cell: unknown): unknown {
    if (this.#missing.length > 0 && typeof cell !== 'object' && this.#missing.includes(String(cell)))
      return this.#none();
    if (typeof cell !== 'string') return this.#readTyped(cell);
    if (this.#reading === 'text')
      return this.#ifMissing === 'omit' && MISSING_TEXT.includes(cell) ? this.#none() : cell;
    if (this.#reading === 'ordered' && ISO_DATE.test(cell)) return this.#readDate(cell);
    const number = this.setting.numbers.read(cell, this.name) ?? this.#readAmount(cell);
    if (number !== undefined) return this.#reading === 'ordered' ? this.#settle('number', number) : number;
    if (this.#ifMissing !== 'keep' && MISSING_NUMBER.test(cell.trim())) return this.#none();
    throw this.#noNumber(cell);
  }

  #none(): null | undefined {
    if (this.#operator === undefined) return null;
    this.setting.sink.omit();
    return undefined;
  }

  /** The user's own operator may have a use for null. */
  #readTyped(cell: unknown): unknown {
    if (cell === undefined) return this.#none();
    if (this.#ifMissing !== 'omit' || this.#operator === 'own') return cell;
    if (cell === null) return this.#none();
    if (isFields(cell)) return this.#readFields(cell);
    if (this.#reading !== 'ordered') return cell;
    if (cell instanceof Date) return this.#settle('MongoDB date', cell);
    return typeof cell === 'object' ? cell : this.#settle('number', cell);
  }

  /** Beside a number, an object would make its key unreadable. */
  #readFields(fields: object): object {
    if (this.#flag === 'sum' || this.#reading === 'ordered') {
      const example = quoted(`${this.name}.${Object.keys(fields)[0] ?? 'name'}`);
      throw new BadRow(`${describe(this.name)} is an object.`, `Name a field within it, such as ${example}.`);
    }
    return this.#operator === 'add' ? this.#withoutNulls(fields) : fields;
  }

  #withoutNulls(fields: object): object {
    const entries = Object.entries(fields).map(([name, each]) => [
      name,
      each === null ? this.#none() : isFields(each) ? this.#withoutNulls(each) : each,
    ]);
    return Object.fromEntries(entries.filter(([, each]) => each !== undefined));
  }

  #readAmount(cell: string): number | bigint | undefined {
    const amount = amountIn(cell);
    const number = amount && this.setting.numbers.read(amount.number, this.name);
    if (number === undefined || amount?.unit === undefined) return number;
    this.#habits.unit ??= { name: amount.unit, cell };
    const { name, cell: first } = this.#habits.unit;
    if (name !== amount.unit) {
      const units = name === '%' || amount.unit === '%' ? 'money and percentages' : 'two currencies';
      throw new BadFile(
        `${describe(this.name)} has ${units}: ${describe(first)} and ${describe(cell)}. Convert them to one.`,
      );
    }
    if (name === '%') {
      this.setting.sink.warnOnce(
        'percent',
        `${describe(cell)} is a percentage, and is read as ${number}, not as a fraction.`,
      );
    }
    return number;
  }

  #readDate(cell: string): string {
    const [habits, { sink }] = [this.#habits, this.setting];
    const [, timeMark, zone] = AFTER_DAY.exec(cell) as RegExpExecArray;
    if (UNSORTED_HOUR.test(zone))
      throw new BadRow(`${describe(cell)} in ${describe(this.name)} has no hour from 00 to 23.`, ISO_FORM);
    const offset = zone === 'Z' || zone === 'UTC' ? '' : zone;
    habits.offset ??= offset;
    habits.timeMark ??= timeMark;
    if (offset !== habits.offset) {
      const fault = `${describe(cell)} has another offset from UTC than the times before it.`;
      sink.warnOnce('offsets', `${fault} They are compared as text, so convert them to one zone.`);
    }
    if (timeMark !== undefined && timeMark !== habits.timeMark) {
      const fault = `${describe(cell)} has ${describe(timeMark)} after its day, where earlier times have ${describe(habits.timeMark)}.`;
      sink.warnOnce('time marks', `${fault} They are compared as text, so write them in one way.`);
    }
    return this.#settle('date', cell);
  }

  /** A date beside a number would make its key unreadable. */
  #settle<T>(kind: NonNullable<Habits['kind']>, value: T): T {
    this.#habits.kind ??= kind;
    if (kind === this.#habits.kind) return value;
    throw new BadRow(
      `${describe(value)} in ${describe(this.name)} is no ${this.#habits.kind}, as those before it are.`,
    );
  }

  #noNumber(cell: string): BadRow {
    const found = `${describe(cell)} in ${describe(this.name)}`;
    if (cell === '') return new BadRow(`${describe(this.name)} is empty, and must be a number.`);
    const isCompared = this.#operator === 'min' || this.#operator === 'max';
    const keepIt = `To keep such values as text, add --text ${quoted(this.name)}.`;
    if (ISO_DATE.test(cell) || OTHER_DATE.test(cell)) {
      const fault = `${found} is a date, not a number.`;
      if (isCompared && !ISO_DATE.test(cell)) return new BadRow(fault, ISO_FORM);
      return new BadRow(fault, this.#operator === undefined || this.#operator === 'add' ? '' : keepIt);
    }
    // As text, 9 would be greater than 10.
    const mayBeText = this.#operator !== undefined && this.#operator !== 'add' && !this.#habits.kind;
    if (mayBeText && !(isCompared && (/^\W*\d/.test(cell) || this.setting.numbers.hasRead)))
      return new BadRow(`${found} is not a number.`, keepIt);
    // Where no cell has been a number, this one is no stray.
    if (this.#ifMissing === 'keep' || (/\d/.test(cell) && cell !== '#DIV/0!'))
      return new BadRow(`${found} is not a number.`, this.setting.numbers.hasRead ? undefined : '');
    return new BadRow(`${found} is not a number.`, `If it stands for no value, add --missing ${quoted(cell)}.`);
  }
}

/** As one word of a shell's command line. */
export function quoted(text: string): string {
  const word = text.slice(0, 60);
  return /^[\p{L}\p{N}_.]*[\p{L}\p{N}_]$/u.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
