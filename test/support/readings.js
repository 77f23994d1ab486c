// What a store holds, in the model's terms: a key whose deltas did not combine has the value MISMATCH.

import { inspect, isDeepStrictEqual } from 'node:util';
import { Distinct } from '../../dist/index.js';
import { compareKeys, MISMATCH } from './model.js';

function keyOfMismatch(error) {
  if (error.code !== 'RUNFOLD_DELTA_MISMATCH') throw error;
  return error.key;
}

/** `given` is the form in which the key is passed. */
export function valueIn(reader, key, given = key) {
  try {
    return reader.get(given);
  } catch (error) {
    if (compareKeys(keyOfMismatch(error), key) !== 0) throw error;
    return MISMATCH;
  }
}

/** A mismatch ends an iterator, and is the last of its rows. */
export function rowsOf(iterator) {
  const rows = [];
  try {
    for (const row of iterator) rows.push(row);
  } catch (error) {
    rows.push([keyOfMismatch(error), MISMATCH]);
  }
  return rows;
}

export function allRowsIn(reader, reverse = false) {
  const rows = rowsOf(reader.range({ reverse }));
  for (let rest = rows; rest.at(-1)?.[1] === MISMATCH; rows.push(...rest)) {
    rest = rowsOf(reader.range({ reverse, [reverse ? 'lt' : 'gt']: rest.at(-1)[0] }));
  }
  return rows;
}

/** Their expiries count if both have one. */
export function isSameRow(row, other) {
  if (row.length > 2 && other.length > 2 && row[2] !== other[2]) return false;
  return (row[0] === other[0] || isDeepStrictEqual(row[0], other[0])) && isSameValue(row[1], other[1]);
}

function isSameValue(value, other) {
  return value === other || (isDeepStrictEqual(value, other) && haveSameMembers(value, other));
}

/** Any two of `Distinct` are deeply equal, because their members are private. The workloads call such a field `users`. */
function haveSameMembers(value, other) {
  if (value instanceof Distinct) return Buffer.compare(value.toBytes(), other.toBytes()) === 0;
  return value?.users === undefined || haveSameMembers(value.users, other.users);
}

/** Names the first row that differs, if one does. */
export function differenceOf(rows, expected) {
  const show = (row) => (row ? inspect(row, { depth: 5, breakLength: Infinity, maxStringLength: 200 }) : 'no row');
  for (let at = 0; at < Math.max(rows.length, expected.length); at++) {
    if (!rows[at] || !expected[at] || !isSameRow(rows[at], expected[at])) {
      return `Found ${show(rows[at])} in place of ${show(expected[at])}.`;
    }
  }
}

export function expectRows(rows, expected) {
  const difference = differenceOf(rows, expected);
  if (difference !== undefined) throw new Error(difference);
}
