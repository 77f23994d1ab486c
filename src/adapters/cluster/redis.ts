import type { Redis } from 'ioredis';
import { invalidOption, messageOf, RunfoldError } from '../../engine/errors.js';

export interface RedisOptions {
  /** Such as `redis://:password@host:6379/0`, or `rediss://…` for TLS. */
  redis: string;
  /** Keeps clusters that share one Redis apart. `'runfold'` by default. */
  queue?: string;
}

export interface Address {
  readonly url: string;
  readonly queue: string;
  /** For messages, so it has no password. */
  readonly name: string;
}

export interface Connection {
  readonly bullmq: typeof import('bullmq');
  readonly redis: Redis;
}

const CONNECT_TIMEOUT_MS = 5000;
const RECONNECT_MS = 500;

export function addressOf({ redis, queue = 'runfold' }: RedisOptions): Address {
  const url = typeof redis === 'string' && URL.canParse(redis) ? new URL(redis) : undefined;
  if (url === undefined || !/^rediss?:$/.test(url.protocol) || url.hostname === '') {
    // What was given is not repeated, since it may hold a password.
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', 'redis must be a URL such as redis://127.0.0.1:6379.');
  }
  if (typeof queue !== 'string' || !/^[\w.-]{1,100}$/.test(queue)) {
    throw invalidOption('queue', 'a name of letters, digits, dots, dashes and underscores', queue);
  }
  return { url: redis, queue, name: `${url.protocol}//${url.host}` };
}

/** Fails at once if Redis does not answer. Later on, a lost connection is made again, and commands wait for that. */
export async function connect(address: Address): Promise<Connection> {
  const [bullmq, { Redis }] = await Promise.all([import('bullmq'), import('ioredis')]).catch((cause: unknown) => {
    const message = `Merging across machines needs BullMQ (${messageOf(cause).split('\n')[0]}). Run: npm install bullmq@6 ioredis`;
    throw new RunfoldError('RUNFOLD_IO', message, { cause });
  });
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
