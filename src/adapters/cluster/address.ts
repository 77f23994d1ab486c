import { isIP } from 'node:net';
import { invalidOption, RunfoldError } from '../../engine/util/errors.js';

export interface RedisOptions {
  /** Such as `redis://:password@host:6379/0`, or `rediss://…` for TLS. */
  redis: string;
  /** Keeps clusters that share one Redis apart. `'runfold'` by default. */
  queue?: string;
}

export interface Address {
  /** Without the user and the password. */
  readonly url: string;
  /** For ioredis, which takes from these only what the URL does not say. */
  readonly options: { username?: string; password?: string; tls?: { servername?: string } };
  readonly queue: string;
  /** For messages, so it has no password. */
  readonly name: string;
}

export function addressOf({ redis, queue = 'runfold' }: RedisOptions): Address {
  const url = typeof redis === 'string' && URL.canParse(redis) ? new URL(redis) : undefined;
  if (url === undefined || !isWellFormed(url)) {
    // What was given is not repeated, since it may hold a password.
    const message =
      'redis must be a URL such as redis://user:password@127.0.0.1:6379/0. A /, ? or # in a password must be percent-encoded.';
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
  }
  if (typeof queue !== 'string' || !/^[\w.-]{1,100}$/.test(queue)) {
    throw invalidOption('queue', 'a name of letters, digits, dots, dashes and underscores', queue);
  }
  // ioredis would take a user without a password for one whose password is empty, and throw on a bare %.
  const [, username = '', password = ''] = /^[^/]*\/\/([^/?#:]*):?([^/?#]*)@/.exec(redis) ?? [];
  url.username = url.password = '';
  const options: Address['options'] = { username: decoded(username), password: decoded(password) };
  if (url.protocol === 'rediss:') {
    // ioredis takes any parameter for an option, so this one could turn TLS off.
    url.searchParams.delete('tls');
    // Node names the host in its handshake only if it is told to.
    options.tls = isIP(url.hostname.replace(/^\[|\]$/g, '')) ? {} : { servername: url.hostname };
  }
  // In the URL, these would win over the options.
  if (username !== '') url.searchParams.delete('username');
  if (password !== '') url.searchParams.delete('password');
  return { url: url.href, options, queue, name: `${url.protocol}//${url.host}${url.pathname}` };
}

/** An @ after the host shows that a password has been cut in two, and its first part taken for a port. */
function isWellFormed({ protocol, hostname, pathname, searchParams, hash }: URL): boolean {
  const isCut = [hash, ...searchParams.keys()].some((part) => part.includes('@'));
  return /^rediss?:$/.test(protocol) && hostname !== '' && /^(\/\d*)?\/?$/.test(pathname) && !isCut;
}

/** Text that is not valid percent-encoding was never encoded. */
function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    return text;
  }
}
