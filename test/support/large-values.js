// Values that are too large for a leaf, and the pages of the trees that hold them.

import { readFileSync } from 'node:fs';
import { Random } from './random.js';

/** The longest stored value that stays in its leaf. */
export const LEAF_VALUE_BYTES = 2048;
export const PAGE = { headerBytes: 24, previousAt: 16, nextAt: 20, far: 2 ** 31, value: 2 ** 32 - 1 };
const FOOTER_BYTES = 40;

let noise;

/** Bytes that do not compress, and that differ from seed to seed. There are at most 512 KiB. */
export function noiseOf(length, seed) {
  noise ??= new Random(1).bytes(1 << 20);
  const start = (seed * 7919) % (1 << 19);
  return Buffer.from(noise.subarray(start, start + length));
}

/** The leaves and the value pages of a sound tree file, each in their order. */
export function pagesOf(file) {
  const bytes = readFileSync(file);
  const leavesEnd = bytes.readUint32LE(bytes.length - FOOTER_BYTES);
  const [leaves, values] = [[], []];
  for (let offset = 0; offset < leavesEnd; ) {
    const [length, previous, next] = [8, PAGE.previousAt, PAGE.nextAt].map((at) => bytes.readUint32LE(offset + at));
    (next === PAGE.value ? values : leaves).push({ offset, length, previous, next });
    offset += length;
  }
  return { leaves, values };
}
