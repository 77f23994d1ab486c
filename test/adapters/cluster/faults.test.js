// Merges on a cluster of which a part is missing, or dies. Those that wait for a timeout, and the rarer ways to
// resume, run only in the long mode.

import { renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { mergeStores } from 'runfold';
import { clusterExecutor } from 'runfold/cluster';
import { expect, test } from 'vitest';
import { namesBeside } from '../../support/rows.js';
import { IS_LONG, scaled } from '../../support/scale.js';
import { filesIn, freshPath, makeStore, rowsAt } from '../../support/stores.js';
import { counterMerge, expectFailure, JOBS, nearlyDone, startCommand, startRedis, startWorker } from './support.js';

test.each(scaled([3_600_000], [3_600_000, undefined]))(
  'a killed coordinator, run again, reuses the finished ranges, with ttlMs %s',
  async (ttlMs) => {
    const setup = await counterMerge({ ttlMs });
    const { worker, merge } = await nearlyDone(setup);
    await merge.kill();
    setup.release();
    await setup.expectDone(setup.start());
    expect(worker.count('begun')).toBe(JOBS);
  },
);

test.runIf(IS_LONG)('ranges whose files have gone are merged again', async () => {
  const setup = await counterMerge();
  const { worker, merge } = await nearlyDone(setup);
  await merge.kill();
  rmSync(`${setup.output}.runfold-jobs`, { recursive: true });
  setup.release();
  await setup.expectDone(setup.start());
  expect(worker.count(' done')).toBeGreaterThanOrEqual(2 * JOBS - 1);
});

test('Ctrl-C leaves no files, even with a job under way', async () => {
  const setup = await counterMerge();
  const { worker, merge } = await nearlyDone(setup);
  expect(await merge.kill('SIGINT')).toBe(130);
  setup.release();
  await worker.says('done|failed', JOBS);
  expect(namesBeside(setup.output)).toEqual(['a', 'b', 'c']);
});

test('with no Redis, both commands say so', async () => {
  const setup = await counterMerge();
  await setup.redis.kill();
  await expectFailure(setup.start(), `Redis at ${setup.redis.url}`);
  await expectFailure(startCommand(['worker', '--redis', setup.redis.url]), `Redis at ${setup.redis.url}`);
  expect(namesBeside(setup.output)).toEqual(['a', 'b', 'c']);
});

test.runIf(IS_LONG)('with no worker, a merge says how to start one, waits a while, and gives up', async () => {
  const setup = await counterMerge();
  await setup.startWorker({ flags: ['--queue', 'another'] });
  await expectFailure(setup.start('--wait', '1'), `runfold worker --redis ${setup.redis.url}`);
  expect(namesBeside(setup.output)).toEqual(['a', 'b', 'c']);
  const merge = setup.start();
  await merge.says('No worker');
  await setup.startWorker();
  await setup.expectDone(merge);
});

test.runIf(IS_LONG)('an input that a worker cannot see is named', async () => {
  const setup = await counterMerge();
  const merge = setup.start();
  await merge.says('No worker');
  renameSync(setup.inputs[1], `${setup.inputs[1]}-unmounted`);
  await setup.startWorker();
  await expectFailure(merge, `Cannot see ${setup.inputs[1]}`);
});

test("workers without the user's operator say so", async () => {
  const setup = await counterMerge();
  await Promise.all([1, 2].map(() => startWorker(setup.redis.url, setup.root)));
  await expectFailure(setup.start(), '--operator slow=');
});

test.runIf(IS_LONG)('a worker that cannot reach the inputs leaves its jobs to one that is busy', async () => {
  const setup = await counterMerge();
  const { merge } = await nearlyDone(setup);
  await setup.startWorker({ flags: ['--root', dirname(freshPath())] });
  const input = await makeStore((db) => db.put('a', 1), {}, join(setup.root, 'small'));
  const [output, told] = [join(setup.root, 'small-out'), []];
  const onWait = (message) => told.push(message) && setup.release();
  await mergeStores([input], output, { executor: clusterExecutor({ redis: setup.redis.url, onWait }) });
  expect([await rowsAt(output), told]).toEqual([[['a', 1]], [expect.stringContaining('--root')]]);
  expect(await merge.ended).toBe(0);
});

test.runIf(IS_LONG)('a merge outlasts a Redis that comes back empty', async () => {
  const setup = await counterMerge();
  const { merge } = await nearlyDone(setup);
  await setup.redis.kill();
  await startRedis({ port: setup.redis.port });
  setup.release();
  await setup.expectDone(merge);
});

test.runIf(IS_LONG)(
  'a merge gives up on a Redis that hangs, and keeps its finished ranges for the next run',
  async () => {
    const setup = await counterMerge();
    const { worker, merge } = await nearlyDone(setup, '--wait', '2');
    await expect.poll(() => filesIn(`${setup.output}.runfold-partial`, '.tree').length).toBe(JOBS - 1);
    setup.redis.child.kill('SIGSTOP');
    await expectFailure(merge, 'does not answer');
    setup.redis.child.kill('SIGCONT');
    setup.release();
    await setup.expectDone(setup.start());
    expect(worker.count('begun')).toBeLessThan(JOBS + 2);
  },
);

test('a worker ends on SIGTERM while Redis is away', async () => {
  const setup = await counterMerge();
  const worker = await setup.startWorker();
  await setup.redis.kill();
  await worker.says('Trouble');
  expect(await worker.kill('SIGTERM')).toBe(0);
});

test.runIf(IS_LONG)('a frozen worker counts as none', async () => {
  const setup = await counterMerge();
  const { worker, merge } = await nearlyDone(setup, '--wait', '1');
  worker.child.kill('SIGSTOP');
  await expectFailure(merge, 'No worker');
});

test.runIf(IS_LONG)('finished ranges outlast a run that fails for any reason', async () => {
  const setup = await counterMerge();
  const { worker, merge } = await nearlyDone(setup);
  await merge.kill();
  setup.release();
  await worker.says(' done', JOBS);
  renameSync(setup.inputs[1], `${setup.inputs[1]}-unmounted`);
  await expectFailure(setup.start(), 'ranges are kept');
  renameSync(`${setup.inputs[1]}-unmounted`, setup.inputs[1]);
  await setup.expectDone(setup.start());
  expect(worker.count('begun')).toBe(JOBS);
});

test("the folders of attempts follow the worker's umask, so that another user can collect them", async () => {
  const setup = await counterMerge();
  await nearlyDone(setup);
  const folder = `${setup.output}.runfold-jobs`;
  expect(new Set(filesIn(folder).map((attempt) => statSync(attempt).mode))).toEqual(new Set([statSync(folder).mode]));
});
