// The wrappers that MongoDB's Extended JSON puts around values, such as {"$oid":"…"} and {"$numberLong":"12"}.

import { isFields } from '../../engine/util/checks.js';
import { type Fields, parseJson } from '../json.js';

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d{1,2})?$/i;

/** Each gives undefined for a body that MongoDB would not have written. */
const WRAPPERS = new Map<string, (body: unknown) => unknown>([
  ['$oid', textOf],
  ['$uuid', textOf],
  ['$numberInt', numberOf],
  ['$numberLong', numberOf],
  ['$numberDouble', numberOf],
  ['$numberDecimal', numberOf],
  ['$date', dateOf],
  [
    '$binary',
    (body) =>
      isFields(body) && textOf(body.base64) !== undefined ? Buffer.from(body.base64 as string, 'base64') : undefined,
  ],
]);

/** The very same value if it has no wrapper, at any depth. */
export function unwrapped(value: unknown): unknown {
  if (!Array.isArray(value) && !isFields(value)) return value;
  const entries = Object.entries(value as Fields);
  const plain = entries.length === 1 ? WRAPPERS.get(entries[0][0])?.(entries[0][1]) : undefined;
  if (plain !== undefined) return plain;
  const inner = entries.map(([, each]) => unwrapped(each));
  if (inner.every((each, index) => Object.is(each, entries[index][1]))) return value;
  return Array.isArray(value) ? inner : Object.fromEntries(entries.map(([name], index) => [name, inner[index]]));
}

function textOf(body: unknown): string | undefined {
  return typeof body === 'string' ? body : undefined;
}

function numberOf(body: unknown): unknown {
  if (typeof body !== 'string') return undefined;
  if (JSON_NUMBER.test(body)) return parseJson(body);
  return body === 'NaN' || (body.trim() !== '' && !Number.isNaN(Number(body))) ? Number(body) : undefined;
}

function dateOf(body: unknown): Date | undefined {
  const time = unwrapped(body);
  const isTime = typeof time === 'number' || (typeof time === 'string' && /^\d{4}-.*T.*(Z|[+-]\d\d:?\d\d)$/.test(time));
  const date = isTime ? new Date(time) : undefined;
  return date === undefined || Number.isNaN(date.getTime()) ? undefined : date;
}
