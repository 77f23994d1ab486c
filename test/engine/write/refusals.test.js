// A write that finds no room tries to make some. Where that fails slowly, the writes after it do not all try again.

import { expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { SimulatedHost } from '../../faults/host.js';
import { Random } from '../../support/random.js';
import { failureOf } from '../../support/stores.js';

/** Fills the memtables of a store whose flushes take `failureMs` to fail, by the simulated clock. */
async function stuckStore(failureMs) {
  const host = new SimulatedHost(new Random(1));
  const db = (await openOn(host, '/store', { workers: 0, memtableBytes: 4096 })).on('backgroundError', () => {});
  const stuck = { host, db, tries: 0 };
  host.onCall = (kind, path) => {
    if (kind !== 'create' || !path.endsWith('.tree')) return undefined;
    stuck.tries++;
    host.sleep(failureMs);
    return 'EIO';
  };
  await failureOf(async () => {
    for (let key = 0; key < 100; key++) await db.put(key, 'x'.repeat(1000));
  });
  return Object.assign(stuck, { tries: 0 });
}

/** One write a millisecond, with no turn in which the background could try too. */
async function expectAllRefused({ host, db }, length) {
  const writes = Array.from({ length }, () => {
    host.sleep(1);
    return db.put('refused', 1).catch((error) => error.code);
  });
  host.onCall = () => undefined;
  expect(new Set(await Promise.all(writes))).toEqual(new Set(['RUNFOLD_IO']));
}

test('after a slow failure, trying again holds the thread for a quarter of the time, not all of it', async () => {
  const stuck = await stuckStore(50);
  await expectAllRefused(stuck, 1000);
  // Three times 50 ms of refusals follow each try.
  expect(stuck.tries).toBeOneOf([6, 7]);
  stuck.host.sleep(200);
  await stuck.db.put('taken', 1);
  expect([stuck.db.has('refused'), stuck.db.has('taken')]).toEqual([false, true]);
  await stuck.db.close();
});

test('after a quick failure, every write tries, so the first that can be taken is', async () => {
  const stuck = await stuckStore(2);
  await expectAllRefused(stuck, 20);
  expect(stuck.tries).toBe(20);
  await stuck.db.put('taken', 1);
  await stuck.db.close();
});
