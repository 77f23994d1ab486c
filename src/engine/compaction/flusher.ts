import type { Flushable, Memtable } from '../memtable/memtable.js';
import type { Health } from '../status/health.js';
import type { TaskResult } from '../tasks/task.js';
import type { TaskRunner } from '../tasks/task-runner.js';
import type { RunfoldError } from '../util/errors.js';
import { nextTurn } from '../util/turns.js';
import type { CurrentVersion } from '../version/current-version.js';
import type { Version } from '../version/version.js';

/** With more than this, they would shred the trees beneath. See `Tombstones`. */
const FEW_RANGE_DELETES = 32;

interface Sealed<T> {
  readonly memtable: T;
  readonly sinceMs: number;
  attempt?: Promise<void>;
  hasFailed?: boolean;
  result?: TaskResult;
}

/** Turns full memtables into runs. Several are flushed at a time, but they join the version in order. */
export class Flusher<T extends Flushable = Memtable> {
  /** Oldest first. */
  readonly #sealed: Sealed<T>[] = [];
  readonly #attempts = new Set<Promise<unknown>>();
  #isPaused = false;
  #isClosed = false;

  constructor(
    private readonly current: CurrentVersion,
    private readonly runner: TaskRunner,
    private readonly health: Health,
  ) {}

  /** Oldest first. */
  get memtables(): T[] {
    return this.#sealed.map(({ memtable }) => memtable);
  }

  get backlog(): number {
    return this.#sealed.length;
  }

  /** Whether a memtable is still waiting because its flush failed. */
  get failing(): boolean {
    return this.#sealed.some(({ hasFailed, result }) => hasFailed && result === undefined);
  }

  /** Takes over a memtable, and the caller's hold on it. */
  add(memtable: T): void {
    this.#sealed.push({ memtable, sinceMs: this.current.files.folder.host.nowMs() });
    if (!this.#isPaused) this.start();
  }

  /** Starts the flushes that are not under way, which after a failure is a retry. */
  start(): void {
    if (this.#isClosed || this.health.failure !== undefined) return;
    for (const sealed of this.#sealed) {
      if (sealed.attempt !== undefined || sealed.result !== undefined) continue;
      sealed.attempt = this.#attempt(sealed);
      const settled: Promise<unknown> = sealed.attempt.catch(() => {}).then(() => this.#attempts.delete(settled));
      this.#attempts.add(settled);
    }
  }

  /** Resolves when the memtables that are waiting now are runs, but for the newest `left`. */
  async drain(left: number = 0): Promise<void> {
    this.health.throwIfFailed();
    this.start();
    await Promise.all(this.#sealed.slice(0, Math.max(this.backlog - left, 0)).map(({ attempt }) => attempt));
  }

  /** Resolves when no flush is under way. */
  async settled(): Promise<void> {
    await Promise.all(this.#attempts);
  }

  /** Starts no more flushes, not even at the end of a pause, and resolves when none is under way. */
  close(): Promise<void> {
    this.#isClosed = true;
    return this.settled();
  }

  /** A flush in the background holds its arena until the event loop turns, so none starts until it has. */
  pause(): void {
    if (this.#isPaused) return;
    this.#isPaused = true;
    nextTurn().then(() => {
      this.#isPaused = false;
      this.start();
    });
  }

  /** Flushes the oldest on this thread, for a caller who cannot wait. A worker that is at it too works in vain. */
  flushOldestNow(): void {
    const [oldest] = this.#sealed;
    this.pause();
    try {
      this.#succeed(
        oldest,
        this.runner.runNow(this.runner.flushTask(oldest.memtable.spans, this.#olderFor(oldest)), false),
      );
    } catch (error) {
      this.#fail(oldest, error);
    }
  }

  /** Lets go of all the memtables. With a `result`, they were flushed as one, and that is in the version. */
  clear(result?: TaskResult): void {
    const all = this.#sealed.splice(0);
    if (result !== undefined) this.#count(all, result);
    for (const sealed of all) {
      // It may have been flushed alone, and be waiting for an older one.
      this.current.files.dropUnkept(sealed.result?.trees ?? []);
      sealed.result = result;
      sealed.memtable.refs.release();
    }
  }

  async #attempt(sealed: Sealed<T>): Promise<void> {
    const held = [sealed.memtable.refs.hold()];
    try {
      if (sealed.memtable.rangeDeletes > FEW_RANGE_DELETES) {
        await Promise.allSettled(this.#sealed.slice(0, this.#sealed.indexOf(sealed)).map(({ attempt }) => attempt));
        if (sealed.result !== undefined) return;
      }
      const older = this.#olderFor(sealed);
      if (older !== undefined) held.push(this.current.refs.hold());
      const result = await this.runner.flush(sealed.memtable.spans, older);
      if (sealed.result === undefined) this.#succeed(sealed, result);
      else this.current.files.dropUnkept(result.trees);
    } catch (error) {
      sealed.attempt = undefined;
      if (sealed.result === undefined) this.#fail(sealed, error);
    } finally {
      for (const refs of held) refs.release();
    }
  }

  /** The version in which to look up the rows of a memtable's range deletes. It must have all the older writes. */
  #olderFor(sealed: Sealed<T>): Version | undefined {
    return sealed.memtable.rangeDeletes > FEW_RANGE_DELETES && sealed === this.#sealed[0]
      ? this.current.version
      : undefined;
  }

  #fail(sealed: Sealed<T>, error: unknown): never {
    sealed.hasFailed = true;
    this.health.report(error as RunfoldError);
    throw error;
  }

  #succeed(sealed: Sealed<T>, result: TaskResult): void {
    const current = this.current;
    sealed.result = result;
    while (this.#sealed[0]?.result !== undefined) {
      const oldest = this.#sealed.shift() as Required<Sealed<T>>;
      current.install(current.version.withFlushed(oldest.result), oldest.memtable.log + 1);
      this.#count([oldest], oldest.result);
      oldest.memtable.refs.release();
    }
  }

  #count(flushed: readonly Sealed<T>[], { writtenBytes: bytes }: TaskResult): void {
    const records = flushed.reduce((sum, { memtable }) => sum + memtable.records, 0);
    const durationMs = this.current.files.folder.host.nowMs() - flushed[0].sinceMs;
    this.health.countFlush({ records, bytes, durationMs });
  }
}
