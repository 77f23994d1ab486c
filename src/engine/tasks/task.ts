import type { KeyRange } from '../codec/range.js';
import type { Span } from '../memtable/arena.js';
import type { TreeInfo } from '../tree/format.js';
import type { AsRows } from '../tree/tree-source.js';
import { throwIfAborted } from '../util/errors.js';
import type { Interval } from '../version/interval.js';

/** A task only writes new files. The store's owner alone commits them, so a task may run anywhere, or twice. */
export type Task = FlushTask | MergeTask;

export interface Output {
  readonly directory: string;
  /** The `claim` of that folder. It means nothing on another machine. */
  readonly claim?: string;
  /** The number in the names of the task's files. */
  readonly number: number;
  /** The `age` of its trees. */
  readonly age: number;
  /** The size of a full tree. */
  readonly treeBytes: number;
  readonly compresses: boolean;
}

/** Sorts, folds and writes out the records in some arenas. */
export interface FlushTask {
  readonly kind: 'flush';
  /** Oldest first. */
  readonly spans: readonly Span[];
  /** All the older runs, newest first, if its small range deletes are to become DELETE records. */
  readonly beneath: readonly (readonly Interval[])[] | undefined;
  readonly output: Output;
}

/** Merges intervals into one run. It is plain JSON. */
export interface MergeTask {
  readonly kind: 'merge';
  /** Newest first. */
  readonly sources: readonly Source[];
  /** Whether nothing older lies beneath, so that DELETE records and tags can go. */
  readonly bottom: boolean;
  /** What has expired by this time is dropped. */
  readonly horizon: number;
  readonly fanIn: number;
  readonly output: Output;
}

export interface Source {
  /** Newest first. */
  readonly runs: readonly (readonly Interval[])[];
  /** For a whole other store. */
  readonly as?: AsRows;
}

export interface TaskResult {
  /** Sorted, and synced. */
  readonly trees: readonly TreeInfo[];
  /** The range deletes that a flush found, and that are to narrow the intervals beneath it. */
  readonly deletedRanges: readonly KeyRange[];
  /** All that was written, the trees of earlier passes included. */
  readonly writtenBytes: number;
  /** The part of that which was whole leaves, copied. */
  readonly copiedBytes: number;
}

/** Asks tasks to give up, in whichever thread they are. */
export class Stop {
  readonly #flag: Int32Array;

  constructor(readonly memory: SharedArrayBuffer = new SharedArrayBuffer(4)) {
    this.#flag = new Int32Array(memory);
  }

  get requested(): boolean {
    return Atomics.load(this.#flag, 0) !== 0;
  }

  /** Does work whose tasks heed this stop. If `signal` fires, they are stopped, and its error takes the place of theirs. */
  async heeding(signal: AbortSignal | undefined, work: () => Promise<unknown>): Promise<void> {
    const request = (): void => this.request();
    if (signal?.aborted) request();
    signal?.addEventListener('abort', request);
    try {
      await work();
    } finally {
      signal?.removeEventListener('abort', request);
      throwIfAborted(signal);
    }
  }

  request(): void {
    Atomics.store(this.#flag, 0, 1);
  }
}
