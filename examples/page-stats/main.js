// Counts page views under node:cluster, kills a process in the middle, and still gets the totals right.
// Usage: node examples/page-stats/main.js

import cluster from 'node:cluster';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { openShard, SHARDS } from './stats.js';

const PAGES = ['/', '/docs', '/', '/blog', '/', '/docs', '/', '/docs', '/blog', '/about'];
const workers = [];
let isStopping = false;

/** Keeps a process running for a shard. Resolves with the port that they all share. */
async function supervise(folder, shard) {
  workers[shard] = cluster.fork({ FOLDER: folder, SHARD: shard }).on('exit', (_, signal) => {
    if (isStopping) return;
    if (!signal) throw new Error(`The process of shard ${shard} failed.`);
    console.log(`The process of shard ${shard} got ${signal}, and is replaced`);
    supervise(folder, shard);
  });
  // Handing a connection to a process that has just died fails, and its client tries again.
  workers[shard].on('error', (error) => {
    if (error.code !== 'EPIPE') throw error;
  });
  const [{ port }] = await once(workers[shard], 'listening');
  return port;
}

/** A view that got no answer may have been counted or not. With its id, it is safe to send again either way. */
async function deliver(url, view) {
  for (let tries = 0; tries < 500; tries++) {
    const options = { method: 'POST', signal: AbortSignal.timeout(2000) };
    const response = await fetch(`${url}?${new URLSearchParams(view)}`, options).catch(() => undefined);
    if (response?.ok) return;
    await sleep(50);
  }
  throw new Error(`${view.id} could not be delivered.`);
}

/** Sends 300 views by 70 visitors, ten at a time. */
async function browse(url) {
  const day = new Date().toISOString().slice(0, 10);
  const numbers = Array(300).keys();
  async function client() {
    for (const number of numbers) {
      const view = { id: `view-${number}`, day, page: PAGES[number % PAGES.length], visitor: `visitor-${number % 70}` };
      await deliver(url, view);
      if (number === 150) workers[0].process.kill('SIGKILL');
      // As if the answer had been lost on its way.
      if (number % 6 === 0) await deliver(url, view);
    }
  }
  await Promise.all(Array.from({ length: 10 }, client));
}

const folder = await mkdtemp(join(tmpdir(), 'runfold-pages-'));
try {
  // Each process reads all the stores, so they must exist before the first one starts.
  for (const shard of SHARDS) await (await openShard(folder, shard)).close();
  cluster.setupPrimary({ exec: fileURLToPath(new URL('worker.js', import.meta.url)) });
  const [port] = await Promise.all(SHARDS.map((shard) => supervise(folder, shard)));
  const url = `http://127.0.0.1:${port}/`;

  await browse(url);
  for (const { day, views, visitors, top } of await (await fetch(url)).json()) {
    console.log(`${day}: ${views} views by ${visitors} visitors`);
    for (const row of top) console.log(`  ${row.page}: ${row.views} views by ${row.visitors} visitors`);
  }
} finally {
  isStopping = true;
  await Promise.all(workers.map(({ process }) => process.kill() && once(process, 'exit')));
  await rm(folder, { recursive: true });
}
