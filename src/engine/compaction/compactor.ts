import type { Bound, KeyRange } from '../codec/range.js';
import type { LongCallOptions } from '../config/options.js';
import { isSyncFailure } from '../fs/file.js';
import type { Parts } from '../store/parts.js';
import { inParallel } from '../tasks/executor.js';
import { type MergeTask, Stop, type TaskResult } from '../tasks/task.js';
import { aborted, type RunfoldError, throwIfAborted } from '../util/errors.js';
import type { RefCount } from '../util/ref-count.js';
import { BASE_ID, type Version } from '../version/version.js';
import { Job } from './compaction.js';
import type { Slice } from './plan.js';
import { type Choice, chooseMerge, debtOf, sumOf } from './policy.js';

/** `close` still does merges this small. Without them, a store that is only ever opened briefly would never merge. */
const CLOSING_MERGE_BYTES = 8 * 1024 * 1024;
const MAX_HOT_KEYS = 8;
/** In a rush, merges wait until they are this far behind. They are then wider, so records are rewritten less often. */
const PUT_OFF_DEBT = 0.7;

/** A job under way. */
interface Running {
  readonly job: Job;
  readonly stop: Stop;
  readonly treeBytes: number;
  readonly isAskedFor: boolean;
  readonly sinceMs: number;
  /** Keeps each slice's trees, which a range delete could take from the version. */
  readonly inputs: Map<Slice, RefCount>;
  mergedBytes: number;
  skippedBytes: number;
  isAbandoned?: boolean;
  ended?: Promise<unknown>;
}

