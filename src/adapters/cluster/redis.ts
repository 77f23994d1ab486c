import { createRequire } from 'node:module';
import type { Redis } from 'ioredis';
import { messageOf, RunfoldError } from '../../engine/util/errors.js';
import type { Address } from './address.js';

export interface Connection {
  readonly bullmq: typeof import('bullmq');
  /** Its event `'error'` also tells of each refusal that its commands, or those of BullMQ's copies, are waiting out. */
  readonly redis: Redis;
  close(): void;
}

const CONNECT_TIMEOUT_MS = 5000;
const RECONNECT_MS = 500;
/** Redis is a replica, is full, or cannot save or replicate. These pass, often because another server takes the address. */
const PASSING_REFUSAL = /\b(READONLY|MASTERDOWN|LOADING|OOM|MISCONF|NOREPLICAS) /;
/** To ioredis, this means to connect again and then repeat the command. */
const RESEND = 2;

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

/**
 * Fails at once if Redis does not answer, or refuses the command `first`. Later on, a connection that is lost or is
 * refused writes is made again, and commands wait for that.
 */
export async function connect(address: Address, first?: (redis: Redis) => Promise<unknown>): Promise<Connection> {
  const { bullmq, Redis } = loadPeers();
  let isClosed = false;
  const redis: Redis = new Redis(address.url, {
    ...address.options,
    password: address.options.password ?? process.env.RUNFOLD_REDIS_PASSWORD,
    maxRetriesPerRequest: null,
    // BullMQ's copies of the connection share this, and it cannot close one that never got through.
    retryStrategy: () => (isClosed ? null : RECONNECT_MS),
    reconnectOnError(error) {
      if (!PASSING_REFUSAL.test(error.message)) return false;
      redis.emit('error', error);
      return RESEND;
    },
    disconnectTimeout: RECONNECT_MS,
  });
  function close(): void {
    isClosed = true;
    redis.disconnect();
  }
  const failed = new Promise((_, reject) => redis.on('error', reject));
  const checked = checkMode(redis).then(() => first?.(redis));
  try {
    if (!(await endsWithin(CONNECT_TIMEOUT_MS, Promise.race([failed, checked])))) throw new Error('no answer');
    return { bullmq, redis, close };
  } catch (error) {
    close();
    throw unusable(address, error);
  }
}

export function unusable({ name }: Address, error: unknown): RunfoldError {
  const cause = withoutCommand(error);
  const advice = cause.code === 'ECONNREFUSED' ? 'Start it, or check the URL.' : 'Check the URL and the server.';
  return new RunfoldError('RUNFOLD_IO', `Cannot use Redis at ${name} (${cause.message}). ${advice}`, { cause });
}

async function checkMode(redis: Redis): Promise<void> {
  const mode = /^(?:redis|server)_mode:(cluster|sentinel)/m.exec(await redis.info('server'))?.[1];
  if (mode !== undefined) throw new Error(`it runs in ${mode} mode, and runfold needs a standalone server`);
}

/** An error of ioredis carries its command, and Redis may quote that too. The command can hold the password. */
export function withoutCommand(error: unknown): NodeJS.ErrnoException {
  if (error instanceof Error && error.message !== '' && !('command' in error)) return error;
  const { code } = error as NodeJS.ErrnoException;
  const message = messageOf(error).replace(/(, with args beginning with| script): .*/s, '');
  return Object.assign(new Error(message || code), { code });
}

/** Waits for work that never ends if Redis is gone, and says whether it did. */
export async function endsWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, ms, false);
  });
  return Promise.race([work.then(() => true), late]).finally(() => clearTimeout(timer));
}
