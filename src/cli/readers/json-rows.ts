// Objects of JSON to keys and values. Fields keep their JSON types.

import type { Part, TableLayout } from '../../engine/bulk/table-splitter.js';
import { isFields } from '../../engine/util/checks.js';
import { describe } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';
import type { Fields } from '../json.js';
import { Column, type Setting } from './column.js';
import { findField, noField, type Place } from './json-fields.js';
import { unwrapped } from './mongo.js';
import { listed, placesOf } from './names.js';
import { NumberReader } from './numbers.js';
import { keyFrom, valueFrom } from './pairs.js';
import { type Field, fieldsOf, isRestore, type Plan } from './plan.js';
import { BadRow, type Habits, type Sink } from './reader.js';

const EXPORT_FIELDS = ['key', 'value', 'expiresAt'];

/** The kernel keeps a bit for each field. */
const MAX_KERNEL_FIELDS = 32;
const MAX_KERNEL_NAME = 1024;

/** A part of the key or the value. With no column it is the number 1. */
interface Source {
  readonly field?: Field;
  readonly wanted: string | undefined;
  readonly column: Column | undefined;
}

export class JsonRows {
  readonly #isExport: boolean;
  readonly #setting: Setting;
  readonly #numberColumns: readonly [string, Column][];
  readonly #key: (row: Fields) => Key;
  readonly #value: (row: Fields) => unknown;
  /** The fields that a row has lacked. */
  readonly #lacking = new Set<string>();
  /** The fields that a row has had, and the type of each where it was last not null. */
  readonly #types = new Map<string, string | undefined>();
  readonly #sources: readonly Source[];
  /** Whether the row that is being read may have MongoDB's wrappers. An export's fields are the user's, whatever their names. */
  #mayBeWrapped = false;

