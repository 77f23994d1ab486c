import { mkdir, readdir, rm } from 'node:fs/promises';
import type { Queue, QueueEvents } from 'bullmq';
import type { MergeTask, RemoteMerge, Runner, TaskResult } from '../../engine/tasks/remote.js';
import { aborted, messageOf, RunfoldError } from '../../engine/util/errors.js';
import { collect } from './collect.js';
import { type JobData, jobOf, jobsFolderOf, throwJobFailure } from './job.js';
import { type Connection, endsWithin } from './redis.js';
import { type Settings, watchCluster } from './watch.js';

const WEEK_SECONDS = 7 * 24 * 3600;
/** The ages are for the jobs of a coordinator that was killed and never came back. */
const JOB_OPTIONS = {
  attempts: 3,
  backoff: { type: 'fixed', delay: 500 },
  removeOnComplete: { age: WEEK_SECONDS },
  removeOnFail: { age: WEEK_SECONDS },
};
/** An event can be missed, so a job is also looked at this often. */
const LOOK_MS = 1000;
const CLOSE_MS = 2000;

/** Sends the tasks of one merge to the queue, and collects their trees. */
export class Coordinator implements Runner {
  readonly slots: number;
  readonly #merge: RemoteMerge;
  readonly #settings: Settings;
  readonly #connection: Connection;
  readonly #folder: string;
  readonly #queue: Queue<JobData, TaskResult>;
  readonly #events: QueueEvents;
  /** What ends each wait that is under way, on a failure. */
  readonly #waits = new Set<(error: unknown) => void>();
  /** By id, for every job of this run. */
  readonly #wakers = new Map<string, () => void>();
  #failure: unknown;
  /** Whether this run, or an earlier one, has finished any range. */
  #hasWork = false;

  constructor(merge: RemoteMerge, settings: Settings, connection: Connection) {
    const { bullmq, redis } = connection;
    this.slots = settings.jobs;
    this.#merge = merge;
    this.#settings = settings;
    this.#connection = connection;
    this.#folder = jobsFolderOf(merge.output);
    // Errors of the connection are left to `watchCluster`, which allows time to mend them.
    this.#queue = new bullmq.Queue<JobData, TaskResult>(settings.address.queue, { connection: redis });
    this.#queue.on('error', () => {});
    this.#events = new bullmq.QueueEvents(settings.address.queue, { connection: redis }).on('error', () => {});
    const wake = ({ jobId }: { jobId: string }): void => this.#wakers.get(jobId)?.();
    this.#events.on('completed', wake).on('failed', wake);
  }

  async serve(use: (runner: Runner) => Promise<void>): Promise<void> {
    const { signal } = this.#merge;
    const onAbort = (): void => this.#fail(aborted(signal as AbortSignal));
    signal?.addEventListener('abort', onAbort);
    const stopWatching = watchCluster(this.#connection.redis, this.#settings, (error) => this.#fail(error));
    let keepsWork = false;
    try {
      await mkdir(this.#folder, { recursive: true }).catch(asIoError);
      this.#hasWork = (await readdir(this.#folder).catch(asIoError)).length > 0;
      await use(this);
    } catch (error) {
      // Hours of work should not be lost to a fault that can be mended.
      keepsWork = !signal?.aborted && this.#hasWork;
      if (keepsWork && error instanceof RunfoldError)
        error.message += ` The finished ranges are kept in ${this.#folder} for the next run.`;
      throw error;
    } finally {
      stopWatching();
      signal?.removeEventListener('abort', onAbort);
      await this.#close(keepsWork);
    }
  }

  async run(task: MergeTask): Promise<TaskResult> {
    try {
      const result = await this.#resultOf(task).catch(asIoError);
      this.#hasWork = true;
      return result;
    } catch (error) {
      this.#fail(error);
      throw this.#failure;
    }
  }

  /** The job may be there already, from an earlier run of the same merge. If it came to nothing, it is sent again. */
  async #resultOf(task: MergeTask): Promise<TaskResult> {
    const queue = this.#queue;
    const { id, data } = jobOf(this.#merge.output, this.#merge.operator, task);
    let wasSent = false;
    for (;;) {
      const woken = new Promise<void>((wake) => this.#wakers.set(id, wake));
      const state = await this.#wait(queue.getJobState(id));
      if (state === 'completed' || state === 'failed') {
        const job = await this.#wait(queue.getJob(id));
        // Redis has lost it between the two questions.
        if (job === undefined) continue;
        const result = state === 'completed' && (await collect(job.returnvalue, this.#folder, task.output.directory));
        if (result) return result;
        if (wasSent) throwJobFailure(state === 'failed' ? job.failedReason : `its files are not in ${this.#folder}`);
        await this.#wait(queue.remove(id));
        continue;
      }
      if (state === 'unknown') {
        await this.#wait(queue.add('merge', data, { ...JOB_OPTIONS, jobId: id }));
        wasSent = true;
      }
      await this.#wait(endsWithin(LOOK_MS, woken));
    }
  }

  /** Like `await`, but a failure anywhere in the merge ends it. */
  #wait<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#waits.add(reject);
      work.then(resolve, reject).finally(() => this.#waits.delete(reject));
      if (this.#failure !== undefined) reject(this.#failure);
    });
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    for (const reject of this.#waits) reject(this.#failure);
  }

  async #close(keepsWork: boolean): Promise<void> {
    for (const wake of this.#wakers.values()) wake();
    if (!keepsWork) {
      // A job that is under way cannot be removed, but with its folder gone it can write nothing more.
      await endsWithin(CLOSE_MS, Promise.allSettled(Array.from(this.#wakers.keys(), (id) => this.#queue.remove(id))));
      await rm(this.#folder, { recursive: true, force: true, maxRetries: 10 }).catch(() => {});
    }
    await endsWithin(CLOSE_MS, Promise.allSettled([this.#events.close(), this.#queue.close()]));
    this.#connection.redis.disconnect();
  }
}

function asIoError(cause: unknown): never {
  if (cause instanceof RunfoldError) throw cause;
  throw new RunfoldError('RUNFOLD_IO', `The merge across machines failed: ${messageOf(cause)}`, { cause });
}
