// A Redis that answers, but is full, read-only, of the wrong kind, or loses keys.

import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream';
import { mergeStores } from 'runfold';
import { clusterExecutor } from 'runfold/cluster';
import { expect, onTestFinished, test } from 'vitest';
import { IS_LONG, scaled } from '../../support/scale.js';
import { failureOf, freshPath, makeStore, rowsAt } from '../../support/stores.js';
import {
  clientOf,
  counterMerge,
  expectFailure,
  freePort,
  nearlyDone,
  startCommand,
  startRedis,
  startWorker,
} from './support.js';

/** By the word in Redis's error: how to make it refuse writes, and how to mend that. */
const REFUSALS = {
  OOM: [(client) => client.config('SET', 'maxmemory', 1), (client) => client.config('SET', 'maxmemory', 0)],
  READONLY: [
    async (client) => client.replicaof('127.0.0.1', (await startRedis({ flags: ['--requirepass', 'x'] })).port),
    (client) => client.replicaof('NO', 'ONE'),
  ],
  NOREPLICAS: [
    (client) => client.config('SET', 'min-replicas-to-write', 1),
    (client) => client.config('SET', 'min-replicas-to-write', 0),
  ],
};

async function smallMerge(flags) {
  const [root, redis] = [dirname(freshPath()), await startRedis({ flags })];
  const [input, output] = [await makeStore((db) => db.put('a', 1), {}, join(root, 'in')), join(root, 'out')];
  const merge = (options) =>
    mergeStores([input], output, { executor: clusterExecutor({ redis: redis.url, ...options }) });
  return { root, redis, input, output, merge, client: clientOf(redis) };
}

test.each(scaled(['OOM'], Object.keys(REFUSALS)))('with %s, both commands end and say so', async (word) => {
  const { redis, client, input, output } = await smallMerge();
  await REFUSALS[word][0](client);
  const worker = startCommand(['worker', '--redis', redis.url]);
  await expectFailure(startCommand(['merge', output, input, '--redis', redis.url, '--wait', '1']), word);
  await expectFailure(worker, word);
});

test.each(scaled(['READONLY'], Object.keys(REFUSALS)))('a merge and a worker wait for %s to pass', async (word) => {
  const { root, redis, client, output, merge } = await smallMerge();
  const [[refuse, mend], told] = [REFUSALS[word], []];
  const worker = await startWorker(redis.url, root);
  await refuse(client);
  await worker.says(word);
  await merge({ onWait: (message) => told.push(message) && mend(client) });
  expect([told[0], await rowsAt(output)]).toEqual([expect.stringContaining(word), [['a', 1]]]);
});

test.runIf(IS_LONG).each([...Object.keys(REFUSALS), 'frozen', 'gone'])(
  'SIGTERM ends a worker that cannot report its job, because Redis is %s',
  async (state) => {
    const setup = await counterMerge();
    const { worker, merge } = await nearlyDone(setup);
    if (state in REFUSALS) await REFUSALS[state][0](clientOf(setup.redis));
    else setup.redis.child.kill(state === 'frozen' ? 'SIGSTOP' : 'SIGKILL');
    await merge.says('Redis at');
    setup.release();
    expect(await Promise.all([worker.kill('SIGTERM'), merge.kill('SIGTERM')])).toEqual([0, 143]);
  },
);

test.runIf(IS_LONG)('a merge follows a failover, in which the address passes to the replica', async () => {
  const flags = ['--repl-diskless-sync-delay', '0'];
  const [first, second] = [await startRedis({ flags }), await startRedis({ flags })];
  await clientOf(second).replicaof('127.0.0.1', first.port);
  await second.says('Finished with success');
  let primary = first;
  const front = createServer((socket) => pipeline(socket, connect(primary.port, '127.0.0.1'), socket, () => {}));
  await once(front.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void front.close());
  const setup = await counterMerge({ redis: { url: `redis://127.0.0.1:${front.address().port}` } });
  const { merge } = await nearlyDone(setup);

  await clientOf(second).replicaof('NO', 'ONE');
  await clientOf(first).replicaof('127.0.0.1', second.port);
  setup.release();
  await merge.says('READONLY');
  primary = second;
  await setup.expectDone(merge);
});

test.runIf(IS_LONG)('a Redis in cluster mode is refused', async () => {
  const { merge } = await smallMerge(['--cluster-enabled', 'yes', '--cluster-port', await freePort()]);
  expect(await failureOf(merge)).toMatchObject({
    code: 'RUNFOLD_IO',
    message: expect.stringContaining('cluster mode'),
  });
});

test.runIf(IS_LONG).each([
  ['the list of waiting jobs', 'wait'],
  ['a waiting job', 'r*'],
])('a merge outlasts the eviction of %s', async (_, pattern) => {
  const { root, redis, client, output, merge } = await smallMerge();
  const merging = merge();
  await expect.poll(() => client.llen('bull:runfold:wait')).toBe(1);
  expect(await client.del(await client.keys(`bull:runfold:${pattern}`))).toBe(1);
  await startWorker(redis.url, root);
  await merging;
  expect(await rowsAt(output)).toEqual([['a', 1]]);
});

test.runIf(IS_LONG)('a merge that is run again outlasts the eviction of its finished jobs', async () => {
  const setup = await counterMerge();
  const [{ merge }, client] = [await nearlyDone(setup), clientOf(setup.redis)];
  await merge.kill();
  const finished = await client.zrange('bull:runfold:completed', 0, -1);
  expect(await client.del(finished.map((id) => `bull:runfold:${id}`))).toBeGreaterThan(0);
  setup.release();
  await setup.expectDone(setup.start());
});
