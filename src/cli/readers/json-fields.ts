// Finding the field of a JSON object that a flag names, which may lie within others, as user.id does.

import { isFields } from '../../engine/util/checks.js';
import { describe } from '../../engine/util/errors.js';
import type { Fields } from '../json.js';
import { listed, placesOf } from './names.js';
import { BadRow } from './reader.js';

/** The object or array that has the field, and its name there. */
export type Place = [owner: Fields, name: string];

/** A field of that very name wins, and then one that differs only in spelling. Within a null, every field is null. */
export function findField(row: Fields, wanted: string): Place | undefined {
  if (Object.hasOwn(row, wanted) && !(wanted === 'length' && Array.isArray(row))) return [row, wanted];
  const mayBeNested = wanted.includes('.');
  // Comparing spellings is slow, and only a name with a dot can be like one with a dot.
  const names = mayBeNested ? Object.keys(row).filter((name) => name.includes('.')) : Object.keys(row);
  const places = names.length > 0 ? placesOf(wanted, names) : [];
  if (places.length === 1) return [row, names[places[0]]];
  if (places.length > 1) throw new BadRow(`It has several fields like ${describe(wanted)}. ${fieldsIn(row)}`);
  for (let dot = wanted.lastIndexOf('.'); dot > 0; dot = wanted.lastIndexOf('.', dot - 1)) {
    const found = findOuter(row, wanted.slice(0, dot));
    if (found === null) return [{ absent: null }, 'absent'];
    const place = found && findField(found, wanted.slice(dot + 1));
    if (place !== undefined) return place;
  }
  return undefined;
}

function findOuter(row: Fields, wanted: string): Fields | null | undefined {
  const names = Object.hasOwn(row, wanted) ? [wanted] : Object.keys(row);
  const places = names[0] === wanted ? [0] : placesOf(wanted, names);
  const outer = places.length === 1 ? row[names[places[0]]] : undefined;
  return outer === null || isFields(outer) || Array.isArray(outer) ? (outer as Fields | null) : undefined;
}

/** `remedy` is for a field that rows may well lack. */
export function noField(row: Fields, wanted: string, remedy?: string): BadRow {
  const list = Object.keys(row).find(
    (name) => Array.isArray(row[name]) && isFields(row[name][0]) && findField(row[name][0], wanted),
  );
  const unwrap =
    list && `If the rows are those in ${describe(list)}, pipe the file through jq '.[${JSON.stringify(list)}]'.`;
  return new BadRow(`It has no field ${describe(wanted)}. ${fieldsIn(row)}`, unwrap ?? remedy);
}

function fieldsIn(row: Fields): string {
  const names = Object.entries(row).flatMap(([name, value]) =>
    isFields(value) ? [name, ...Object.keys(value).map((inner) => `${name}.${inner}`)] : [name],
  );
  return `Its fields are ${listed(names) || 'none'}.`;
}
