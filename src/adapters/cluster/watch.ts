import type { Queue } from 'bullmq';
import { RunfoldError } from '../../engine/errors.js';
import type { Settings } from './coordinator.js';

const CHECK_MS = 500;
const NOTICE_MS = 2000;

/** A queue waits for ever, which a user should not. Calls `fail` after `waitMs` without Redis or without a worker. */
export function watchCluster(
  queue: Pick<Queue, 'getWorkersCount'>,
  { address, waitMs, onWait }: Settings,
  fail: (error: RunfoldError) => void,
): () => void {
  const noRedis = `Redis at ${address.name} does not answer.`;
  const flags = `--redis ${address.name}${address.queue === 'runfold' ? '' : ` --queue ${address.queue}`}`;
  const noWorker = `No worker is connected. Start one with: runfold worker ${flags}`;
  // Checks are counted, not time, so that a pause of this process is not taken for the cluster's fault.
  let [badChecks, isAsking] = [0, false];
  let told: string | undefined;

  async function ask(): Promise<void> {
    isAsking = true;
    // Some hosted servers do not list their clients.
    if ((await queue.getWorkersCount().catch(() => 1)) > 0) [badChecks, told] = [0, undefined];
    isAsking = false;
  }

  const timer = setInterval(() => {
    const trouble = isAsking ? noRedis : noWorker;
    const waitedMs = badChecks++ * CHECK_MS;
    if (waitedMs >= waitMs) fail(new RunfoldError('RUNFOLD_IO', `Gave up after ${waitMs / 1000} s. ${trouble}`));
    else if (waitedMs >= NOTICE_MS && trouble !== told) {
      told = trouble;
      onWait?.(trouble);
    }
    if (!isAsking) void ask();
  }, CHECK_MS);
  return () => clearInterval(timer);
}