/** Starts the merges that the policy asks for, and puts their results in the version. */
export class Merger {
  /** Whether a merge has failed. None starts until this is deletedRanges. */
  failing = false;
  idle = false;
  readonly #parts: Parts;
  readonly #running = new Set<Running>();
  readonly #hot: Bound[] = [];
  #debt: { version: Version; amount: number } | undefined;
  #paused = false;
  #closing = false;
  #optimizing: Promise<unknown> = Promise.resolve();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get active(): boolean {
    return this.#running.size > 0;
  }

  /** See `debtOf`. Every write asks, so it is kept for as long as the version lasts. */
  get debt(): number {
    const { versions, settings } = this.#parts;
    const { version } = versions;
    if (this.#debt?.version !== version) {
      this.#debt = { version, amount: debtOf(version, settings.slowdownRuns, settings.memtableBytes) };
    }
    return this.#debt.amount;
  }

  start(): void {
    for (let choice = this.#choose(); choice !== undefined; choice = this.#choose()) {
      const running = this.#begin(choice, false);
      running.ended = this.#run(running, true).catch(() => {});
    }
  }

  /** Merges on this thread until writers are in no danger, for a caller who never lets the event loop turn. */
  mergeNow(): void {
    const { versions, settings, workshop, health } = this.#parts;
    while (versions.version.runs.length - this.#busy().size > 2 * settings.slowdownRuns) {
      const choice = this.#choose();
      if (choice === undefined) return;
      const running = this.#begin(choice, false);
      try {
        for (let slice = running.job.take(); slice !== undefined; slice = running.job.take()) {
          this.#install(running, slice, workshop.executor.runNow(this.#taskFor(running, slice)));
        }
      } catch (error) {
        this.failing = true;
        health.report(error as RunfoldError);
      } finally {
        this.#end(running);
      }
    }
  }

  /** Gives up the merges under way, so that their runs may be changed. Returns false if a caller is waiting for one. */
  abandon(): boolean {
    if ([...this.#running].some(({ isAskedFor }) => isAskedFor)) return false;
    for (const running of this.#running) {
      running.isAbandoned = true;
      running.stop.request();
      for (const refs of running.inputs.values()) refs.release();
      running.inputs.clear();
    }
    return true;
  }

  noteCleared(deletedRanges: readonly KeyRange[]): void {
    if (deletedRanges.length > 0) for (const { job } of this.#running) job.noteCleared(deletedRanges);
  }

  /** Readers keep finding the store deep at this key. */
  noteHot(key: Bound): void {
    if (this.#hot.push(key) > MAX_HOT_KEYS) this.#hot.shift();
  }

  /** Merges all runs into the base, within a range. What is done when it is aborted stays done. */
  optimize(range: KeyRange, options: LongCallOptions): Promise<void> {
    const done = this.#optimizing.then(() => this.#optimize(range, options));
    this.#optimizing = done.catch(() => {});
    return done;
  }

  /** Stops the merges that would keep `close` waiting, and does those that cannot be put off. */
  async close(): Promise<void> {
    this.#closing = true;
    for (const { job, stop } of this.#running) if (!this.#mayRun(job.bytes)) stop.request();
    this.start();
    while (this.active) await this.settled();
  }

  async #optimize(range: KeyRange, { signal, onProgress }: LongCallOptions): Promise<void> {
    throwIfAborted(signal);
    this.#paused = true;
    for (const { stop } of this.#running) stop.request();
    await this.settled();
    this.#paused = false;
    this.#parts.health.throwIfFailed();

    const running = this.#begin({ runs: this.#parts.versions.version.runs, range }, true);
    const stop = (): void => running.stop.request();
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    const totalBytes = running.job.slices.reduce((sum, slice) => sum + Math.round(slice.bytes), 0);
    let bytes = 0;
    const run = this.#run(running, false, (slice) => {
      bytes += Math.round(slice.bytes);
      onProgress?.({ records: 0, bytes, totalBytes });
    });
    running.ended = run.catch(() => {});
    await run.finally(() => signal?.removeEventListener('abort', stop));
    if (signal?.aborted) throw aborted(signal);
    if (totalBytes === 0) onProgress?.({ records: 0, bytes, totalBytes });
  }

  settled(): Promise<unknown> {
    return Promise.all([...this.#running].map(({ ended }) => ended));
  }

  #busy(): Set<number> {
    return new Set([...this.#running].flatMap(({ job }) => job.ids));
  }

  #mayRun(bytes: number): boolean {
    const { versions, settings, health } = this.#parts;
    if (health.failure !== undefined) return false;
    return !this.#closing || bytes <= CLOSING_MERGE_BYTES || versions.version.runs.length > settings.slowdownRuns;
  }

  #choose(): Choice | undefined {
    if (this.#paused || this.failing || this.#parts.space.isLow) return undefined;
    const { versions, settings, workshop } = this.#parts;
    const mayWait = !this.idle && !this.#closing && this.#hot.length === 0 && this.debt < PUT_OFF_DEBT;
    if (mayWait && workshop.load.isHeavyAt(this.#parts.host.nowMs())) return undefined;
    const { version } = versions;
    const busy = this.#busy();
    const choice = chooseMerge(version, {
      mergeFactor: settings.mergeFactor,
      slowdownRuns: settings.slowdownRuns,
      treeBytes: workshop.treeBytesFor(version.bytes),
      busy,
      idle: this.idle && !this.#closing,
      hot: busy.has(BASE_ID) || this.#closing ? undefined : this.#hot.pop(),
    });
    return choice !== undefined && this.#mayRun(sumOf(choice.runs, 'bytes')) ? choice : undefined;
  }

  #begin(choice: Choice, thorough: boolean): Running {
    const { versions, files, workshop, host, health } = this.#parts;
    const treeBytes = workshop.treeBytesFor(versions.version.bytes);
    const job = new Job(versions.version, choice, { treeBytes, threads: workshop.executor.slots, thorough });
    const inputs = new Map(job.slices.map((slice) => [slice, files.keep(slice.runs.flat().map(({ tree }) => tree))]));
    const skippedBytes = Math.round(job.movedBytes);
    const running = {
      job,
      stop: new Stop(),
      treeBytes,
      isAskedFor: thorough,
      sinceMs: host.nowMs(),
      inputs,
      mergedBytes: 0,
      skippedBytes,
    };
    this.#running.add(running);
    versions.install(job.withMoves(versions.version));
    health.counters.skippedBytes += skippedBytes;
    return running;
  }

  async #run(running: Running, background: boolean, onSlice?: (slice: Slice) => void): Promise<void> {
    const { workshop } = this.#parts;
    const { job, stop } = running;
    const work = async (slice: Slice): Promise<void> => {
      const spare = background && !this.idle && !this.#closing && this.debt <= 1;
      try {
        // Small jobs first: they remove the most depth for their cost.
        const result = await workshop.executor.run(this.#taskFor(running, slice), { rank: job.bytes, spare, stop });
        if (running.isAbandoned) this.#parts.files.dropUnkept(result.trees);
        else this.#install(running, slice, result);
      } catch (error) {
        if (running.isAbandoned && !isSyncFailure(error)) return;
        if ((error as RunfoldError).code === 'RUNFOLD_ABORTED') return;
        this.failing = true;
        this.#parts.health.report(error as RunfoldError);
        throw error;
      }
      this.#parts.changed();
      onSlice?.(slice);
    };
    try {
      await inParallel(workshop.executor.slots, () => job.take(this.#hot), stop, work);
    } finally {
      this.#end(running);
      this.#parts.changed();
    }
  }

  #taskFor({ job, treeBytes }: Running, slice: Slice): MergeTask {
    return this.#parts.workshop.mergeTask([{ runs: slice.runs }], job.isBottom(slice), treeBytes);
  }

  #install(running: Running, slice: Slice, result: TaskResult): void {
    const { versions, files, health } = this.#parts;
    versions.install(running.job.withSlice(versions.version, slice, result));
    files.dropUnkept(result.trees);
    running.inputs.get(slice)?.release();
    running.inputs.delete(slice);
    running.mergedBytes += result.writtenBytes - result.copiedBytes;
    running.skippedBytes += result.copiedBytes;
    health.countMerged(result);
  }

  #end(running: Running): void {
    const { health, host } = this.#parts;
    const { job, inputs, mergedBytes, skippedBytes, sinceMs } = running;
    this.#running.delete(running);
    for (const refs of inputs.values()) refs.release();
    if (inputs.size > 0 || running.isAbandoned) return;
    health.counters.merges++;
    health.emit('merge', { runs: job.ids.length, mergedBytes, skippedBytes, durationMs: host.nowMs() - sinceMs });
  }
}
