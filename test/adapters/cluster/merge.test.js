// Merges on a cluster that works, and what a worker refuses.

import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Queue, QueueEvents } from 'bullmq';
import { Redis } from 'ioredis';
import { mergeStores, verify } from 'runfold';
import { clusterExecutor } from 'runfold/cluster';
import { describe, expect, onTestFinished, test } from 'vitest';
import { flipBit } from '../../support/damage.js';
import { anyKey, numbered } from '../../support/keys.js';
import { Random } from '../../support/random.js';
import { bulkyRows, namesBeside, putAll, thrownBy, UNMERGED } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import {
  failureOf,
  filesIn,
  fingerprint,
  freshPath,
  makeStore,
  openStore,
  rowsAt,
  stopClock,
} from '../../support/stores.js';
import { counterMerge, JOBS, SLOW_SUM, startRedis, startWorker } from './support.js';

const TAGS = scaled(['delta'], ['put', 'insert', 'delta']);

async function cluster() {
  const [root, redis] = [dirname(freshPath()), await startRedis()];
  const worker = await startWorker(redis.url, root);
  const store = (name, fill, options) => makeStore(fill, options, join(root, name));
  return { root, redis, worker, store, output: join(root, 'out'), executor: clusterExecutor({ redis: redis.url }) };
}

function queueAt(url) {
  const connection = new Redis(url, { maxRetriesPerRequest: null });
  const [queue, events] = [new Queue('runfold', { connection }), new QueueEvents('runfold', { connection })];
  onTestFinished(() => Promise.all([queue.close(), events.close()]).then(() => connection.disconnect()));
  return { queue, events };
}

test("the result is the local merge's, for stores in any state, and nothing is left in Redis", async () => {
  const { root, redis, store, executor } = await cluster();
  const random = new Random(1);
  async function fill(db) {
    for (let round = 0; round < 4; round++) {
      if (round > 0) await db.flush();
      for (let step = 0; step < 3000; step++) {
        const key = random.chance(0.1) ? anyKey(random) : numbered(random.below(8000)).padEnd(200, `${step % 3}`);
        db[random.pick(['put', 'insert', 'delta', 'delete'])](key, random.below(100));
      }
      await db.deleteRange({ gte: numbered(round * 1000), lt: numbered(round * 1000 + 100) });
    }
  }
  const options = { ...UNMERGED, compression: 'none' };
  const inputs = [
    await store('a', fill, options),
    await store('empty', () => {}),
    await store('b', fill, options),
    join(root, 'open'),
  ];
  await fill(await openStore(options, inputs[3]));
  const before = inputs.slice(0, 3).map(fingerprint);
  for (const as of TAGS) {
    const [local, remote, progress] = [freshPath(), join(root, as), []];
    await mergeStores(inputs, local, { as, workers: 0 });
    await mergeStores(inputs, remote, { as, executor, fanIn: 3, onProgress: (each) => progress.push(each) });
    expect(await rowsAt(remote)).toEqual(await rowsAt(local));
    expect([(await verify(remote)).ok, progress.length > 3, progress.at(-1).bytes]).toEqual([
      true,
      true,
      progress[0].totalBytes,
    ]);
  }
  expect(inputs.slice(0, 3).map(fingerprint)).toEqual(before);
  expect(readdirSync(root).sort()).toEqual(['a', 'b', 'empty', 'open', ...TAGS].sort());
  expect(await queueAt(redis.url).queue.getJobs()).toEqual([]);
});

test('operators by field, large values, expiry and ids work on a worker as they do here', async () => {
  const { store, output, executor } = await cluster();
  // The worker's own clock is years away, so the jobs must carry the time.
  const [clock, operator] = [stopClock(), { fields: { entry: 'first', users: 'distinct' } }];
  const fill = (name) => (db) =>
    db
      .batch()
      .delta('page', { views: 0.1, entry: name.repeat(9000), users: name })
      .delta(name, { views: 1 }, name === 'a' ? { ttlMs: 10 } : {})
      .commit({ id: name });
  const inputs = [];
  for (const [name, ttlMs] of Object.entries({ a: 100, b: 300, c: 200 }))
    inputs.push(await store(name, fill(name), { operator, ttlMs }));
  clock.now += 10;
  await mergeStores(inputs, output, { as: 'delta', executor });
  const db = await openStore({}, output);
  const { users, ...others } = db.get('page');
  expect([[...db.keys()], others, users.size]).toEqual([
    ['b', 'c', 'page'],
    { views: 0.3, entry: 'a'.repeat(9000) },
    3,
  ]);
  expect([db.expiresAt('page'), await db.batch().commit({ id: 'a' })]).toEqual([clock.now + 290, false]);
});

test('jobs are small, and even in bytes however skewed the keys are', async () => {
  const { redis, worker, store, output, executor } = await cluster();
  await worker.kill('SIGTERM');
  const skewed = (seed) => (db) =>
    putAll(
      db,
      bulkyRows(20_000, seed).map(([key, value], index) => [index % 50 ? `hot/${key}` : index, value]),
    );
  const inputs = [await store('a', skewed(1)), await store('b', skewed(2))];
  const merging = mergeStores(inputs, output, { executor });
  const { queue } = queueAt(redis.url);
  await expect.poll(() => queue.getWaitingCount()).toBeGreaterThan(6);
  for (const { data } of await queue.getJobs()) expect(JSON.stringify(data).length).toBeLessThan(5000);
  await startWorker(redis.url, dirname(output));
  await merging;
  const sizes = (await openStore({}, output)).layout()[0].intervals.map(({ bytes }) => bytes);
  expect(Math.max(...sizes) / Math.min(...sizes)).toBeLessThan(3);
});

