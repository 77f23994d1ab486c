import { createRequire } from 'node:module';
import type { Redis } from 'ioredis';
import { messageOf, RunfoldError } from '../../engine/util/errors.js';
import type { Address } from './address.js';

export interface Connection {
  readonly bullmq: typeof import('bullmq');
  readonly redis: Redis;
}

const CONNECT_TIMEOUT_MS = 5000;
const RECONNECT_MS = 500;

/** They are required, because Jest has no `import()`. Early releases of ioredis 5 export the class only by default. */
function loadPeers(): { bullmq: typeof import('bullmq'); Redis: typeof Redis } {
  try {
    const require = createRequire(import.meta.url);
    return { bullmq: require('bullmq'), Redis: require('ioredis').default };
  } catch (cause) {
    const message = `Merging across machines needs BullMQ (${messageOf(cause).split('\n')[0]}). Run: npm install bullmq@6 ioredis`;
    throw new RunfoldError('RUNFOLD_IO', message, { cause });
  }
}

/** Fails at once if Redis does not answer. Later on, a lost connection is made again, and commands wait for that. */
export async function connect(address: Address): Promise<Connection> {
  const { bullmq, Redis } = loadPeers();
  const redis = new Redis(address.url, {
    password: process.env.RUNFOLD_REDIS_PASSWORD,
    maxRetriesPerRequest: null,
    retryStrategy: () => RECONNECT_MS,
    disconnectTimeout: RECONNECT_MS,
  });
  const ready = new Promise<void>((resolve, reject) => redis.once('ready', resolve).on('error', reject));
  try {
    if (!(await endsWithin(CONNECT_TIMEOUT_MS, ready))) throw new Error('no answer');
    return { bullmq, redis };
  } catch (cause) {
    redis.disconnect();
    const why = messageOf(cause) || (cause as NodeJS.ErrnoException).code;
    const message = `Cannot use Redis at ${address.name} (${why}). Start it, or check the URL.`;
    throw new RunfoldError('RUNFOLD_IO', message, { cause });
  }
}

/** Waits for work that never ends if Redis is gone, and says whether it did. */
export async function endsWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, ms, false);
  });
  return Promise.race([work.then(() => true), late]).finally(() => clearTimeout(timer));
}
