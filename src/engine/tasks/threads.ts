import type { Piscina } from 'piscina';
import { SPARE_CORES } from '../config/options.js';
import { messageOf, RunfoldError } from '../util/errors.js';
import { loadPackage } from '../util/packages.js';
import type { Order, Reply } from './messages.js';

/** After this many failures, threads are given up on. */
const MAX_FAILURES = 3;

/** The worker threads, started when first needed. */
export class Threads {
  /** False while the work that there is would take less time than starting them. */
  mayStart = true;
  #pool: Piscina<Order, Reply> | undefined;
  /** Resolves when the threads of every pool that was dropped have ended. */
  #ended: Promise<unknown> = Promise.resolve();
  #failures = 0;

  constructor(
    private readonly count: number,
    private readonly report: (error: RunfoldError) => void,
  ) {}

  /** Starts them, if they may be, and says whether there are any. */
  start(): boolean {
    if (this.#pool !== undefined) return true;
    if (this.count === 0 || this.#failures >= MAX_FAILURES || !this.mayStart) return false;
    try {
      const pool = createPool(this.count);
      pool.on('error', (cause) => this.#fail(pool, cause));
      this.#pool = pool;
    } catch (cause) {
      this.#fail(undefined, cause);
    }
    return this.#pool !== undefined;
  }

  /** Needs `start` to have said yes. Resolves with nothing if the thread died, and only once it can write no more. */
  async run(order: Order): Promise<Reply | undefined> {
    const pool = this.#pool as Piscina<Order, Reply>;
    try {
      return await pool.run(order, { name: order.task.kind });
    } catch (cause) {
      this.#fail(pool, cause);
      await this.#ended;
      return undefined;
    }
  }

  async close(): Promise<void> {
    this.mayStart = false;
    this.#drop();
    await this.#ended;
  }

  #fail(pool: Piscina<Order, Reply> | undefined, cause: unknown): void {
    if (pool !== this.#pool) return;
    // The whole pool goes, because piscina would restart for ever a thread that cannot start.
    this.#drop();
    this.#failures++;
    const message = `A worker thread failed (${messageOf(cause)}). Its task runs on the calling thread instead.`;
    this.report(new RunfoldError('RUNFOLD_IO', message, { cause }));
  }

  #drop(): void {
    this.#ended = Promise.all([this.#ended, this.#pool?.destroy()]);
    this.#pool = undefined;
  }
}

/**
 * With no core for another thread, a flush shares one, and works while the other task waits for the disk. Null asks
 * piscina for a new thread.
 */
const chooseThread: NonNullable<Piscina['options']['loadBalancer']> = ({ name }, threads) =>
  threads.find(({ currentUsage }) => currentUsage === 0) ??
  (name === 'flush' && threads.length >= SPARE_CORES ? threads.find(({ currentUsage }) => currentUsage === 1) : null) ??
  null;

function createPool(count: number): Piscina<Order, Reply> {
  // Loaded here, so that opening a store to read it does not wait for it.
  const { Piscina } = loadPackage('piscina');
  return new Piscina<Order, Reply>({
    filename: new URL('./worker.js', import.meta.url).href,
    // The others start when they are needed. Each costs memory, and must compile the hot loops for itself.
    minThreads: 1,
    idleTimeout: Infinity,
    maxThreads: count,
    concurrentTasksPerWorker: 2,
    loadBalancer: chooseThread,
    // Flags such as --input-type and --import are meant for the program, and can keep a worker from starting.
    execArgv: [],
    // A worker that waits in Atomics.wait cannot free what lz4-napi allocated.
    atomics: 'disabled',
    recordTiming: false,
    // Frequent collections free that memory sooner, and a task makes little other garbage.
    resourceLimits: { maxYoungGenerationSizeMb: 3 },
  });
}
