// JSON that holds every key and value exactly. What JSON lacks is an object with one field, its tag: {"$bigint":"12"}.
// An object of the user's that looks like that is wrapped in {"$object":…}, so nothing is ever taken for what it is not.
// There can be no new tag, since older exports have objects with that name unwrapped. A new type is a new body for an old tag.

import { isFields } from '../engine/util/checks.js';
import { Distinct } from '../index.js';
import { printable } from './terminal/output.js';

export type Fields = Record<string, unknown>;

/** The deepest value that a store takes, with every level a tagged map, is less deep than this. */
const MAX_DEPTH = 400;
/** A number that a double may not hold. It also matches inside strings, which costs only time. */
const LARGE_NUMBER = /(?:^|[\s:,[])-?(?:\d{16}|[\d.]+[eE]\+?\d{3})/;
const NUMBER_OR_QUOTE = /\\.|"|-?\d[\d.eE+-]*/g;

type Style = 'exact' | 'readable';
type Revive = (inner: unknown) => unknown;

/** Each gives undefined for a body that `toJson` would not have written, and such an object stays as it is. */
const TAGS = new Map<string, (body: unknown, revive: Revive) => unknown>([
  ['$bigint', (body) => (isText(body, /^-?\d+$/) ? BigInt(body) : undefined)],
  ['$number', (body) => (isText(body, /^(NaN|-?Infinity)$/) ? Number(body) : undefined)],
  ['$bytes', (body) => (isFields(body) ? distinctOf(body) : bytesOf(body))],
  [
    '$date',
    (body) =>
      ifWrittenAs(
        body,
        (text) => new Date(text),
        (date) => date.toJSON(),
      ),
  ],
  ['$set', (body, revive) => (Array.isArray(body) ? new Set(body.map(revive)) : undefined)],
  ['$map', (body, revive) => (isPairs(body) ? new Map(body.map(([a, b]) => [revive(a), revive(b)])) : undefined)],
  ['$object', (body, revive) => (isFields(body) && tagOf(body) ? reviveFields(body, revive) : undefined)],
]);

/**
 * One line, with no control characters. The `'readable'` style has a bigint as bare digits, which most programs round,
 * and a Distinct as its size, so neither comes back as it was.
 */
export function toJson(value: unknown, style: Style = 'exact'): string {
  return printable(isPlainJson(value) ? JSON.stringify(value) : write(value, style));
}

/** Integers past 2^53 become bigints. Throws for what is malformed or too large. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (LARGE_NUMBER.test(text)) return revive(JSON.parse(tagLargeIntegers(text)), 0);
  return text.includes('"$') ? revive(value, 0) : value;
}

/** Whether it has no need of tags, as most values have not. `JSON.stringify` is several times faster than `write`. */
function isPlainJson(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint';
  if (Array.isArray(value)) return value.every(isPlainJson);
  if (!isFields(value)) return false;
  for (const name in value) if (name[0] === '$' || !isPlainJson(value[name])) return false;
  return true;
}

function write(value: unknown, style: Style): string {
  if (typeof value === 'number') return writeNumber(value);
  if (typeof value === 'bigint') return style === 'readable' ? `${value}` : `{"$bigint":"${value}"}`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map((item) => write(item, style)).join(',')}]`;
  if (Buffer.isBuffer(value)) return `{"$bytes":"${value.toString('base64')}"}`;
  if (value instanceof Distinct) return style === 'readable' ? `${value.size}` : writeDistinct(value);
  if (value instanceof Date) return `{"$date":"${value.toJSON()}"}`;
  if (value instanceof Set) return `{"$set":${write([...value], style)}}`;
  if (value instanceof Map) return `{"$map":${write([...value], style)}}`;
  const fields = Object.entries(value).map(([name, field]) => `${JSON.stringify(name)}:${write(field, style)}`);
  return fields.length === 1 && tagOf(value) ? `{"$object":{${fields[0]}}}` : `{${fields.join(',')}}`;
}

function writeDistinct(value: Distinct): string {
  return `{"$bytes":{"distinct":"${Buffer.from(value.toBytes()).toString('base64')}","size":${value.size}}}`;
}

/** The size is there for people and scripts to read. */
function distinctOf({ distinct, size, ...others }: Fields): Distinct | undefined {
  const bytes = typeof size === 'number' && Object.keys(others).length === 0 ? bytesOf(distinct) : undefined;
  return bytes && Distinct.fromBytes(bytes);
}

function bytesOf(body: unknown): Buffer | undefined {
  return ifWrittenAs(
    body,
    (text) => Buffer.from(text, 'base64'),
    (bytes) => bytes.toString('base64'),
  );
}

function writeNumber(value: number): string {
  if (!Number.isFinite(value)) return `{"$number":"${value}"}`;
  // In digits alone it would come back as a bigint.
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : `${value}`;
}

/** `text` is valid JSON. Node 20 does not show a reviver the digits that were written, so they are tagged beforehand. */
function tagLargeIntegers(text: string): string {
  let inString = false;
  return text.replace(NUMBER_OR_QUOTE, (token) => {
    if (token === '"') inString = !inString;
    if (inString || token === '"' || Math.abs(Number(token)) <= Number.MAX_SAFE_INTEGER) return token;
    if (/^-?\d+$/.test(token)) return `{"$bigint":"${token}"}`;
    if (Number.isFinite(Number(token))) return token;
    throw new RangeError('A number is too large to hold');
  });
}

function revive(value: unknown, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (depth > MAX_DEPTH) throw new RangeError('It is nested too deep');
  const inner: Revive = (each) => revive(each, depth + 1);
  if (Array.isArray(value)) return value.map(inner);
  const tag = tagOf(value);
  return (tag && TAGS.get(tag)?.((value as Fields)[tag], inner)) ?? reviveFields(value as Fields, inner);
}

function reviveFields(fields: Fields, inner: Revive): Fields {
  for (const name of Object.keys(fields)) fields[name] = inner(fields[name]);
  return fields;
}

function tagOf(fields: object): string | undefined {
  const names = Object.keys(fields);
  return names.length === 1 && TAGS.has(names[0]) ? names[0] : undefined;
}

function isText(body: unknown, pattern: RegExp): body is string {
  return typeof body === 'string' && pattern.test(body);
}

function isPairs(body: unknown): body is [unknown, unknown][] {
  return Array.isArray(body) && body.every((pair) => Array.isArray(pair) && pair.length === 2);
}

/** For readers that would make something of any text. */
function ifWrittenAs<T>(body: unknown, read: (text: string) => T, write: (value: T) => string): T | undefined {
  if (typeof body !== 'string') return undefined;
  const value = read(body);
  return write(value) === body ? value : undefined;
}
