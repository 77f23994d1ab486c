import { messageOf, RunfoldError } from '../util/errors.js';
import type { Order, Reply } from './messages.js';
import { endIdleThreads, prepareThread, runInThread, threadsThatFit } from './thread-pool.js';

/** After this many failures, a store gives up on threads. */
const MAX_FAILURES = 3;

/** Those that have used a thread, and are not closed. */
const users = new Set<Threads>();

/** One store's use of the worker threads. */
export class Threads {
  /** False while the work that there is would take less time than starting them. */
  mayStart = true;
  #failures = 0;

  constructor(
    private readonly count: number,
    private readonly report: (error: RunfoldError) => void,
  ) {}

  get areUsable(): boolean {
    const areWanted = this.count > 0 && this.#failures < MAX_FAILURES && (this.mayStart || users.has(this));
    return areWanted && threadsThatFit() > 0;
  }

  /** Has a thread ready for the store's first task. */
  prepare(): void {
    if (users.has(this) || !this.areUsable) return;
    users.add(this);
    try {
      prepareThread();
    } catch (cause) {
      this.#fail(cause);
    }
  }

  /** Resolves with nothing if there was no room for a thread, or if it died, and then only once it can write no more. */
  async run(order: Order): Promise<Reply | undefined> {
    users.add(this);
    try {
      return await runInThread(order, this.count);
    } catch (cause) {
      this.#fail(cause);
      return undefined;
    }
  }

  /** Needs its tasks to have ended. The last store to close leaves no thread behind. */
  async close(): Promise<void> {
    this.mayStart = false;
    if (users.delete(this) && users.size === 0) await endIdleThreads();
  }

  #fail(cause: unknown): void {
    this.#failures++;
    const message = `A worker thread failed (${messageOf(cause)}). Its task runs on the calling thread instead.`;
    this.report(new RunfoldError('RUNFOLD_IO', message, { cause }));
  }
}
