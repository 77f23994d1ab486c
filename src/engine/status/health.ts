import { EventEmitter } from 'node:events';
import { isFolderLost, isSyncFailure } from '../fs/file.js';
import { Signal } from '../util/deferred.js';
import { hasCode, type RunfoldError } from '../util/errors.js';
import { soon } from '../util/timers.js';

export interface StoreEvents {
  /** A memtable became a run of `bytes` bytes. */
  flush: { records: number; bytes: number; durationMs: number };
  /** A merge of `runs` runs ended. */
  merge: { runs: number; mergedBytes: number; skippedBytes: number; durationMs: number };
  /** Writers were held up until flushes, or merges, caught up. */
  stall: { reason: 'flush' | 'merge'; durationMs: number };
  /** Background work failed. If `fatal`, the store refuses writes until it is reopened; if not, the work is retried. */
  backgroundError: { error: RunfoldError; fatal: boolean };
}

export const EVENT_NAMES: readonly (keyof StoreEvents)[] = ['flush', 'merge', 'stall', 'backgroundError'];

/** What has happened since the store was opened. */
export class Counters {
  flushes = 0;
  flushedBytes = 0;
  merges = 0;
  /** Written by merges, record by record. */
  mergedBytes = 0;
  /** Taken past merges, as whole intervals or as whole leaves. */
  skippedBytes = 0;
  /** All that was written to tree files. */
  writtenBytes = 0;
  stalls = 0;
  stallMs = 0;
}

/** Retrying cannot mend damage, nor bring back a folder, or what a failed sync dropped. */
function isFatal(error: unknown): boolean {
  return isSyncFailure(error) || isFolderLost(error) || hasCode(error, 'RUNFOLD_CORRUPTION');
}

/** Where background work reports. It counts what happens, tells the user, and knows whether writes may go on. */
export class Health {
  /** Notified when background work has got further, or has failed. */
  readonly changed = new Signal();
  /** Whether a failure that no listener hears becomes a process warning. */
  warns = false;
  readonly events = new EventEmitter();
  /** Why the store refuses writes. From then on it also removes no file, so that all can be looked into. */
  failure: RunfoldError | undefined;
  lastError: RunfoldError | undefined;

  constructor(readonly counters: Counters = new Counters()) {}

  emit<Name extends keyof StoreEvents>(name: Name, event: StoreEvents[Name]): void {
    // Later, so that a listener which throws or writes never finds the engine halfway through a change.
    if (this.events.listenerCount(name) > 0) soon(() => this.events.emit(name, event));
  }

  countFlush(flush: StoreEvents['flush']): void {
    this.counters.flushes++;
    this.counters.flushedBytes += flush.bytes;
    this.counters.writtenBytes += flush.bytes;
    this.emit('flush', flush);
    this.changed.notify();
  }

  countSlice({ writtenBytes, copiedBytes }: { writtenBytes: number; copiedBytes: number }): void {
    this.counters.mergedBytes += writtenBytes - copiedBytes;
    this.counters.skippedBytes += copiedBytes;
    this.counters.writtenBytes += writtenBytes;
    this.changed.notify();
  }

  countMerge(merge: StoreEvents['merge']): void {
    this.counters.merges++;
    this.emit('merge', merge);
  }

  /** For an error that a caller hears of, and that the store needs to know only if it cannot go on. */
  reportIfFatal(error: unknown): void {
    if (isFatal(error)) this.report(error as RunfoldError);
  }

  /** Background work has failed. */
  report(error: RunfoldError, fatal: boolean = isFatal(error)): void {
    if (this.failure !== undefined) return;
    if (fatal) this.failure = error;
    const isNews = fatal || error.code !== this.lastError?.code || error.action !== this.lastError.action;
    this.lastError = error;
    if (this.events.listenerCount('backgroundError') > 0) this.emit('backgroundError', { error, fatal });
    else if (isNews && this.warns) process.emitWarning(error);
    this.changed.notify();
  }

  throwIfFailed(): void {
    if (this.failure !== undefined) throw this.failure;
  }
}
