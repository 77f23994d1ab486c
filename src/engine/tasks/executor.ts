import type { Operator } from '../fold/operators.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { DESCRIPTOR_SHARES } from '../fs/limits.js';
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

/** Runs tasks in worker threads, or where there are none, between the turns of the calling thread. */
export class Executor {
  readonly threads: Threads;
  /** How many tasks run at a time. */
  readonly slots: number;
  readonly #waiting: { request: Request; start: () => void }[] = [];
  #running = 0;
  #runningSpare = 0;

  constructor(
    private readonly host: Host,
    workers: number,
    private readonly operator: Operator,
    report: (error: RunfoldError) => void,
  ) {
    this.threads = new Threads(workers, report);
    // On the calling thread two take turns, so that a flush need not wait for a merge.
    this.slots = workers || 2;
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

  /** Runs a task to its end before returning. */
  runNow(task: Task): TaskResult {
    return runNow(runTask(task, this.host, this.operator, this.#maxFiles));
  }

  get #maxFiles(): number {
    return this.host.descriptorLimit() * Math.min(DESCRIPTOR_SHARES.task, DESCRIPTOR_SHARES.tasks / this.slots);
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
    const { name, module, fields } = this.operator;
    const runHere = (): Promise<TaskResult> => runLater(runTask(task, this.host, this.operator, this.#maxFiles, stop));
    if (!this.threads.areUsable) return runHere();
    const reply = await this.threads.run({
      task,
      operator: { name, module, fields },
      stop: stop?.memory,
      maxFiles: this.#maxFiles,
    });
    if (reply !== undefined) return resultOf(reply);
    // The thread died, and the files that it left have the names which the second attempt needs.
    const folder = new Folder(this.host, task.output.directory, task.output.claim);
    const left = (folder.list() ?? []).filter((file) => {
      const parsed = parseName(file);
      return parsed?.kind === 'tree' && parsed.number === task.output.number;
    });
    await runLater(folder.clear(left));
    return runHere();
  }
}

/**
 * Works through items with `width` of them under way at a time. The first failure stops the rest, and is thrown once
 * nothing runs any more.
 */
export async function inParallel<T>(
  width: number,
  take: () => T | undefined,
  stop: Stop,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = [];
  async function workOn(): Promise<void> {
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
  await Promise.all(Array.from({ length: width }, workOn));
  if (failures.length > 0) throw failures[0];
}
