// Each of these waits for locks to run out, so they run side by side, and only in the long mode.

import { expect, test } from 'vitest';
import { IS_LONG } from '../../support/scale.js';
import { counterMerge, nearlyDone } from './support.js';

async function inLastJob() {
  const setup = await counterMerge();
  const { worker: first, merge } = await nearlyDone(setup);
  return { setup, first, merge, second: await setup.startWorker() };
}

test.runIf(IS_LONG)('the job of a dead or frozen worker is taken over, and that of a busy one is not', async () => {
  const [busy, killed, frozen] = [await inLastJob(), await inLastJob(), await inLastJob()];
  await killed.first.kill();
  frozen.first.child.kill('SIGSTOP');

  // It comes back to life and runs the job to its end, beside the worker that took it over.
  await frozen.second.says('begun');
  frozen.setup.release();
  frozen.first.child.kill('SIGCONT');
  for (const { setup, merge, second } of [killed, frozen]) {
    await setup.expectDone(merge);
    expect(second.count(' done')).toBe(1);
  }

  // This job has blocked its thread for longer than those took to be given up.
  busy.setup.release();
  await busy.setup.expectDone(busy.merge);
  expect(busy.second.count('begun')).toBe(0);
});
