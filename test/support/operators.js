// What each operator should do, from the words of the docs and with none of the engine's code.

import { Distinct } from '../../dist/index.js';
import { compareKeys, MISMATCH } from './model.js';

export function isFields(value) {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function isNumeric(value) {
  return typeof value === 'bigint' || Number.isFinite(value);
}

function fieldByField(combineLeaves) {
  return function combine(older, newer) {
    if (!isFields(older) || !isFields(newer)) return combineLeaves(older, newer);
    const fields = new Map(Object.entries(older));
    for (const [name, value] of Object.entries(newer)) {
      fields.set(name, fields.has(name) ? combine(fields.get(name), value) : value);
      if (fields.get(name) === MISMATCH) return MISMATCH;
    }
    return Object.fromEntries(fields);
  };
}

/** A number as it is written, in millionths, with how many places it has. Undefined if it has more than six. */
function decimalOf(number) {
  const [, whole, places = ''] = /^(-?\d+)(?:\.(\d{1,6}))?$/.exec(String(number)) ?? [];
  return whole && { millionths: BigInt(whole + places.padEnd(6, '0')), places: places.length };
}

/** Undefined unless their magnitudes, written to the places of the longer, add up within 15 digits. */
function decimalSum(sides) {
  const [a, b] = sides.map(decimalOf);
  if (a === undefined || b === undefined) return undefined;
  const magnitude = [a, b].reduce((sum, { millionths }) => sum + (millionths < 0 ? -millionths : millionths), 0n);
  const fits = magnitude < 10n ** BigInt(21 - Math.max(a.places, b.places));
  return fits ? Number(`${a.millionths + b.millionths}e-6`) : undefined;
}

export const add = fieldByField((older, newer) => {
  if (!isNumeric(older) || !isNumeric(newer)) return MISMATCH;
  const sides = [older, newer];
  const total = Number(older) + Number(newer);
  if (sides.some((side) => typeof side === 'number' && !Number.isInteger(side)))
    return decimalSum(sides.map(Number)) ?? total;
  const isSafe = sides.every((side) => typeof side === 'number') && Number.isSafeInteger(total);
  return isSafe ? total : BigInt(older) + BigInt(newer);
});

function extreme(sign) {
  return fieldByField((older, newer) => {
    if (typeof older === 'string' && typeof newer === 'string')
      return compareKeys(newer, older) === sign ? newer : older;
    const areNumbers = (isNumeric(older) || older === Infinity || older === -Infinity) && isNumeric(newer);
    if (!areNumbers && !(older instanceof Date && newer instanceof Date)) return MISMATCH;
    return (sign < 0 ? newer < older : newer > older) ? newer : older;
  });
}

export const min = extreme(-1);
export const max = extreme(1);

export function concat(older, newer) {
  if (typeof older === 'string' && typeof newer === 'string') return older + newer;
  if (Array.isArray(older) && Array.isArray(newer)) return [...older, ...newer];
  return Buffer.isBuffer(older) && Buffer.isBuffer(newer) ? Buffer.concat([older, newer]) : MISMATCH;
}

export const first = (older) => older;
export const last = (_, newer) => newer;

/** For counts that are still exact, whose bytes are a zero and then the members' hashes in order. */
export function distinct(older, newer) {
  if (!(older instanceof Distinct && newer instanceof Distinct)) return MISMATCH;
  const hashes = [older, newer].flatMap((side) => Buffer.from(side.toBytes()).toString('hex', 1).match(/.{12}/g) ?? []);
  return Distinct.fromBytes(Buffer.from(`00${[...new Set(hashes)].sort().join('')}`, 'hex'));
}
distinct.take = (operand) => (operand instanceof Distinct || operand === MISMATCH ? operand : new Distinct([operand]));

/** `combines` has a function for each field that does not add. */
export function byFields(combines) {
  const combineFor = (name) => (Object.hasOwn(combines, name) ? combines[name] : add);
  function combine(older, newer) {
    if (!isFields(older) || !isFields(newer)) return add(older, newer);
    const fields = new Map(Object.entries(older));
    for (const [name, value] of Object.entries(newer))
      fields.set(name, fields.has(name) ? combineFor(name)(fields.get(name), value) : value);
    return [...fields.values()].includes(MISMATCH) ? MISMATCH : Object.fromEntries(fields);
  }
  const takeField = ([name, value]) => [name, combineFor(name).take?.(value) ?? value];
  combine.take = (operand) =>
    isFields(operand) ? Object.fromEntries(Object.entries(operand).map(takeField)) : operand;
  return combine;
}

/** As `fixtures/union.js`. */
export function union(older, newer) {
  if (!(older instanceof Set && newer instanceof Set)) return MISMATCH;
  return new Set([...older, ...[...newer].map(another)]);
}

/** An equal value that a Set tells from the first, as it does any two objects that a store has read. */
function another(value) {
  if (typeof value !== 'object' || value === null) return value;
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (Array.isArray(value)) return [...value];
  return isFields(value) ? { ...value } : new value.constructor(value);
}

/** As `fixtures/nosy.js`. */
export function nosy(older, newer) {
  return typeof older === 'string' && typeof newer === 'string' ? older + newer : MISMATCH;
}
