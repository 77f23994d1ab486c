// A queue leaves its deletes in front of the row that is read next.

import { open } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { costOf, numbered, putRows, withCpuEach } from './steps.js';

const jobAt = (index) => [numbered(index), `job ${index}`];

export const queue = {
  title: 'Draining a queue',
  size: 2000,
  unit: 'Jobs',
  ways: {
    awaited: { awaits: true, flushes: false },
    unawaited: { awaits: false, flushes: false },
    'awaited, from disk': { awaits: true, flushes: true },
    'unawaited, from disk': { awaits: false, flushes: true },
  },
  async run({ way: { awaits, flushes }, size, dir }) {
    const db = await open(dir);
    await putRows(db, size, jobAt);
    if (flushes) await db.flush();
    const cost = await costOf(dir, async () => {
      let deleting;
      for (let index = 0; index < size; index++) {
        const [[key, job]] = db.range({ limit: 1 });
        expectEqual('the first job', job, jobAt(index)[1]);
        deleting = db.delete(key);
        if (awaits) await deleting;
      }
      await deleting;
    });
    expectEqual('the count of jobs left', db.count(), 0);
    await db.close();
    return withCpuEach(cost, size);
  },
  note: 'Read the first row, delete it, and repeat. The time for each job should not grow.',
};
