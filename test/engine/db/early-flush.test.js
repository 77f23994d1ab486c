// Deletes free nothing while they are in the memtable, so many of them are flushed before it is full.

import { expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { SimulatedHost } from '../../faults/host.js';
import { Random } from '../../support/random.js';
import { bulkyRows, putAll } from '../../support/rows.js';

/** Deletes some of 1,200 rows and leaves the store idle. Returns the flushes since, and the share of the bytes left. */
async function afterDeleting(count) {
  const [host, rows] = [new SimulatedHost(new Random(1)), bulkyRows(1200)];
  const db = await openOn(host, '/store', { workers: 0 });
  await putAll(db, rows);
  await db.optimize();
  const before = db.stats();
  await Promise.all(rows.slice(0, count).map(([key]) => db.delete(key)));
  for (let second = 0; second < 50; second++) await host.pass(1000);
  const { flushes, diskBytes } = db.stats();
  await db.close();
  return { flushes: flushes - before.flushes, left: diskBytes / before.diskBytes };
}

test('an idle store gives back the space of 1,024 deletes', async () => {
  const { flushes, left } = await afterDeleting(1024);
  expect(flushes).toBe(1);
  expect(left).toBeLessThan(0.2);
});

test('fewer are not worth a run of their own', async () => {
  const { flushes, left } = await afterDeleting(1023);
  expect(flushes).toBe(0);
  expect(left).toBeGreaterThanOrEqual(1);
});
