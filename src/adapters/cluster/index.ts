import { checkCallback, checkFields, integer, isFields } from '../../engine/util/checks.js';
import { RunfoldError } from '../../engine/util/errors.js';
import type { MergeExecutor } from '../../index.js';
import { addressOf, type RedisOptions } from './address.js';
import { Coordinator } from './coordinator.js';
import { connect } from './redis.js';

export interface ClusterOptions extends RedisOptions {
  /** How many jobs are queued or under way at a time. 64 by default; keep it above the threads of all workers together. */
  jobs?: number;
  /** How long to go on without a Redis that takes writes, or without any worker. 30 seconds by default. */
  waitMs?: number;
  /** Told what the merge is waiting for, once that has taken two seconds. */
  onWait?: (message: string) => void;
}

/**
 * Makes `mergeStores` run on the machines where `runfold worker` does. It connects for the length of each merge.
 *
 * ```ts
 * await mergeStores(inputs, output, { executor: clusterExecutor({ redis: 'redis://127.0.0.1:6379' }) });
 * ```
 */
export function clusterExecutor(given: ClusterOptions): MergeExecutor {
  // The usual message would quote it, and it may be a URL with a password.
  if (!isFields(given))
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', 'options must be an object, such as { redis }.');
  const options = checkFields<ClusterOptions>('options', given, ['redis', 'queue', 'jobs', 'waitMs', 'onWait']);
  const { onWait } = options;
  checkCallback('onWait', onWait);
  const settings = {
    address: addressOf(options),
    jobs: integer('jobs', options.jobs, 1, 100_000) ?? 64,
    waitMs: integer('waitMs', options.waitMs, 1000, Infinity) ?? 30_000,
    onWait,
  };
  return {
    kind: 'cluster',
    serve: async (merge, use) => new Coordinator(merge, settings, await connect(settings.address)).serve(use),
  };
}
