// What more than one peer needs.

import { closeSync, fsyncSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export const MIB = 2 ** 20;

export const isCounters = (types) => types.key === 'string' && types.value === 'number';

/** Sums a batch of increments, so that a peer reads and writes each counter once. */
export function tally(keys) {
  const counts = new Map();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}

const same = (value) => value;

/** To and from strings, which cross into native code faster than buffers do. */
export const TEXT_CODECS = {
  string: { encode: same, decode: same },
  number: { encode: String, decode: Number },
  object: { encode: JSON.stringify, decode: JSON.parse },
  // Seven bits a character: five bytes of UTF-8 that sort as the numbers do.
  uint32: {
    encode: (n) => String.fromCharCode(n >>> 28, (n >>> 21) & 127, (n >>> 14) & 127, (n >>> 7) & 127, n & 127),
    decode(text) {
      let number = 0;
      for (let i = 0; i < 5; i++) number = number * 128 + text.charCodeAt(i);
      return number;
    },
  },
};

/** Syncs the files in `dir` whose names end in `suffix`. */
export function syncFiles(dir, suffix) {
  for (const name of readdirSync(dir).filter((file) => file.endsWith(suffix))) {
    try {
      const descriptor = openSync(join(dir, name), 'r+');
      fsyncSync(descriptor);
      closeSync(descriptor);
    } catch (error) {
      // A log goes once its records are in a synced table.
      if (error.code !== 'ENOENT') throw error;
    }
  }
}
