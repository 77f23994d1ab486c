import { realpath, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { type TaskResult, TaskThreads, usableCores } from '../../engine/tasks/remote.js';
import { invalidOption, messageOf, RunfoldError } from '../../engine/util/errors.js';
import type { OpenOptions } from '../../index.js';
import { addressOf, type RedisOptions } from './address.js';
import { attempt, type Root } from './attempt.js';
import { asJobFailure, type JobData } from './job.js';
import { connect, endsWithin } from './redis.js';
import { giveSignsOfLife } from './watch.js';

export interface WorkerOptions extends RedisOptions, Pick<OpenOptions, 'workers' | 'operator'> {
  root: string;
  /** Ends it, once the jobs under way are done. */
  signal: AbortSignal;
  log: (line: string) => void;
}

/** A dead worker's job is taken over when its lock has run out and two checks have seen that: within 25 seconds. */
const TAKEOVER = { lockDuration: 12_000, lockRenewTime: 3000, stalledInterval: 4000, maxStalledCount: 5 };
const CLOSE_MS = 2000;

/** Takes jobs until the signal fires. They run in threads, which leaves this one free to renew their locks. */
export async function runWorker(options: WorkerOptions): Promise<void> {
  const { workers = usableCores(), operator, signal, log } = options;
  const address = addressOf(options);
  const root = await rootAt(options.root);
  const threads = await TaskThreads.start({ workers, operator }, (error) => log(error.message));
  const { bullmq, redis } = await connect(address);

  const underWay = new Set<Promise<unknown>>();
  async function work({ id = '', data }: { id?: string; data: JobData }): Promise<TaskResult> {
    log(`Job ${id} begun.`);
    const result = attempt(id, data, root, threads);
    underWay.add(result);
    try {
      log(`Job ${id} done: ${(await result).writtenBytes} bytes written.`);
      return result;
    } catch (cause) {
      const error = cause instanceof RunfoldError ? cause : new RunfoldError('RUNFOLD_IO', messageOf(cause), { cause });
      log(`Job ${id} failed: ${error.message}`);
      throw asJobFailure(error, hostname());
    } finally {
      underWay.delete(result);
    }
  }

  const concurrency = Math.max(workers, 1);
  const worker = new bullmq.Worker(address.queue, work, { connection: redis, concurrency, ...TAKEOVER });
  let lastTrouble: string | undefined;
  worker.on('error', (error) => {
    if (error.message !== lastTrouble) log(`Trouble with Redis at ${address.name}, trying on: ${error.message}`);
    lastTrouble = error.message;
  });
  await worker.waitUntilReady();
  const stopSigns = await giveSignsOfLife(redis, address);
  log(
    `Ready for ${concurrency} ${concurrency === 1 ? 'job' : 'jobs'} at a time from ${address.name}, inside ${root.path}.`,
  );

  if (!signal.aborted) await new Promise((end) => signal.addEventListener('abort', end, { once: true }));
  const closed = worker.close();
  await Promise.allSettled(underWay);
  stopSigns();
  await endsWithin(CLOSE_MS, closed);
  redis.disconnect();
  await threads.close();
}

async function rootAt(given: string): Promise<Root> {
  const path = resolve(given);
  if (!(await stat(path).catch(() => undefined))?.isDirectory()) throw invalidOption('root', 'a folder', given);
  return { path, realPath: await realpath(path) };
}
