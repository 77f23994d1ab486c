// The two ends of running merge tasks on other machines. What lies between them is the cluster adapter's.

import { type EngineOptions, type Settings, settingsOf } from '../config/options.js';
import {
  isSameOperator,
  isStoredOperator,
  matchOperator,
  type StoredOperator,
  storedFormOf,
} from '../fold/operator-source.js';
import { loadOperator } from '../fold/operators.js';
import { nodeHost } from '../fs/node-host.js';
import { RunfoldError } from '../util/errors.js';
import { checkPackages } from '../util/packages.js';
import { Executor } from './executor.js';
import type { MergeTask, TaskResult } from './task.js';

export { usableCores } from '../fs/limits.js';
export { packError, resultOf } from './messages.js';
export type { MergeTask, StoredOperator, TaskResult };

/** Where `mergeStores` runs its tasks, in place of local threads. Get one from `runfold/cluster`. */
export interface MergeExecutor {
  readonly kind: 'cluster';
  /** @internal Lends a runner for the length of one merge. */
  serve(merge: RemoteMerge, use: (runner: Runner) => Promise<void>): Promise<void>;
}

export interface RemoteMerge {
  readonly output: string;
  readonly operator: StoredOperator;
  readonly signal: AbortSignal | undefined;
}

export interface Runner {
  /** How many tasks it takes at a time. */
  readonly slots: number;
  /** Resolves once the task's trees are in its output folder, synced. */
  run(task: MergeTask): Promise<TaskResult>;
}

/** Runs tasks that were planned elsewhere, in this machine's threads. */
export class TaskThreads {
  /** By the stored form of the operator. */
  readonly #executors = new Map<string, Executor>();

  private constructor(
    private readonly settings: Settings,
    private readonly report: (error: RunfoldError) => void,
  ) {}

  static async start(
    options: Pick<EngineOptions, 'workers' | 'operator'>,
    report: (error: RunfoldError) => void,
  ): Promise<TaskThreads> {
    const settings = settingsOf(options, ['workers', 'operator']);
    checkPackages(settings);
    if (settings.operator !== undefined) await loadOperator(settings.operator);
    return new TaskThreads(settings, report);
  }

  /** `stored` is a built-in operator, or the one given to `start`. No code is ever loaded by it. */
  async run(task: MergeTask, stored: StoredOperator, input: string): Promise<TaskResult> {
    const { workers, operator: own } = this.settings;
    if (!isStoredOperator(stored))
      throw new RunfoldError('RUNFOLD_OPERATOR_MISMATCH', 'The job names no known operator.');
    const isOwn = own !== undefined && isSameOperator(storedFormOf(own), stored);
    const operator = await loadOperator(matchOperator(input, stored, isOwn ? own : undefined));
    const name = JSON.stringify(stored);
    const executor = this.#executors.get(name) ?? new Executor(nodeHost, workers, operator, this.report);
    this.#executors.set(name, executor);
    return executor.run(task, { rank: 0, spare: false, stop: undefined });
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.#executors.values(), ({ threads }) => threads.close()));
  }
}
