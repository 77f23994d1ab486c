// What each operator should do, from the words of the docs and with none of the engine's code.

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

export const add = fieldByField((older, newer) => {
  if (!isNumeric(older) || !isNumeric(newer)) return MISMATCH;
  const sides = [older, newer];
  const total = Number(older) + Number(newer);
  if (sides.some((side) => typeof side === 'number' && !Number.isInteger(side))) return total;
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
