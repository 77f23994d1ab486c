// A queue waits for ever, which a user should not. So workers give a sign of life, and the coordinator looks for it.

import type { Redis } from 'ioredis';
import { RunfoldError } from '../../engine/util/errors.js';
import type { Address } from './address.js';

export interface Settings {
  readonly address: Address;
  readonly jobs: number;
  readonly waitMs: number;
  readonly onWait: ((message: string) => void) | undefined;
}

const CHECK_MS = 500;
const NOTICE_MS = 2000;
const SIGN_MS = 1000;

function signKeyOf({ queue }: Address): string {
  return `runfold:${queue}:alive`;
}

/** An open connection would prove too little: a frozen worker has one too. Returns what stops the signs. */
export async function giveSignsOfLife(redis: Redis, address: Address): Promise<() => void> {
  const sign = (): Promise<unknown> => redis.set(signKeyOf(address), 1, 'PX', 3 * SIGN_MS);
  await sign();
  const timer = setInterval(() => redis.status === 'ready' && sign().catch(() => {}), SIGN_MS);
  return () => clearInterval(timer);
}

/** Calls `fail` after `waitMs` without Redis or without a worker. */
export function watchCluster(
  redis: Redis,
  { address, waitMs, onWait }: Settings,
  fail: (error: unknown) => void,
): () => void {
  const noRedis = `Redis at ${address.name} does not answer.`;
  const flags = `--redis ${address.name}${address.queue === 'runfold' ? '' : ` --queue ${address.queue}`}`;
  const noWorker = `No worker is running. Start one with: runfold worker ${flags}`;
  // Checks are counted, not time, so that a pause of this process is not taken for the cluster's fault.
  let [badChecks, isAsking] = [0, false];
  let told: string | undefined;

  async function ask(): Promise<void> {
    isAsking = true;
    if ((await redis.exists(signKeyOf(address)).catch(() => 0)) > 0) [badChecks, told] = [0, undefined];
    isAsking = false;
  }

  const timer = setInterval(() => {
    const trouble = isAsking ? noRedis : noWorker;
    const waitedMs = badChecks++ * CHECK_MS;
    if (waitedMs >= waitMs) fail(new RunfoldError('RUNFOLD_IO', `Gave up after ${waitMs / 1000} s. ${trouble}`));
    else if (waitedMs >= NOTICE_MS && trouble !== told) {
      told = trouble;
      Promise.resolve(trouble).then(onWait).catch(fail);
    }
    if (!isAsking) void ask();
  }, CHECK_MS);
  return () => clearInterval(timer);
}
