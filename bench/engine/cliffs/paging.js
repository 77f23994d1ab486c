// `count` and `offset` are fast only where the store is merged, so using them should get it merged.

import { setTimeout as sleep } from 'node:timers/promises';
import { open } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { median, timed } from '../../lib/measure.js';
import { costOf, expectRows, numbered, putRows } from './steps.js';

const UPDATE_EVERY = 20;
const PAGE_ROWS = 20;
const ROUNDS = 100;
const SAMPLED_ROUNDS = 10;

const isUpdated = (index) => index % UPDATE_EVERY === 0;

function readLastPage(db, size) {
  expectEqual('the count', db.count(), size);
  const offset = Math.max(0, size - PAGE_ROWS);
  let index = offset;
  for (const [key] of db.range({ offset, limit: PAGE_ROWS })) expectEqual('a key', key, numbered(index++));
  expectEqual('the end of the last page', index, size);
}

/** The median time of the last rounds, in milliseconds. */
async function repeat(db, size, rounds, pauseMs) {
  const times = [];
  while (times.length < rounds) {
    times.push(1000 * (await timed(() => readLastPage(db, size))));
    await sleep(pauseMs);
  }
  return median(times.slice(-SAMPLED_ROUNDS));
}

export const paging = {
  title: 'count() and the last page by offset, after updating 5% of a merged store',
  size: 100_000,
  unit: 'Rows',
  ways: { updated: { flushes: false }, 'updated, flushed': { flushes: true } },
  async run({ way: { flushes }, size, dir, idleMs }) {
    const db = await open(dir);
    await putRows(db, size, (index) => [numbered(index), 'old']);
    await db.optimize();
    const mergedMs = await repeat(db, size, ROUNDS, 0);

    await putRows(db, Math.ceil(size / UPDATE_EVERY), (index) => [numbered(index * UPDATE_EVERY), 'new']);
    if (flushes) await db.flush();
    let settledMs;
    const { seconds: _mostlyIdle, ...cost } = await costOf(dir, async () => {
      settledMs = await repeat(db, size, ROUNDS, idleMs / ROUNDS);
    });
    expectRows(db, size, (index) => [numbered(index), isUpdated(index) ? 'new' : 'old']);
    await db.close();
    return { ...cost, mergedMs, settledMs };
  },
  note: `${ROUNDS} rounds, with the idle time spread between them. A round at the end should be as fast as one before the updates.`,
};
