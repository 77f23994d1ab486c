import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { freshPath } from './stores.js';

export function flipBit(file, offset, bit = 0) {
  const bytes = readFileSync(file);
  bytes[offset] ^= 1 << bit;
  writeFileSync(file, bytes);
}

/** A copy of a store's folder. Of an open one with no work under way, it is what `kill -9` would leave. */
export function copyOf(path) {
  const copy = freshPath();
  cpSync(path, copy, { recursive: true });
  return copy;
}

export function sameFileIn(folder, file) {
  return join(folder, basename(file));
}
