// A queue waits for ever, which a user should not. So workers give signs of life, and the coordinator looks for them.

import type { Redis } from 'ioredis';
import { RunfoldError } from '../../engine/util/errors.js';
import type { Address } from './address.js';
import { withoutCommand } from './redis.js';

export interface Settings {
  readonly address: Address;
  readonly jobs: number;
  readonly waitMs: number;
  readonly onWait: ((message: string) => void) | undefined;
}

const CHECK_MS = 500;
const NOTICE_MS = 2000;
export const SIGN_MS = 1000;
/** A worker that was only paused for a moment must not be overlooked where that would fail a merge. */
export const MEMORY_MS = 10 * SIGN_MS;
const COORDINATOR = 'coordinator';

/** The times are those of Redis, because the machines' clocks may differ. */
const SIGN_SCRIPT = `
  local now = redis.call('TIME')
  now = now[1] * 1000 + math.floor(now[2] / 1000)
  redis.call('ZADD', KEYS[1], now, ARGV[1])
  redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now - ${MEMORY_MS})
  redis.call('PEXPIRE', KEYS[1], ${MEMORY_MS})
  return redis.call('ZRANGEBYSCORE', KEYS[1], now - ARGV[2], '+inf')`;

/** An open connection would prove too little: a frozen worker has one too. Returns who has given a sign within `ms`. */
export function giveSign(redis: Redis, { queue }: Address, name: string, ms = 0): Promise<string[]> {
  return redis.eval(SIGN_SCRIPT, 1, `runfold:${queue}:signs`, name, ms) as Promise<string[]>;
}

/** The coordinator gives a sign as it asks, and so finds out if Redis takes no writes. */
export async function workersWithin(redis: Redis, address: Address, ms: number): Promise<string[]> {
  return (await giveSign(redis, address, COORDINATOR, ms)).filter((name) => name !== COORDINATOR);
}

/** Calls `fail` after `waitMs` without a Redis that takes writes, or without a worker. Returns what ends the watch. */
export function watchCluster(
  redis: Redis,
  { address, waitMs }: Settings,
  tell: (message: string) => void,
  fail: (error: unknown) => void,
): () => void {
  const flags = `--redis ${address.name}${address.queue === 'runfold' ? '' : ` --queue ${address.queue}`}`;
  const noWorker = `No worker is running. Start one with: runfold worker ${flags}`;
  // Checks are counted, not time, so that a pause of this process is not taken for the cluster's fault.
  let [badChecks, isAsking] = [0, false];
  let told: string | undefined;
  // A Redis that is nearly full takes a sign and refuses a job, so a refusal counts for some checks after it.
  let refusal = { message: '', checksLeft: 0 };
  function onError(error: Error): void {
    if (error.name === 'ReplyError') refusal = { message: withoutCommand(error).message, checksLeft: 3 };
  }

  async function ask(): Promise<void> {
    isAsking = true;
    const workers = await workersWithin(redis, address, 3 * SIGN_MS).catch(onError);
    if (workers?.length && refusal.checksLeft <= 0) [badChecks, told] = [0, undefined];
    isAsking = false;
  }

  function findTrouble(): string {
    if (refusal.checksLeft-- > 0) return `Redis at ${address.name} refuses commands (${refusal.message}).`;
    return isAsking ? `Redis at ${address.name} does not answer.` : noWorker;
  }

  redis.on('error', onError);
  const timer = setInterval(() => {
    const trouble = findTrouble();
    const waitedMs = badChecks++ * CHECK_MS;
    if (waitedMs >= waitMs) fail(new RunfoldError('RUNFOLD_IO', `Gave up after ${waitMs / 1000} s. ${trouble}`));
    else if (waitedMs >= NOTICE_MS && trouble !== told) {
      told = trouble;
      tell(trouble);
    }
    if (!isAsking) void ask();
  }, CHECK_MS);
  return () => clearInterval(timer);
}
