// Long keys, which can swell the inner nodes of trees and the bounds in the manifest.

import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { open } from '../../../dist/index.js';
import { MIB } from '../../lib/engines/shared.js';
import { costOf, expectRows, numbered, putRows, randomText, scattered } from './steps.js';

const SHARING_KEYS = 5000;
const LONG_KEY_BYTES = 16_000;
const DIGITS = numbered(0).length;

/** Writes the keys out of order, closes the store, and checks it after opening it again. */
async function load(dir, options, count, keyAt) {
  const rowAt = (index) => [keyAt(index), index];
  const dataBytes = count * keyAt(0).length;
  const cost = await costOf(dir, async () => {
    const db = await open(dir, options);
    await putRows(db, count, (step) => rowAt(scattered(step, count)), 1);
    await db.close();
  });
  const db = await open(dir, { readOnly: true });
  expectRows(db, count, rowAt);
  await db.close();
  return { ...cost, diskOverData: cost.diskBytes / dataBytes };
}

export const prefixes = {
  title: 'Keys that share a long prefix',
  size: 420,
  unit: 'Shared bytes',
  ways: { keys: null },
  run({ size, dir }) {
    const prefix = randomText(0, size);
    return load(dir, {}, SHARING_KEYS, (index) => prefix + numbered(index));
  },
  note: `${SHARING_KEYS} keys, through the close. They should take no more room on disk than their own length.`,
};

export const manifest = {
  title: 'Keys of 16,000 bytes, with a budget of 1 MiB',
  size: 50,
  unit: 'Keys',
  ways: {
    'differing early': (index) => numbered(index) + randomText(index, LONG_KEY_BYTES - DIGITS),
    'differing late': (index) => randomText(0, LONG_KEY_BYTES - DIGITS) + numbered(index),
  },
  async run({ way: keyAt, size, dir }) {
    const figures = await load(dir, { memoryBytes: MIB }, size, keyAt);
    const manifests = readdirSync(dir).filter((name) => name.endsWith('.manifest'));
    if (manifests.length === 0) throw new Error('The store has no file that is named as a manifest');
    return { ...figures, manifestBytes: Math.max(...manifests.map((name) => statSync(join(dir, name)).size)) };
  },
  note: 'Through the close. The manifest should be far smaller than the keys.',
};
