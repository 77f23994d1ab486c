import type { Operator, OperatorSource } from '../fold/operators.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { parseName } from '../fs/names.js';
import type { RunfoldError } from '../util/errors.js';
import { runLater, runNow } from '../util/steps.js';
import { resultOf } from './messages.js';
import { runTask } from './run-task.js';
import type { Stop, Task, TaskResult } from './task.js';
import { Threads } from './threads.js';

export interface Request {
  /** Lower goes first. */
  readonly rank: number;
  /** Whether nobody is waiting for it. Such tasks leave a thread free for the next flush. */
  readonly spare: boolean;
  readonly stop: Stop | undefined;
}

export const FLUSH_REQUEST: Request = { rank: -1, spare: false, stop: undefined };

export interface ExecutorSettings {
  readonly host: Host;
  readonly workers: number;
  readonly operator: Operator;
  readonly operatorSource: OperatorSource;
}

/** Runs tasks in worker threads, or where there are none, between the turns of the calling thread. */
export class Executor {
  readonly threads: Threads;
  /** How many tasks run at a time. */
  readonly slots: number;
  readonly #settings: ExecutorSettings;
  readonly #waiting: { request: Request; start: () => void }[] = [];
  #running = 0;
  #runningSpare = 0;

  constructor(settings: ExecutorSettings, report: (error: RunfoldError) => void) {
    this.#settings = settings;
    this.threads = new Threads(settings.workers, report);
    // On the calling thread two take turns, so that a flush need not wait for a merge.
    this.slots = settings.workers || 2;
  }

  run(task: Task, request: Request): Promise<TaskResult> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        this.#count(request, 1);
        this.#execute(task, request.stop)
          .then(resolve, reject)
          .finally(() => {
            this.#count(request, -1);
            this.#dispatch();
          });
      };
      this.#waiting.push({ request, start });
      this.#dispatch();
    });
  }

  /** Runs a task between the turns of the calling thread, out of turn. */
  runHere(task: Task, stop?: Stop): Promise<TaskResult> {
    return runLater(runTask(task, this.#settings.host, this.#settings.operator, stop));
  }

  /** Runs a task to its end before returning. Only a small one may compress: lz4-napi frees nothing meanwhile. */
  runNow(task: Task, compresses: boolean = false): TaskResult {
    const { host, operator } = this.#settings;
    return runNow(runTask({ ...task, output: { ...task.output, compresses } }, host, operator));
  }

  #count(request: Request, change: number): void {
    this.#running += change;
    if (request.spare) this.#runningSpare += change;
  }

  #dispatch(): void {
    this.#waiting.sort((a, b) => a.request.rank - b.request.rank);
    while (this.#running < this.slots) {
      const hasSpare = this.#runningSpare < Math.max(this.slots - 1, 1);
      const next = this.#waiting.findIndex(({ request }) => hasSpare || !request.spare);
      if (next < 0) return;
      this.#waiting.splice(next, 1)[0].start();
    }
  }

  async #execute(task: Task, stop: Stop | undefined): Promise<TaskResult> {
    const { operatorSource } = this.#settings;
    if (!this.threads.start()) return this.runHere(task, stop);
    const reply = await this.threads.run({ task, operator: operatorSource, stop: stop?.memory });
    if (reply !== undefined) return resultOf(reply);
    // The thread died, and the files that it left have the names which the second attempt needs.
    const folder = new Folder(this.#settings.host, task.output.directory, task.output.claim);
    for (const name of folder.list() ?? []) {
      const parsed = parseName(name);
      if (parsed?.kind === 'tree' && parsed.number === task.output.number) folder.remove(name);
    }
    return this.runHere(task, stop);
  }
}

/**
 * Works through items with `chains` of them under way at a time. The first failure stops the rest, and is thrown once
 * nothing runs any more.
 */
export async function inParallel<T>(
  chains: number,
  take: () => T | undefined,
  stop: Stop,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = [];
  async function chain(): Promise<void> {
    try {
      while (!stop.requested) {
        const item = take();
        if (item === undefined) return;
        await work(item);
      }
    } catch (error) {
      failures.push(error);
      stop.request();
    }
  }
  await Promise.all(Array.from({ length: chains }, chain));
  if (failures.length > 0) throw failures[0];
}
