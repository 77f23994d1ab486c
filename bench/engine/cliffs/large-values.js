// Large values: what they cost their neighbours, to write and read, and in one batch.

import { open } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { batches, hashString, strings } from '../../lib/data.js';
import { openStore, SUBJECT } from '../../lib/engines/index.js';
import { readAll } from '../../lib/steps.js';
import { costOf, expectRows, numbered, putRows, randomText, withCpuEach } from './steps.js';

const VALUE_BYTES = 100_000;
const VALUES_PER_BATCH = 16;
/** At the larger size, their values do not fit in the page cache. */
const PAIRS = 50;
const PASSES = 20;

const tinyKey = (pair) => numbered(2 * pair);

export const neighbours = {
  title: 'Tiny rows beside large values',
  size: 400_000,
  unit: 'Bytes in a large value',
  ways: {
    'get()'(db) {
      for (let pair = 0; pair < PAIRS; pair++) expectEqual('a tiny value', db.get(tinyKey(pair)), 2 * pair);
    },
    'has()'(db) {
      for (let pair = 0; pair < PAIRS; pair++)
        expectEqual('"a large row is there"', db.has(numbered(2 * pair + 1)), true);
    },
    'keys()'(db) {
      let index = 0;
      for (const key of db.keys()) expectEqual('a key', key, numbered(index++));
      expectEqual('the key count', index, 2 * PAIRS);
    },
    'count()'(db) {
      for (let pair = 0; pair < PAIRS; pair++) expectEqual('a count', db.count({ lt: tinyKey(pair) }), 2 * pair);
    },
  },
  async run({ way: read, size, dir }) {
    const rowAt = (index) => [numbered(index), index % 2 === 0 ? index : randomText(index, size)];
    const db = await open(dir);
    await putRows(db, 2 * PAIRS, rowAt, 2);
    await db.optimize();
    const cost = await costOf(dir, () => {
      for (let pass = 0; pass < PASSES; pass++) read(db);
    });
    expectRows(db, 2 * PAIRS, rowAt);
    await db.close();
    return withCpuEach(cost, PASSES * PAIRS);
  },
  note: `${PAIRS} tiny rows, each before a large one, in a merged store. ${PASSES} passes are timed, and "each" is one such pair.
No call needs a large value, so the time should not grow.`,
};

const largeTexts = {
  ...strings,
  valueFor: (key) => randomText(hashString(key), VALUE_BYTES),
  holds: (key, value) => value === largeTexts.valueFor(key),
};

export const large = {
  title: 'Values of 100 KB, written and read back',
  size: 1000,
  unit: 'Values',
  ways: { runfold: SUBJECT, lmdb: 'lmdb' },
  compares: true,
  async run({ way: engine, size, dir }) {
    const store = await openStore(engine, dir, largeTexts.types);
    // The first text makes the source of all, which is no work of the engine's.
    randomText(0, 1);
    const cost = await costOf(dir, async () => {
      for (const { keys, values } of batches(largeTexts, 0, size, VALUES_PER_BATCH)) await store.putBatch(keys, values);
      await store.sync();
      await readAll(store, largeTexts, size);
    });
    await store.close();
    return cost;
  },
  note: `Random keys in batches of ${VALUES_PER_BATCH}, one sync, and a scan. runfold should take no longer than lmdb, whose memory counts mapped pages.`,
};

export const batch = {
  title: 'One large batch',
  size: 1000,
  unit: 'Values of 100 KB',
  ways: { batch: null },
  async run({ size, dir }) {
    const rowAt = (index) => [numbered(index), randomText(index, VALUE_BYTES)];
    const db = await open(dir);
    const cost = await costOf(dir, async () => {
      await putRows(db, size, rowAt, size);
      await db.flush();
    });
    expectRows(db, size, rowAt);
    await db.close();
    return { ...cost, peakOverData: cost.peakBytes / (size * VALUE_BYTES) };
  },
  note: 'From the first put through the flush. Peak memory should be about twice the batch, which can take 1 GiB at most.',
};
