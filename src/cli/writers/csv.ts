// CSV for people and spreadsheets. It does not keep types; JSON Lines does.

import { isFields } from '../../engine/util/checks.js';
import type { Row } from './rows.js';
import { bare, bareExpiry } from './text.js';

/** Past this many, names are data and not columns, and each object goes into one cell. */
const MAX_FIELDS = 1000;
/** What a spreadsheet would work out, also after spaces and in full-width forms. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
/** A sign does not make a formula of a plain number. */
const NUMBER = /^[+-]?(\d[\d,]*(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** With the delimiters that a spreadsheet may expect in place of commas. */
const NEEDS_QUOTES = /[",;\t\r\n]|^\s|\s$/;

/** Array keys get a column for each element, and objects one for each field. So it must `note` all rows before writing. */
export class CsvLayout {
  #keyWidth = 1;
  #hasPlainValues = false;
  #hasExpiry = false;
  #fields: Set<string> | undefined = new Set();

  note([key, value, expiresAt]: Row): void {
    if (expiresAt !== undefined) this.#hasExpiry = true;
    if (Array.isArray(key)) this.#keyWidth = Math.max(this.#keyWidth, key.length);
    if (!isFields(value)) this.#hasPlainValues = true;
    else if (this.#fields !== undefined) {
      for (const name of Object.keys(value)) this.#fields.add(name);
      if (this.#fields.size > MAX_FIELDS) this.#fields = undefined;
    }
  }

  header(): string {
    const width = this.#keyWidth;
    const own = Array.from({ length: width }, (_, index) => (width === 1 ? 'key' : `key${index + 1}`));
    if (this.#hasValueColumn()) own.push('value');
    if (this.#hasExpiry) own.push('expiresAt');
    const fields = [...(this.#fields ?? [])];
    const clashes = fields.some((name) => name === '' || own.includes(name));
    return [...own, ...fields.map((name) => (clashes ? `value.${name}` : name))].map(cellOf).join(',');
  }

  line([key, value, expiresAt]: Row): string {
    const width = this.#keyWidth;
    const parts: readonly unknown[] = width > 1 && Array.isArray(key) ? key : [key];
    let line = cellOf(parts[0]);
    for (let index = 1; index < width; index++) line += `,${cellOf(parts[index])}`;
    const fields = this.#fields?.size && isFields(value) ? value : undefined;
    if (this.#hasValueColumn()) line += `,${fields ? '' : cellOf(value)}`;
    if (expiresAt !== undefined) line += `,${expiresAt === Infinity ? '' : bareExpiry(expiresAt)}`;
    for (const name of this.#fields ?? [])
      line += `,${fields && Object.hasOwn(fields, name) ? cellOf(fields[name]) : ''}`;
    return line;
  }

  #hasValueColumn(): boolean {
    return this.#hasPlainValues || !this.#fields?.size;
  }
}

function cellOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (Number.isFinite(value) || typeof value === 'bigint') return String(value);
  const text = bare(value);
  const inert = FORMULA.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  return NEEDS_QUOTES.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