test('the command shares a merge between two workers, which end on SIGTERM', async () => {
  const setup = await counterMerge();
  const workers = [await setup.startWorker(), await setup.startWorker()];
  await setup.expectDone(setup.start());
  expect(await Promise.all(workers.map((worker) => worker.kill('SIGTERM')))).toEqual([0, 0]);
  const [first, second] = workers.map((worker) => worker.count(' done'));
  expect([first > 0, second > 0, first + second]).toEqual([true, true, JOBS]);
});

test('an abort leaves no files and no jobs', async () => {
  const { redis, inputs, output } = await counterMerge();
  const controller = new AbortController();
  const executor = clusterExecutor({ redis: redis.url, onWait: () => controller.abort() });
  const error = await failureOf(() =>
    mergeStores(inputs, output, { executor, operator: SLOW_SUM, signal: controller.signal }),
  );
  expect([error.code, namesBeside(output)]).toEqual(['RUNFOLD_ABORTED', ['a', 'b', 'c']]);
  expect(await queueAt(redis.url).queue.getJobs()).toEqual([]);
});

test('damage to an input comes back with its code and file', async () => {
  const { store, output, executor } = await cluster();
  const input = await store('a', (db) => putAll(db, bulkyRows(1000)));
  const [file] = filesIn(input, '.tree');
  flipBit(file, 5000);
  expect(await failureOf(() => mergeStores([input], output, { executor }))).toMatchObject({
    code: 'RUNFOLD_CORRUPTION',
    file,
  });
  expect(namesBeside(output)).toEqual(['a']);
});

test.each([
  [{}, 'redis'],
  [{ redis: 'localhost:6379' }, 'redis'],
  [{ redis: 'redis://127.0.0.1:1', queue: 'a:b' }, 'queue'],
  [{ redis: 'redis://127.0.0.1:1', jobs: 0 }, 'jobs'],
  [{ redis: 'redis://127.0.0.1:1', url: '' }, 'url'],
])('the options %j are refused', (options, name) => {
  expect(thrownBy(() => clusterExecutor(options))).toMatchObject({
    code: 'RUNFOLD_INVALID_OPTION',
    message: expect.stringContaining(name),
  });
});

describe('a worker keeps to its root', () => {
  const oneRow = (db) => db.put('a', 1);

  test('for inputs, outputs and links', async () => {
    const { root, store, output, executor } = await cluster();
    const [inside, outside, elsewhere] = [await store('a', oneRow), await makeStore(oneRow), freshPath()];
    symlinkSync(outside, join(root, 'link'));
    const merges = [
      [outside, output],
      [join(root, 'link'), `${output}2`],
      [inside, elsewhere],
    ];
    for (const error of await Promise.all(
      merges.map(([from, to]) => failureOf(() => mergeStores([from], to, { executor }))),
    )) {
      expect([error.code, error.message]).toEqual(['RUNFOLD_IO', expect.stringContaining('--root')]);
    }
    expect([namesBeside(output), namesBeside(elsewhere)]).toEqual([['a', 'link'], []]);
  });

  test('and loads no code that a job names', async () => {
    const { root, redis, worker, store, output, executor } = await cluster();
    const { queue, events } = queueAt(redis.url);
    const input = await store('a', oneRow);
    await queue.pause();
    const merging = mergeStores([input], output, { executor });
    await expect.poll(async () => (await queue.getJobs()).length).toBe(1);
    const [{ data }] = await queue.getJobs();
    await queue.resume();
    await merging;

    const [module, witness, elsewhere] = [join(root, 'module.mjs'), join(root, 'loaded'), dirname(freshPath())];
    writeFileSync(
      module,
      `(await import('node:fs')).writeFileSync(${JSON.stringify(witness)}, ''); export default () => 0;`,
    );
    mkdirSync(`${output}.runfold-jobs`);
    const withOutput = (fields) => ({ ...data, task: { ...data.task, output: { ...data.task.output, ...fields } } });
    const outcomeOf = async (job) =>
      (await queue.add('merge', job)).waitUntilFinished(events).then(
        () => 'done',
        (error) => JSON.parse(error.message).code,
      );
    const refused = [
      [{ ...data, operator: module }, 'OPERATOR_MISMATCH'],
      [{ ...data, operator: { name: 'add', module } }, 'OPERATOR_MISMATCH'],
      [{ ...data, format: 1 }, 'UNSUPPORTED_VERSION'],
      [{ ...data, format: 3 }, 'UNSUPPORTED_VERSION'],
      [withOutput({ number: `../../../../../..${elsewhere}/x` }), 'INVALID_OPTION'],
      [{}, 'UNSUPPORTED_VERSION'],
    ];
    for (const [job, code] of refused) expect(await outcomeOf(job)).toBe(`RUNFOLD_${code}`);
    expect(await outcomeOf(withOutput({ directory: elsewhere }))).toBe('done');
    expect([existsSync(witness), readdirSync(elsewhere), await worker.kill('SIGTERM')]).toEqual([false, [], 0]);
  });
});