  constructor(
    private readonly file: string,
    given: Plan,
    private readonly sink: Sink,
  ) {
    this.#isExport = isRestore(given);
    const plan = this.#isExport ? { ...given, key: ['key'], value: given.as === 'delete' ? [] : ['value'] } : given;
    const isAmong = (column: string, names: readonly string[]): boolean => placesOf(column, names).length > 0;
    this.#setting = { plan, sink, numbers: new NumberReader(plan.decimal, ',', sink), isAmong };
    const inPlace = { ...this.#setting, plan: { ...plan, as: 'put' as const } };
    this.#numberColumns = plan.number.map((name) => [name, new Column(name, { name }, inPlace)]);
    this.#key = keyFrom(plan.key.map((name) => (row: Fields) => this.#keyPart(row, name)));
    const sourceOf = (wanted: string | undefined, field?: Field): Source => ({
      field,
      wanted,
      column: wanted === undefined ? undefined : new Column(wanted, field, this.#setting),
    });
    const values = fieldsOf(plan).map((field) => sourceOf(field.column, field));
    this.#sources = [...plan.key.map((name) => sourceOf(name)), ...values];
    const parts = values.map((source) => ({ name: source.field?.name, get: this.#getterOf(source) }));
    this.#value = parts.length > 0 || plan.as === 'delete' ? valueFrom(parts) : (row) => this.#asValue(row);
  }

  /** The kernel takes the lines whose fields have the types that they last had. It makes no value of a whole row. */
  get layout(): TableLayout | undefined {
    const { plan } = this.#setting;
    const sources = this.#sources;
    const jsonFields = sources.flatMap(({ wanted }) => wanted ?? []);
    const isSpecial =
      this.#isExport ||
      (sources.length === plan.key.length && plan.as !== 'delete') ||
      plan.missing.length > 0 ||
      plan.number.some((name) => !jsonFields.includes(name)) ||
      this.sink.operatorOf(undefined) === 'own';
    const isTooMuch =
      jsonFields.length > MAX_KERNEL_FIELDS || jsonFields.some(({ length }) => length > MAX_KERNEL_NAME);
    if (isSpecial || isTooMuch) return undefined;
    let count = 0;
    const parts = sources.map(({ field, wanted, column }): Part => {
      if (column === undefined) return { column: 0, reading: 'one', ifMissing: 'keep', field: field?.name };
      const { reading, ...rule } = column.rule;
      const type = this.#types.get(wanted as string);
      const typed = reading === 'text' && type === 'number' ? type : reading;
      const isKnown = type !== undefined && type !== 'object';
      return { ...rule, column: count++, reading: isKnown ? typed : 'unknown', field: field?.name };
    });
    const [key, value] = [parts.slice(0, plan.key.length), parts.slice(plan.key.length)];
    return { key, value, jsonFields, decimalMark: '.', wantsNormalKeys: !this.sink.hasWarned('unicode') };
  }

  /** `json` is the row's text. */
  add(row: unknown, json: string): void {
    if (!isFields(row)) throw new BadRow(`It is ${describe(row)}, and each row must be an object.`);
    if (this.#isExport && Object.keys(row).some((name) => !EXPORT_FIELDS.includes(name))) {
      const fault = `It is no line of an export, so name its key with --key. It has ${listed(Object.keys(row))}.`;
      throw new BadRow(fault, '');
    }
    this.#mayBeWrapped = !this.#isExport && json.includes('"$');
    for (const [wanted, column] of this.#numberColumns) {
      const place = this.#find(row, wanted, true);
      if (place !== undefined) place[0][place[1]] = column.read(this.#unwrapped(place[0][place[1]]));
    }
    this.sink.add([this.#key(row), this.#value(row)], this.#isExport ? expiryIn(row) : undefined);
  }

  #getterOf({ field, wanted, column }: Source): (row: Fields) => unknown {
    if (field === undefined || wanted === undefined || column === undefined) return () => 1;
    const operator = this.#setting.plan.as === 'delta' ? this.sink.operatorOf(field.name) : undefined;
    const isBuiltInOperand = operator !== undefined && operator !== 'own';
    const mustAgree = !this.#isExport && (operator === 'add' || operator === 'min' || operator === 'max');
    const habits = this.sink.habitsOf(wanted);
    return (row) => {
      const value = this.#get(row, wanted, true);
      if (field.flag === 'distinct') return column.read(this.#asKey(value));
      const operand = column.read(isBuiltInOperand ? this.#unwrapped(value) : this.#asValue(value));
      if (mustAgree) this.#checkShape(operand, wanted, habits);
      return operand;
    };
  }

  /** Each key may well have one kind, so it is only a warning. */
  #checkShape(operand: unknown, wanted: string, habits: Habits): void {
    const isObject = typeof operand !== 'number' && isFields(operand);
    if (!isObject && typeof operand !== 'number') return;
    habits.holdsObjects ??= isObject;
    if (isObject === habits.holdsObjects) return;
    const doubt = `${describe(wanted)} is a number in some rows and an object in others.`;
    this.sink.warnOnce('shapes', `${doubt} A key that gets both cannot be read until it is put again.`);
  }

  #keyPart(row: Fields, wanted: string): unknown {
    const value = this.#get(row, wanted, false);
    if (value === null) throw new BadRow(`${describe(wanted)} is null, and a key cannot be null.`);
    return this.#asKey(value);
  }

  #get(row: Fields, wanted: string, isValue: boolean): unknown {
    const place = this.#find(row, wanted, isValue);
    return place?.[0][place[1]];
  }

  #find(row: Fields, wanted: string, isValue: boolean): Place | undefined {
    const { plan } = this.#setting;
    const place = findField(row, wanted);
    if (place !== undefined) {
      const value = place[0][place[1]];
      if (!this.#types.has(wanted)) this.sink.habitsOf(wanted).isPresent = true;
      this.#types.set(wanted, value === null ? this.#types.get(wanted) : typeof value);
      return place;
    }
    if (!isValue || this.#isExport) throw noField(row, wanted, this.#types.has(wanted) ? undefined : '');
    if (!plan.ragged && plan.aggregates.length === 0) {
      throw noField(row, wanted, this.#types.has(wanted) ? 'If rows may lack it, add --ragged.' : '');
    }
    if (!this.#lacking.has(wanted))
      this.sink.habitsOf(wanted).absence ??= `${this.file}, first row: ${noField(row, wanted).message}`;
    this.#lacking.add(wanted);
    return undefined;
  }

  #unwrapped(value: unknown): unknown {
    return this.#mayBeWrapped ? unwrapped(value) : value;
  }

  /** No key can be a date, but this text sorts as dates do. */
  #asKey(value: unknown): unknown {
    const plain = this.#unwrapped(value);
    return plain instanceof Date && !this.#isExport ? plain.toISOString() : plain;
  }

  /** An object is a value like any other, so it is unwrapped only on request. */
  #asValue(value: unknown): unknown {
    if (this.#setting.plan.mongo) return this.#unwrapped(value);
    if (!this.sink.hasWarned('mongo') && !Object.is(this.#unwrapped(value), value)) {
      this.sink.warnOnce(
        'mongo',
        "Its value has MongoDB's wrappers, which are stored as objects. --mongo takes them off.",
      );
    }
    return value;
  }
}

function expiryIn({ expiresAt }: Fields): number | undefined {
  if (expiresAt === undefined) return undefined;
  if (expiresAt === null) return Infinity;
  if (typeof expiresAt === 'number' && Number.isSafeInteger(expiresAt) && expiresAt >= 0) return expiresAt;
  throw new BadRow(`Its expiresAt must be whole milliseconds since 1970, or null, but is ${describe(expiresAt)}.`);
}
