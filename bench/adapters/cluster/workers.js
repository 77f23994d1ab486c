import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runInChild, withTempDir } from '../../lib/child.js';
import { checkSums, sourceDirs } from '../../lib/counter-stores.js';
import { SUBJECT } from '../../lib/engines/index.js';
import { formatBytes, formatCost, formatSeconds, formatTable } from '../../lib/format.js';
import { bytesOnDisk, median, timed } from '../../lib/measure.js';

const STORES = 8;
const ROUNDS = 3;
const COMMAND = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url));

/** Runs `work` while the programs, each a command line and what it says when ready, are up. */
async function whileRunning([first, ...others], work) {
  if (first === undefined) return work();
  const [[program, ...args], readyText] = first;
  const child = spawn(program, args);
  const ended = once(child, 'close');
  try {
    await new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr])
        stream.on('data', (text) => text.includes(readyText) && resolve());
      ended.then(() => reject(new Error(`${program} ended early`)), reject);
    });
    return await whileRunning(others, work);
  } finally {
    child.kill();
    await ended;
  }
}

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function merge(input) {
  const { mergeStores } = await import('../../../dist/index.js');
  const { clusterExecutor } = await import('../../../dist/adapters/cluster/index.js');
  const output = join(input.dir, 'sums');
  const where = input.redis ? { executor: clusterExecutor({ redis: input.redis }) } : { workers: input.threads };
  const seconds = await timed(() => mergeStores(sourceDirs(input), output, { as: 'delta', ...where }));
  await checkSums(input, output);
  return seconds;
}

async function onCluster(input) {
  const port = await freePort();
  const redis = `redis://127.0.0.1:${port}`;
  const server = [['redis-server', '--bind', '127.0.0.1', '--port', port, '--save', ''], 'Ready to accept'];
  const worker = [
    [process.execPath, COMMAND, 'worker', '--redis', redis, '--workers', '1', '--root', join(input.root, '..')],
    'Ready',
  ];
  return whileRunning([server, ...Array(input.threads).fill(worker)], () =>
    runInChild(import.meta.url, 'merge', { ...input, redis }),
  );
}

function measure({ counters: size }) {
  return withTempDir(async (root) => {
    const input = { engine: SUBJECT, root, stores: STORES, size };
    await runInChild(new URL('../../lib/counter-stores.js', import.meta.url), 'buildSources', input);
    const results = [];
    for (const threads of [1, 2]) {
      const [local, cluster] = [[], []];
      for (let round = 0; round < ROUNDS; round++) {
        local.push(await runInChild(import.meta.url, 'merge', { ...input, threads }));
        cluster.push(await onCluster({ ...input, threads }));
      }
      results.push({ threads, localSeconds: median(local), clusterSeconds: median(cluster) });
    }
    return { inputBytes: bytesOnDisk(root), results };
  });
}

function report({ inputBytes, results }) {
  const rows = results.map(({ threads, localSeconds, clusterSeconds }) => [
    String(threads),
    formatSeconds(localSeconds),
    formatSeconds(clusterSeconds),
    formatCost(clusterSeconds / localSeconds),
  ]);
  return `${formatTable([['Threads', 'Local', 'One worker process for each', 'Cost'], ...rows])}

${formatBytes(inputBytes)} of input. The median of ${ROUNDS} rounds, each with new workers, whose start is not timed.`;
}

export const workers = { title: 'Counters summed on workers', measure, report };
