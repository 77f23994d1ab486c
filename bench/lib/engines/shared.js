// What more than one peer needs.

import { closeSync, fsyncSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export const MIB = 2 ** 20;

export const isCounters = ({ key, value }) => value === 'traffic' || (key === 'string' && value === 'number');

const same = (value) => value;

export const AS_IT_IS = { encode: same, decode: same };

// Seven bits a character: five bytes of UTF-8 that sort as the numbers do.
const uint32 = {
  encode: (n) => String.fromCharCode(n >>> 28, (n >>> 21) & 127, (n >>> 14) & 127, (n >>> 7) & 127, n & 127),
  decode: (text) => sevenBitNumber(text, 0),
};

function sevenBitNumber(text, start) {
  let number = 0;
  for (let i = start; i < text.length; i++) number = number * 128 + text.charCodeAt(i);
  return number;
}

// The name, a character that sorts before any of its own, and an integer below 2 ** 42 in six more.
const pair = {
  encode([name, n]) {
    const high = Math.floor(n / 2 ** 28);
    return (
      name +
      String.fromCharCode(1, high >>> 7, high & 127, (n >>> 21) & 127, (n >>> 14) & 127, (n >>> 7) & 127, n & 127)
    );
  },
  decode: (text) => [text.slice(0, -7), sevenBitNumber(text, text.length - 6)],
};

// Two known fields need no JSON.
const traffic = {
  encode: ({ views, bytes }) => `${views} ${bytes}`,
  decode(text) {
    const space = text.indexOf(' ');
    return { views: Number(text.slice(0, space)), bytes: Number(text.slice(space + 1)) };
  },
};

/** To and from strings, which cross into native code faster than buffers do. */
export const TEXT_CODECS = {
  string: AS_IT_IS,
  number: { encode: String, decode: Number },
  object: { encode: JSON.stringify, decode: JSON.parse },
  uint32,
  pair,
  traffic,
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
