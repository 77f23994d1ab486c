// The input of the parts.

import { firstKeys } from '../../lib/check.js';
import { strings } from '../../lib/data.js';

export const keysOf = (count) => [...firstKeys(strings, count)];

/** Appends each item, and returns where each starts, and where the last ends. */
export function layOut(bytes, items, write) {
  const offsets = [0];
  for (const item of items) {
    write(bytes, item);
    offsets.push(bytes.length);
  }
  return offsets;
}
