// A memtable is indexed only when it is read, so the first read after a burst of writes pays for all of them.

import { open } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { runInChild } from '../../lib/child.js';
import { BATCH_SIZE, objects, stringKey, strings } from '../../lib/data.js';
import { formatCount, formatMs, formatTable, formatTarget } from '../../lib/format.js';
import { integers } from '../../lib/integers.js';
import { median } from '../../lib/measure.js';

const MAX_MS = 100;
/** Of the longest burst. The cost depends on how full the memtables are at the end, so the lengths are uneven. */
const LENGTHS = [0.03, 0.11, 0.23, 0.45, 0.7, 0.9, 1];
const COUNTERS = 1000;

const puts = (shape, keyOf = (key) => key) => ({
  keyAt: (index) => keyOf(shape.keyAt(index)),
  write(db, index) {
    const key = shape.keyAt(index);
    return db.put(keyOf(key), shape.valueFor(key));
  },
  holds: (index, value) => shape.holds(shape.keyAt(index), value),
});

const KINDS = {
  strings: puts(strings),
  objects: puts(objects),
  integers: puts(integers),
  'long shared prefix': puts(objects, (key) => `https://example.com/accounts/2020/customers/orders/${key}`),
  [`deltas to ${COUNTERS} counters`]: {
    keyAt: (index) => stringKey(index % COUNTERS),
    write: (db, index) => db.delta(stringKey(index % COUNTERS), 1),
    holds: (index, value, written) => value === Math.ceil((written - (index % COUNTERS)) / COUNTERS),
  },
};

const READS = {
  get: (db, key) => db.get(key),
  range: (db, key) => [...db.range({ gte: key, limit: 20 })][0]?.[1],
};

export async function readAfterBursts({ kind, read, burst, dir }) {
  const { keyAt, write, holds } = KINDS[kind];
  const db = await open(dir);
  const samples = [];
  let written = 0;
  for (const awaits of [true, false]) {
    for (const length of LENGTHS.map((share) => Math.ceil(share * burst))) {
      // The burst's oldest key, which no newer memtable can answer for.
      const first = written;
      while (written < first + length) {
        const done = write(db, written++);
        if (awaits && written % BATCH_SIZE === 0) await done;
      }
      const start = performance.now();
      const value = READS[read](db, keyAt(first));
      samples.push({ length, awaits, ms: performance.now() - start });
      expectEqual(`"record ${first} was read back"`, holds(first, value, written), true);
      await db.flush();
    }
  }
  await db.close();
  return { kind, read, samples };
}

function row({ kind, read, samples }) {
  const worst = samples.reduce((a, b) => (b.ms > a.ms ? b : a));
  return [
    kind,
    read,
    formatMs(median(samples.map(({ ms }) => ms))),
    formatMs(worst.ms),
    `${formatCount(worst.length)}, ${worst.awaits ? 'awaited' : 'never awaited'}`,
    formatTarget(`worst under ${formatMs(MAX_MS)}`, worst.ms < MAX_MS),
  ];
}

export const bursts = {
  title: 'The first read after a burst of writes',
  async measure({ burst }) {
    const results = [];
    for (const kind of Object.keys(KINDS)) {
      for (const read of Object.keys(READS))
        results.push(await runInChild(import.meta.url, 'readAfterBursts', { kind, read, burst }));
    }
    return results;
  },
  report: (results, { burst }) => `${formatTable([
    ['Writes', 'Read', 'Median', 'Worst', 'Worst burst', 'Target'],
    ...results.map(row),
  ])}

Each row is ${2 * LENGTHS.length} bursts of up to ${formatCount(burst)} writes: half await every ${BATCH_SIZE}th write, and half never await.`,
};
