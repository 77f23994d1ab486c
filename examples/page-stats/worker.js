// One process of the service. `POST /?id&day&page&visitor` counts a view, and `GET /` reports on all the processes.

import { rmSync } from 'node:fs';
import { createServer, request as send } from 'node:http';
import { openMerged } from 'runfold';
import { count, openShard, pathOf, report, SHARDS, shardOf } from './stats.js';

const [folder, shard] = [process.env.FOLDER, Number(process.env.SHARD)];
const socketOf = (owner) => `${pathOf(folder, owner)}.sock`;

const db = await openShard(folder, shard);
const paths = SHARDS.map((each) => pathOf(folder, each));
const totals = await openMerged(paths, { as: 'delta' });

/** Resolves with the owner's status, or with 503 while it is being replaced. */
function passOn(owner, path) {
  return new Promise((resolve) => {
    send({ socketPath: socketOf(owner), method: 'POST', path }, (response) => resolve(response.resume().statusCode))
      .on('error', () => resolve(503))
      .end();
  });
}

async function answer({ method, url }) {
  if (method !== 'POST') return [200, JSON.stringify(await report(totals))];
  const view = Object.fromEntries(new URL(url, 'http://127.0.0.1').searchParams);
  if (!view.id || !view.day || !view.page || !view.visitor) return [400, 'Give an id, a day, a page and a visitor.'];
  const owner = shardOf(view.id);
  if (owner !== shard) return [await passOn(owner, url)];
  return [(await count(db, view)) ? 201 : 200];
}

async function handle(request, response) {
  const [status, body] = await answer(request).catch((error) => [500, error.message]);
  response.writeHead(status).end(body);
}

// The processes share the port, and each has a socket of its own, which one that was killed leaves behind.
rmSync(socketOf(shard), { force: true });
createServer(handle).listen({ path: socketOf(shard), exclusive: true });
createServer(handle).listen(0, '127.0.0.1');
