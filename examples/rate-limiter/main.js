// Limits an Express app to three requests a minute, and shows that a restart does not forget them.
// Usage: node examples/rate-limiter/main.js

import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import { open } from 'runfold';
import { RateLimitStore } from './store.js';

async function start(folder) {
  const db = await open(folder, { ttlMs: Infinity });
  const limiter = rateLimit({ windowMs: 60_000, limit: 3, store: new RateLimitStore(db) });
  const server = express()
    .use(limiter)
    .get('/', (_, response) => response.send('Hello'))
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  async function stop() {
    await once(server.close(), 'close');
    await db.close();
  }
  return { url: `http://127.0.0.1:${server.address().port}/`, limiter, stop };
}

async function visit({ url }) {
  const response = await fetch(url);
  console.log(`${response.status}, ${response.headers.get('X-RateLimit-Remaining')} left: ${await response.text()}`);
}

const folder = await mkdtemp(join(tmpdir(), 'runfold-limiter-'));
let app = await start(folder);
try {
  await visit(app);
  await visit(app);

  console.log('The server restarts');
  await app.stop();
  app = await start(folder);
  await visit(app);
  await visit(app);

  console.log('The client is forgiven');
  await app.limiter.resetKey('127.0.0.1');
  await visit(app);
} finally {
  await app.stop();
  await rm(folder, { recursive: true });
}
