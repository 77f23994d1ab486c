import { invalidOption, RunfoldError } from '../../engine/util/errors.js';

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

export function addressOf({ redis, queue = 'runfold' }: RedisOptions): Address {
  const url = typeof redis === 'string' && URL.canParse(redis) ? new URL(redis) : undefined;
  if (url === undefined || !/^rediss?:$/.test(url.protocol) || url.hostname === '') {
    // What was given is not repeated, since it may hold a password.
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', 'redis must be a URL such as redis://127.0.0.1:6379.');
  }
  if (typeof queue !== 'string' || !/^[\w.-]{1,100}$/.test(queue)) {
    throw invalidOption('queue', 'a name of letters, digits, dots, dashes and underscores', queue);
  }
  // As it was parsed, because ioredis uses TLS only for a scheme in small letters with nothing before it.
  return { url: url.href, queue, name: `${url.protocol}//${url.host}${url.pathname}` };
}
