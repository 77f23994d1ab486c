// A real Redis on loopback, and real processes of the command.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import { numbered } from '../../support/keys.js';
import { Random } from '../../support/random.js';
import { expectRows } from '../../support/readings.js';
import { namesBeside, putAll } from '../../support/rows.js';
import { fixture, freshPath, makeStore, ROOT, rowsAt } from '../../support/stores.js';

/** A process that is killed when the test ends. `output` gathers both of its streams. */
function start(program, args, options) {
  const child = spawn(program, args, options);
  const started = { child, output: '', ended: once(child, 'close').then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      started.output += text;
      child.emit('output');
    });
  }
  started.kill = (signal = 'SIGKILL') => {
    child.kill(signal);
    return started.ended;
  };
  started.count = (pattern) => started.output.match(new RegExp(pattern, 'g'))?.length ?? 0;
  started.says = async (pattern, times = 1) => {
    const tooLate = started.ended.then(() => 'ended');
    while (started.count(pattern) < times) {
      if ((await Promise.race([once(child, 'output'), tooLate])) === 'ended') throw new Error(started.output);
    }
  };
  onTestFinished(() => started.kill());
  return started;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function startRedis({ port, flags = [] } = {}) {
  const chosen = port ?? (await freePort());
  const redis = start('redis-server', ['--bind', '127.0.0.1', '--port', chosen, '--save', '', ...flags], {
    cwd: dirname(freshPath()),
  });
  await redis.says('Ready to accept');
  return Object.assign(redis, { port: chosen, url: `redis://127.0.0.1:${chosen}` });
}

/** A connection for the test's own commands. */
export function clientOf({ url }) {
  const client = new Redis(url, { maxRetriesPerRequest: null }).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

export async function expectFailure(command, text) {
  expect([(await command.ended) > 0, command.output]).toEqual([true, expect.stringContaining(text)]);
  expect(command.output).not.toMatch(/^\s+at /m);
}

export function startCommand(args, options) {
  return start(process.execPath, [join(ROOT, 'dist', 'cli', 'main.js'), ...args], options);
}

export async function startWorker(url, root, flags = [], env = {}) {
  const worker = startCommand(['worker', '--redis', url, '--workers', '1', ...flags], {
    cwd: root,
    env: { ...process.env, ...env },
  });
  await worker.says('Ready');
  return worker;
}

const COUNTERS = 24_000;
export const SLOW_SUM = { name: 'slow', module: fixture('slow-sum.js') };

/** A Redis, and three stores of counters that merge in several jobs. A worker started with `held` blocks in the last job. */
export async function counterMerge({ redis: given, ttlMs } = {}) {
  const [root, hold, random] = [dirname(freshPath()), freshPath(), new Random(1)];
  const [output, inputs] = [join(root, 'out'), ['a', 'b', 'c'].map((name) => join(root, name))];
  const keys = random.list(COUNTERS, (index) => numbered(index) + random.bytes(20).toString('hex'));
  const countOf = (index) => (index === COUNTERS - 1 ? 1000 : index % 7);
  const fill = (db) =>
    putAll(
      db,
      keys.map((key, index) => [key, countOf(index)]),
    );
  for (const input of inputs) await makeStore(fill, { operator: SLOW_SUM, ttlMs }, input);
  writeFileSync(hold, '');
  const redis = given ?? (await startRedis());
  const operator = ['--operator', `slow=${SLOW_SUM.module}`];
  return {
    root,
    inputs,
    output,
    redis,
    startWorker: ({ held = false, flags = [] } = {}) =>
      startWorker(redis.url, root, [...operator, ...flags], held ? { HOLD: hold } : {}),
    release: () => rmSync(hold),
    start: (...flags) =>
      startCommand(['merge', output, ...inputs, '--as', 'delta', '--redis', redis.url, ...operator, ...flags]),
    async expectDone(merge) {
      expect(await merge.ended, merge.output).toBe(0);
      expectRows(
        await rowsAt(output, { operator: SLOW_SUM }),
        keys.map((key, index) => [key, 3 * countOf(index)]),
      );
      expect(namesBeside(output)).toEqual(['a', 'b', 'c', 'out']);
    },
  };
}

/** How many jobs `counterMerge` is cut into. */
export const JOBS = 7;

/** Starts a merge, and waits until a worker is blocked in its last job. From then on it touches no file. */
export async function nearlyDone(setup, ...flags) {
  const worker = await setup.startWorker({ held: true });
  const merge = setup.start(...flags);
  await worker.says('begun', JOBS);
  await worker.says('holding');
  return { worker, merge };
}
