// Many small stores, all open in one process.

import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from '../../../dist/index.js';
import { threadCount } from '../../lib/measure.js';
import { costOf, expectRows } from './steps.js';

export const stores = {
  title: 'Many stores in one process',
  size: 100,
  unit: 'Stores',
  ways: { stores: null },
  async run({ size, dir, idleMs }) {
    const threadsBefore = threadCount();
    const threadsAdded = () => threadsBefore && threadCount() - threadsBefore;
    const opened = [];
    const cost = await costOf(dir, async () => {
      while (opened.length < size) {
        const db = await open(join(dir, String(opened.length)));
        await db.put('number', opened.length);
        await db.flush();
        opened.push(db);
      }
    });
    const threads = threadsAdded();
    await sleep(idleMs);
    const idle = { idleThreads: threadsAdded(), idleBytes: process.memoryUsage.rss() };
    for (const [number, db] of opened.entries()) {
      expectRows(db, 1, () => ['number', number]);
      await db.close();
    }
    return { ...cost, threads, ...idle };
  },
  note: `Each store has one row and is flushed once. The threads should not grow, and 1,000 stores should take under 300 MB.
Threads are counted on Linux only, and include any that Node starts for file calls.`,
};
