// Lines of JSON to keys and values. Fields keep their JSON types.

import { isFields } from '../../engine/util/checks.js';
import { describe, messageOf } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';
import { type Fields, parseJson } from '../json.js';
import { undecodable } from './decode.js';
import { listed, placesOf } from './names.js';
import { NumberReader } from './numbers.js';
import { BadFile, BadRow, keyFrom, type Plan, type RowReader, type Sink, valueFrom } from './reader.js';

const EXPORT_FIELDS = ['key', 'value', 'expiresAt'];

export class JsonLinesReader implements RowReader {
  line = 1;
  readonly #plan: Plan;
  readonly #sink: Sink;
  readonly #numbers: NumberReader;
  readonly #key: (row: Fields) => Key;
  readonly #value: (row: Fields) => unknown;

  constructor(given: Plan, sink: Sink) {
    // With no --key, the lines are those of `export`.
    const plan =
      given.key.length > 0 ? given : { ...given, key: ['key'], value: given.as === 'delete' ? [] : ['value'] };
    this.#plan = given;
    this.#sink = sink;
    this.#numbers = new NumberReader(plan.decimal, true);
    this.#key = keyFrom(plan.key.map((name) => (row: Fields) => row[nameIn(row, name)]));
    this.#value = valueFrom(
      plan,
      (name) => this.#field(name),
      () => (row) => row,
    );
  }

  read(text: string): number {
    if (this.line === 1 && /^\s*\[/.test(text)) {
      const advice = "If the file is one array, pipe it through jq -c '.[]'";
      this.#sink.refuse(new BadFile(`It begins an array, and each line must be one object. ${advice}`), 1);
    }
    let at = 0;
    for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', at)) {
      const json = text.slice(at, end).trim();
      try {
        if (json !== '') this.#add(rowOf(json));
      } catch (error) {
        this.#sink.refuse(error, this.line);
      }
      this.line++;
      at = end + 1;
    }
    return at;
  }

  #add(row: Fields): void {
    const isExport = this.#plan.key.length === 0;
    if (isExport && Object.keys(row).some((name) => !EXPORT_FIELDS.includes(name))) {
      throw new BadRow(`It is no line of an export, so name its key with --key. It has ${listed(Object.keys(row))}.`);
    }
    for (const wanted of this.#plan.number) {
      const name = nameIn(row, wanted);
      row[name] = row[name] === '' ? null : this.#asNumber(row[name], name);
    }
    this.#sink.add([this.#key(row), this.#value(row)], this.line, isExport ? expiryIn(row) : undefined);
  }

  #field(name: string): (row: Fields) => unknown {
    const isOperand = this.#plan.as === 'delta' && placesOf(name, this.#plan.text).length === 0;
    return isOperand ? (row) => this.#asNumber(row[nameIn(row, name)], name) : (row) => row[nameIn(row, name)];
  }

  #asNumber(value: unknown, name: string): unknown {
    return typeof value === 'string' ? this.#numbers.read(value, name) : value;
  }
}

function rowOf(json: string): Fields {
  if (!json.isWellFormed()) throw undecodable();
  let row: unknown;
  try {
    row = parseJson(json);
  } catch (error) {
    throw new BadRow(`It cannot be read as JSON: ${messageOf(error)}.`);
  }
  if (isFields(row)) return row;
  throw new BadRow(`It is ${describe(row)}, and each line must be one object.`);
}

function expiryIn({ expiresAt }: Fields): number | undefined {
  if (expiresAt === undefined) return undefined;
  if (expiresAt === null) return Infinity;
  if (typeof expiresAt === 'number' && Number.isSafeInteger(expiresAt) && expiresAt >= 0) return expiresAt;
  throw new BadRow(`Its expiresAt must be whole milliseconds since 1970, or null, but is ${describe(expiresAt)}.`);
}

function nameIn(row: Fields, wanted: string): string {
  if (Object.hasOwn(row, wanted)) return wanted;
  const names = Object.keys(row);
  const places = placesOf(wanted, names);
  if (places.length === 1) return names[places[0]];
  const fault = places.length === 0 ? 'no field' : 'several fields like';
  throw new BadRow(`It has ${fault} ${describe(wanted)}. Its fields are ${listed(names) || 'none'}.`);
}
