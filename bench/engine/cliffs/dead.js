// Large values that are gone, in a store that is then left alone.

import { setTimeout as sleep } from 'node:timers/promises';
import { open } from '../../../dist/index.js';
import { costOf, expectRows, numbered, putRows, randomText } from './steps.js';

const SMALL_ROWS = 10_000;
const LARGE_BYTES = 1_000_000;

const smallRow = (index) => [numbered(index), 'small'];

export const dead = {
  title: 'The space of deleted and overwritten values',
  size: 20,
  unit: 'Values of 1 MB',
  ways: {
    deleted: { overwrites: false, flushes: false },
    'deleted, flushed': { overwrites: false, flushes: true },
    overwritten: { overwrites: true, flushes: false },
    'overwritten, flushed': { overwrites: true, flushes: true },
  },
  async run({ way: { overwrites, flushes }, size, dir, idleMs }) {
    // Each lies between two small rows, so that no file holds dead data alone.
    const largeKey = (index) => `${numbered(Math.floor((index * SMALL_ROWS) / size))}/${numbered(index)}`;
    const db = await open(dir);
    await putRows(db, SMALL_ROWS, smallRow);
    await putRows(db, size, (index) => [largeKey(index), randomText(index, LARGE_BYTES)], 1);
    await db.optimize();

    const { seconds: _mostlyIdle, ...cost } = await costOf(dir, async () => {
      for (let index = 0; index < size; index++) {
        await (overwrites ? db.put(largeKey(index), 'tiny') : db.delete(largeKey(index)));
      }
      if (flushes) await db.flush();
      await sleep(idleMs);
    });

    const live = Array.from({ length: SMALL_ROWS }, (_, index) => smallRow(index));
    if (overwrites) for (let index = 0; index < size; index++) live.push([largeKey(index), 'tiny']);
    live.sort(([a], [b]) => (a < b ? -1 : 1));
    expectRows(db, live.length, (index) => live[index] ?? []);
    await db.close();
    const liveBytes = live.reduce((sum, [key, value]) => sum + key.length + value.length, 0);
    return { ...cost, diskOverData: cost.diskBytes / liveBytes };
  },
  note: `The values lie among ${SMALL_ROWS} small rows in a merged store. The disk is measured after the idle time, with the store
still open. It should hold at most twice the live data, plus a small constant.`,
};
