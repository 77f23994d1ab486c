// The parts of a row, put together as a key and a value.

import type { Key } from '../../index.js';

type Getter<Row> = (row: Row) => unknown;

/** One part makes a plain key, and several an array. */
export function keyFrom<Row>(parts: readonly Getter<Row>[]): (row: Row) => Key {
  return (parts.length === 1 ? parts[0] : (row) => parts.map((part) => part(row))) as (row: Row) => Key;
}

/** Parts with names make an object, without those that give undefined. A delete has no parts, and any value will do. */
export function valueFrom<Row>(parts: readonly { name: string | undefined; get: Getter<Row> }[]): Getter<Row> {
  if (parts[0]?.name === undefined) return parts[0]?.get ?? (() => 1);
  // Copies of it are quick to make and to fill, and have `__proto__` as a field of their own if a column is so named.
  const blank: Record<string, unknown> = Object.fromEntries(parts.map(({ name }) => [name, null]));
  return (row) => {
    const fields = { ...blank };
    let isWhole = true;
    for (const { name, get } of parts) {
      const value = get(row);
      fields[name as string] = value;
      if (value === undefined) isWhole = false;
    }
    return isWhole ? fields : Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
  };
}
