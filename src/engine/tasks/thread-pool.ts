// The worker threads, which all the stores of a process share. They start when they are needed, and end when idle.

import type { Piscina } from 'piscina';
import { freeAddressSpace, KEPT_ADDRESS_SPACE, spareCores } from '../fs/limits.js';
import { loadPackage } from '../util/packages.js';
import { clearTimeout, setTimeout } from '../util/timers.js';
import type { Order, Reply } from './messages.js';

const IDLE_MS = 3000;
/** The address space of a thread under `ulimit -v`: for its compiled code, and in all. */
const CRAMPED_THREAD = { codeMb: 32, bytes: 384 * 1024 * 1024 };

interface Waiting {
  readonly order: Order;
  readonly maxThreads: number;
  take(thread: (() => Thread) | undefined): void;
}

const threads = new Set<Thread>();
const ending = new Set<Promise<unknown>>();
/** In the order of their coming. Each store has only a few here at a time, so a busy one cannot crowd out the others. */
const waiting: Waiting[] = [];

/** Each has a piscina of its own, so that one which dies takes no other with it, and is not restarted for ever. */
class Thread {
  readonly orders = new Set<Order>();
  readonly #piscina = createPiscina();
  #idleTimer: NodeJS.Timeout | undefined;
  #failure: unknown;
  #ended: Promise<unknown> | undefined;

  constructor() {
    this.#piscina.on('error', (cause) => this.end(cause));
    threads.add(this);
    this.#rest();
  }

  async run(order: Order): Promise<Reply> {
    clearTimeout(this.#idleTimer);
    this.orders.add(order);
    try {
      return await this.#piscina.run(order);
    } catch (cause) {
      await this.end(cause);
      throw this.#failure;
    } finally {
      this.orders.delete(order);
      if (this.orders.size === 0 && this.#ended === undefined) this.#rest();
      dispatch();
    }
  }

  end(failure?: unknown): Promise<unknown> {
    if (this.#ended !== undefined) return this.#ended;
    clearTimeout(this.#idleTimer);
    threads.delete(this);
    this.#failure = failure;
    const ended: Promise<unknown> = this.#piscina.destroy().then(() => ending.delete(ended));
    ending.add(ended);
    this.#ended = ended;
    return ended;
  }

  #rest(): void {
    this.#idleTimer = setTimeout(() => this.end(), IDLE_MS).unref();
  }
}

/**
 * Runs a task once a thread is free, or can be started within `maxThreads`. If the thread dies, it rejects when that has
 * ended. It resolves with nothing if there is no room for any thread.
 */
export function runInThread(order: Order, maxThreads: number): Promise<Reply | undefined> {
  return new Promise((resolve) => {
    const take = async (thread: () => Thread): Promise<Reply> => thread().run(order);
    waiting.push({ order, maxThreads, take: (thread) => resolve(thread && take(thread)) });
    dispatch();
  });
}

/** How many threads there may be. Those that exist are counted as if they had taken nothing yet, as they may not have. */
export function threadsThatFit(): number {
  return Math.max(Math.floor((freeAddressSpace() - KEPT_ADDRESS_SPACE) / CRAMPED_THREAD.bytes), threads.size);
}

/** Starts a thread if there is none, because that takes a while. */
export function prepareThread(): void {
  if (threads.size === 0) new Thread();
}

/** Resolves when those that have nothing to do have ended. */
export async function endIdleThreads(): Promise<void> {
  for (const thread of threads) if (thread.orders.size === 0) thread.end();
  await Promise.all(ending);
}

function dispatch(): void {
  for (const next of [...waiting]) {
    const room = threadsThatFit();
    const thread = threadFor(next.order, Math.min(next.maxThreads, room));
    // A flush does not wait for another store's operator, so it may have one thread more.
    const maxThreads = next.maxThreads + Number(next.order.task.kind === 'flush' && [...threads].every(runsUsersCode));
    const limit = Math.min(maxThreads, room, next.order.task.kind === 'split' ? spareCores() : Infinity);
    if (thread === undefined && room > 0 && threads.size >= limit) continue;
    waiting.splice(waiting.indexOf(next), 1);
    next.take(room > 0 ? () => thread ?? new Thread() : undefined);
  }
}

/**
 * With no core or no room for another thread, a flush shares one, and works while the other task waits for the disk. The
 * block of a table shares one too, so that it begins the moment that the block before it is done.
 */
function threadFor(order: Order, maxThreads: number): Thread | undefined {
  const idle = [...threads].find(({ orders }) => orders.size === 0);
  if (idle !== undefined || order.task.kind === 'merge') return idle;
  const directoryOf = ({ task }: Order): string | undefined => ('output' in task ? task.output.directory : undefined);
  const isOwn = ({ orders: [other] }: Thread): boolean =>
    order.task.kind === 'split' || other.task.kind === 'split' || directoryOf(other) === directoryOf(order);
  const shareable = [...threads].filter(({ orders }) => orders.size === 1);
  const own = threads.size >= Math.min(spareCores(), maxThreads) ? shareable.find(isOwn) : undefined;
  // A user's operator may be slow, or kill its thread. That is its own store's affair.
  const mayShareOthers = threads.size >= maxThreads && order.operator?.module === undefined;
  return own ?? (mayShareOthers ? shareable.find((thread) => !runsUsersCode(thread)) : undefined);
}

function runsUsersCode({ orders }: Thread): boolean {
  return [...orders].some(({ operator }) => operator?.module !== undefined);
}

function createPiscina(): Piscina<Order, Reply> {
  // Loaded here, so that opening a store to read it does not wait for it.
  const { Piscina } = loadPackage('piscina');
  return new Piscina<Order, Reply>({
    filename: new URL('./engine/tasks/worker.js', import.meta.url).href,
    minThreads: 1,
    maxThreads: 1,
    idleTimeout: Infinity,
    concurrentTasksPerWorker: 2,
    // Flags such as --input-type and --import are meant for the program, and can keep a worker from starting.
    execArgv: [],
    // A worker that waits in Atomics.wait cannot free what lz4-napi allocated.
    atomics: 'disabled',
    recordTiming: false,
    resourceLimits: {
      // Frequent collections free that memory sooner, and a task makes little other garbage.
      maxYoungGenerationSizeMb: 3,
      // V8 would reserve up to 512 MiB.
      ...(freeAddressSpace() < Infinity && { codeRangeSizeMb: CRAMPED_THREAD.codeMb }),
    },
  });
}
