import { setMaxListeners } from 'node:events';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Queue, QueueEvents } from 'bullmq';
import type { MergeTask, RemoteMerge, Runner, TaskResult } from '../../engine/tasks/remote.js';
import { aborted, type ErrorCode, RunfoldError } from '../../engine/util/errors.js';
import { collect } from './collect.js';
import { failureOf, type JobData, jobOf, jobsFolderOf } from './job.js';
import { type Connection, endsWithin, withoutCommand } from './redis.js';
import { MEMORY_MS, type Settings, watchCluster, workersWithin } from './watch.js';

const WEEK_SECONDS = 7 * 24 * 3600;
/** The ages are for the jobs of a coordinator that was killed and never came back. */
const JOB_OPTIONS = { removeOnComplete: { age: WEEK_SECONDS }, removeOnFail: { age: WEEK_SECONDS } };
const MIN_ATTEMPTS = 3;
/** The wait before a job is sent again grows, because a worker that fails at once would take it again and again. */
const [BACKOFF_MS, MAX_BACKOFF_MS] = [400, 5000];
/** Failures that may lie with one machine: its mounts, its flags or its release. */
const MACHINE_FAULTS: readonly ErrorCode[] = ['RUNFOLD_IO', 'RUNFOLD_OPERATOR_MISMATCH', 'RUNFOLD_UNSUPPORTED_VERSION'];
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
  /** The workers that have failed a job since a range was last finished. */
  readonly #failing = new Set<string | undefined>();
  /** Those of which the user has been told. */
  readonly #reported = new Set<string | undefined>();
  readonly #closing = new AbortController();
  #failure: unknown;
  /** Whether this run, or an earlier one, has finished any range. */
  #hasWork = false;

  constructor(merge: RemoteMerge, settings: Settings, connection: Connection) {
    const { bullmq, redis } = connection;
    this.slots = settings.jobs;
    setMaxListeners(settings.jobs, this.#closing.signal);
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
    const stopWatching = watchCluster(
      this.#connection.redis,
      this.#settings,
      (message) => this.#tell(message),
      (error) => this.#fail(error),
    );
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
      this.#failing.clear();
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
    let [wasSent, attempts] = [false, 0];
    for (;;) {
      let woken = this.#nextEvent(id);
      const state = await this.#wait(queue.getJobState(id));
      const hasEnded = state === 'completed' || state === 'failed';
      const job = hasEnded ? await this.#wait(queue.getJob(id)) : undefined;
      // A job is several keys, and a Redis that evicts may have kept any of them.
      if (job?.data.task !== undefined) {
        const result = state === 'completed' && (await collect(job.returnvalue, this.#folder, task.output.directory));
        if (result) return result;
        const reason = state === 'failed' ? job.failedReason : `its files are not in ${this.#folder}`;
        if (wasSent) await this.#backOff(reason, ++attempts);
      }
      if (hasEnded || state === 'unknown') {
        await this.#wait(queue.remove(id));
        woken = this.#nextEvent(id);
        await this.#wait(queue.add('merge', data, { ...JOB_OPTIONS, jobId: id }));
        wasSent = true;
      }
      await this.#wait(endsWithin(LOOK_MS, woken));
    }
  }

  #nextEvent(id: string): Promise<void> {
    return new Promise((wake) => this.#wakers.set(id, wake));
  }

  /** Waits until a job that has failed may be sent again, or throws its error if no worker would do better. */
  async #backOff(reason: string, attempts: number): Promise<void> {
    const { error, worker } = failureOf(reason);
    this.#failing.add(worker);
    if (attempts >= MIN_ATTEMPTS) {
      if (!MACHINE_FAULTS.includes(error.code)) throw error;
      const workers = await this.#wait(workersWithin(this.#connection.redis, this.#settings.address, MEMORY_MS));
      if (workers.every((name) => this.#failing.has(name))) throw error;
      if (!this.#reported.has(worker)) this.#tell(`Waiting for another worker. ${error.message}`);
      this.#reported.add(worker);
    }
    await this.#wait(
      sleep(Math.min(attempts * BACKOFF_MS, MAX_BACKOFF_MS), undefined, { signal: this.#closing.signal }),
    );
  }

  #tell(message: string): void {
    Promise.resolve(message)
      .then(this.#settings.onWait)
      .catch((error) => this.#fail(error));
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
    this.#closing.abort();
    for (const wake of this.#wakers.values()) wake();
    if (!keepsWork) {
      // A job that is under way cannot be removed, but with its folder gone it can write nothing more.
      await endsWithin(CLOSE_MS, Promise.allSettled(Array.from(this.#wakers.keys(), (id) => this.#queue.remove(id))));
      await rm(this.#folder, { recursive: true, force: true, maxRetries: 10 }).catch(() => {});
    }
    await endsWithin(CLOSE_MS, Promise.allSettled([this.#events.close(), this.#queue.close()]));
    this.#connection.close();
  }
}

function asIoError(error: unknown): never {
  if (error instanceof RunfoldError) throw error;
  const cause = withoutCommand(error);
  throw new RunfoldError('RUNFOLD_IO', `The merge across machines failed: ${cause.message}`, { cause });
}
