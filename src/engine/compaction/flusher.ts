import type { KeyRange } from '../codec/range.js';
import type { Memtable } from '../memtable/memtable.js';
import type { Parts } from '../store/parts.js';
import type { TaskResult } from '../tasks/task.js';
import type { RunfoldError } from '../util/errors.js';
import { nextTurn } from '../util/steps.js';

interface Sealed {
  readonly memtable: Memtable;
  readonly sinceMs: number;
  attempt?: Promise<void>;
  hasFailed?: boolean;
  result?: TaskResult;
}

/** Turns full memtables into runs. Several are flushed at a time, but they join the version in order. */
export class Flusher {
  readonly #parts: Parts;
  readonly #onInstalled: (deletedRanges: readonly KeyRange[]) => void;
  /** Oldest first. */
  readonly #sealed: Sealed[] = [];
  readonly #attempts = new Set<Promise<unknown>>();
  /** A flush in the background holds its arena until the event loop turns, so none starts while it does not. */
  #isLoopBlocked = false;

  constructor(parts: Parts, onInstalled: (deletedRanges: readonly KeyRange[]) => void) {
    this.#parts = parts;
    this.#onInstalled = onInstalled;
  }

  /** Oldest first. */
  get memtables(): Memtable[] {
    return this.#sealed.map(({ memtable }) => memtable);
  }

  /** Whether a memtable is still waiting because its flush failed. */
  get failing(): boolean {
    return this.#sealed.some(({ hasFailed, result }) => hasFailed && result === undefined);
  }

  get backlog(): number {
    return this.#sealed.length;
  }

  /** Takes over a memtable, and the caller's hold on it. */
  add(memtable: Memtable): void {
    this.#sealed.push({ memtable, sinceMs: this.#parts.host.nowMs() });
    if (!this.#isLoopBlocked) this.start();
  }

  /** Starts the flushes that are not under way, which after a failure is a retry. */
  start(): void {
    if (this.#parts.health.failure !== undefined) return;
    for (const sealed of this.#sealed) {
      if (sealed.attempt !== undefined || sealed.result !== undefined) continue;
      sealed.attempt = this.#attempt(sealed);
      const settled: Promise<unknown> = sealed.attempt.catch(() => {}).then(() => this.#attempts.delete(settled));
      this.#attempts.add(settled);
    }
  }

  /** Resolves when the memtables that are waiting now are runs. */
  async drain(): Promise<void> {
    this.#parts.health.throwIfFailed();
    this.start();
    await Promise.all(this.#sealed.map(({ attempt }) => attempt));
  }

  /** Starts no flush until the event loop has turned. */
  pause(): void {
    if (this.#isLoopBlocked) return;
    this.#isLoopBlocked = true;
    nextTurn().then(() => {
      this.#isLoopBlocked = false;
      this.start();
    });
  }

  /** All the memtables were flushed as one, and that is in the version. */
  finishAll(result: TaskResult): void {
    const all = this.#sealed.splice(0);
    for (const sealed of all) {
      // It may have been flushed alone, and be waiting for an older one.
      this.#parts.files.dropUnkept(sealed.result?.trees ?? []);
      sealed.result = result;
    }
    this.#finish(all, result);
  }

  /** Flushes the oldest on this thread, for a caller who cannot wait. A worker that is at it too works in vain. */
  flushOldestNow(): void {
    const { workshop } = this.#parts;
    const [oldest] = this.#sealed;
    this.pause();
    try {
      this.#succeed(oldest, workshop.executor.runNow(workshop.flushTask(oldest.memtable)));
    } catch (error) {
      this.#fail(oldest, error);
    }
  }

  /** Resolves when no flush is under way. */
  async settled(): Promise<void> {
    await Promise.all(this.#attempts);
  }

  async #attempt(sealed: Sealed): Promise<void> {
    const { workshop, files } = this.#parts;
    const refs = sealed.memtable.refs.hold();
    try {
      const result = await workshop.flush(sealed.memtable);
      if (sealed.result === undefined) this.#succeed(sealed, result);
      else files.dropUnkept(result.trees);
    } catch (error) {
      sealed.attempt = undefined;
      if (sealed.result === undefined) this.#fail(sealed, error);
    } finally {
      refs.release();
      this.#parts.changed();
    }
  }

  #fail(sealed: Sealed, error: unknown): never {
    sealed.hasFailed = true;
    this.#parts.health.report(error as RunfoldError);
    throw error;
  }

  #succeed(sealed: Sealed, result: TaskResult): void {
    const { versions } = this.#parts;
    sealed.result = result;
    while (this.#sealed[0]?.result !== undefined) {
      const oldest = this.#sealed.shift() as Required<Sealed>;
      versions.install(versions.version.withFlushed(oldest.result), oldest.memtable.log + 1);
      this.#finish([oldest], oldest.result);
    }
  }

  #finish(flushed: readonly Sealed[], { writtenBytes: bytes, deletedRanges }: TaskResult): void {
    const { health, host } = this.#parts;
    const records = flushed.reduce((sum, { memtable }) => sum + memtable.records, 0);
    health.counters.flushes++;
    health.counters.flushedBytes += bytes;
    health.counters.writtenBytes += bytes;
    health.emit('flush', { records, bytes, durationMs: host.nowMs() - flushed[0].sinceMs });
    this.#onInstalled(deletedRanges);
    for (const { memtable } of flushed) memtable.refs.release();
  }
}
