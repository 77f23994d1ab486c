import { EVERYTHING, type KeyRange, within } from '../codec/range.js';
import type { LongCallOptions, Settings } from '../config/options.js';
import type { Activity } from '../status/activity.js';
import type { Health } from '../status/health.js';
import type { TaskRunner } from '../tasks/task-runner.js';
import { throwIfAborted } from '../util/errors.js';
import type { CurrentVersion } from '../version/current-version.js';
import { BASE_ID, type Version } from '../version/version.js';
import { Compaction, type Purpose } from './compaction.js';
import type { Slice } from './plan.js';
import { type Choice, chooseMerge, debtOf, sumOf } from './policy.js';
import type { ReadSampler } from './read-sampler.js';

/** `close` still does merges this small. Without them, a store that is only ever opened briefly would never merge. */
const CLOSING_MERGE_BYTES = 8 * 1024 * 1024;
/** Under heavy writes, merges wait until they are this far behind. They are then wider, so less is rewritten. */
const PUT_OFF_DEBT = 0.7;

/** Starts the compactions that the policy asks for, and those that the user does. */
export class Compactor {
  /** Whether a merge has failed. None starts until this is cleared. */
  failing = false;
  /** Each with a promise that resolves when it has ended, well or badly. */
  readonly #running = new Map<Compaction, Promise<unknown>>();
  #debt: { version: Version; amount: number } | undefined;
  #isPaused = false;
  #isClosing = false;
  #optimizing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly current: CurrentVersion,
    private readonly runner: TaskRunner,
    private readonly sampler: ReadSampler,
    private readonly activity: Activity,
    private readonly settings: Settings,
    private readonly health: Health,
  ) {}

  get active(): boolean {
    return this.#running.size > 0;
  }

  /** See `debtOf`. Every write asks, so it is kept for as long as the version lasts. */
  get debt(): number {
    const { version } = this.current;
    if (this.#debt?.version !== version) {
      this.#debt = { version, amount: debtOf(version, this.settings.slowdownRuns, this.settings.memtableBytes) };
    }
    return this.#debt.amount;
  }

  /** Tells the sampler what a merge for the readers' sake would cost now. */
  weighReads(): void {
    const { bytes } = this.current.version;
    this.sampler.weighAgainst(Math.min(bytes, this.runner.treeBytesFor(bytes)));
  }

  start(): void {
    this.#dropExpired();
    const isSpare = (): boolean => !this.activity.isIdle && !this.#isClosing && this.debt <= 1;
    for (let choice = this.#choose(); choice !== undefined; choice = this.#choose()) {
      const compaction = this.#plan(choice, 'usual');
      this.#watch(compaction, compaction.run({ hotKeys: this.sampler.hotKeys, isSpare }));
    }
  }

  /** Starts a merge of all runs, to be rid of dead data. It must be the only one. */
  tidy(): void {
    if (this.active || this.#isPaused || this.failing || this.#isClosing) return;
    const compaction = this.#plan({ runs: this.current.version.runs, range: EVERYTHING }, 'tidy');
    this.#watch(compaction, compaction.run({ isSpare: () => !this.activity.isIdle }));
  }

  /** Merges on this thread until writers are in no danger, for a caller who never lets the event loop turn. */
  mergeNow(): void {
    while (this.current.version.runs.length - this.#busy().size > 2 * this.settings.slowdownRuns) {
      const choice = this.#choose();
      if (choice === undefined) return;
      const compaction = this.#plan(choice, 'usual');
      try {
        while (compaction.runSliceNow(false) !== undefined);
      } catch {
        // It has been reported, and the write need not fail for it.
        this.failing = true;
      }
      compaction.end();
    }
  }

  /** Merges all runs into the base, within a range. What is done when it is aborted stays done. */
  optimize(range: KeyRange, options: LongCallOptions): Promise<void> {
    const done = this.#optimizing.then(() => this.#optimize(range, options));
    this.#optimizing = done.catch(() => {});
    return done;
  }

  /** Gives up the merges under way, so that their runs may be changed. Returns false if a caller is waiting for one. */
  abandon(): boolean {
    const running = [...this.#running.keys()];
    if (running.some(({ purpose }) => purpose === 'thorough')) return false;
    for (const compaction of running) compaction.end();
    return true;
  }

  settled(): Promise<unknown> {
    return Promise.all(this.#running.values());
  }

  /** Stops the merges that would keep `close` waiting, and does those that cannot be put off. */
  async close(): Promise<void> {
    this.#isClosing = true;
    for (const { bytes, stop } of this.#running.keys()) if (!this.#mayRun(bytes)) stop.request();
    for (this.start(); this.active; this.start()) await this.settled();
  }

  async #optimize(range: KeyRange, { signal, onProgress }: LongCallOptions): Promise<void> {
    throwIfAborted(signal);
    this.#isPaused = true;
    for (const { stop } of this.#running.keys()) stop.request();
    await this.settled();
    this.#isPaused = false;
    this.health.throwIfFailed();

    const compaction = this.#plan({ runs: this.current.version.runs, range }, 'thorough');
    const totalBytes = compaction.bytes;
    let bytes = 0;
    const onSlice = (slice: Slice): void => {
      bytes += Math.round(slice.bytes);
      onProgress?.({ records: 0, bytes, totalBytes });
    };
    const run = compaction.stop.heeding(signal, () => compaction.run({ hotKeys: this.sampler.hotKeys, onSlice }));
    await this.#watch(compaction, run);
    await run;
    if (totalBytes === 0) onProgress?.({ records: 0, bytes, totalBytes });
  }

  /** Intervals in which everything is dead go without being read, if nothing lies beneath them. */
  #dropExpired(): void {
    const { current } = this;
    const busy = this.#busy();
    for (const { id, intervals } of current.version.runs.toReversed()) {
      if (busy.has(id) || this.#isClosing || intervals.every(({ tree }) => tree.times === undefined)) continue;
      const horizon = current.horizonOf(id);
      const beneath = current.version.runs.filter((run) => run.id < id);
      const dead = intervals.filter(
        (interval) =>
          (interval.tree.times?.greatestUntil ?? Infinity) <= horizon &&
          beneath.every((run) => within(run.intervals, interval).length === 0),
      );
      if (dead.length > 0) current.install(current.version.withMerged([id], dead, []));
    }
  }

  #plan(choice: Choice, purpose: Purpose): Compaction {
    return new Compaction(choice, purpose, this.current, this.runner, this.health);
  }

  #watch(compaction: Compaction, run: Promise<void>): Promise<void> {
    const end = (): void => {
      this.#running.delete(compaction);
      this.failing ||= compaction.hasFailed;
      this.health.changed.notify();
    };
    const ended = run.then(end, end);
    this.#running.set(compaction, ended);
    return ended;
  }

  #busy(): Set<number> {
    return new Set([...this.#running.keys()].flatMap(({ ids }) => ids));
  }

  #mayRun(bytes: number): boolean {
    if (this.health.failure !== undefined) return false;
    const isTooDeep = this.current.version.runs.length > this.settings.slowdownRuns;
    return !this.#isClosing || bytes <= CLOSING_MERGE_BYTES || isTooDeep;
  }

  #choose(): Choice | undefined {
    if (this.#isPaused || this.failing) return undefined;
    const { isIdle } = this.activity;
    const { hotKeys } = this.sampler;
    const mayWait = !isIdle && !this.#isClosing && hotKeys.length === 0 && this.debt < PUT_OFF_DEBT;
    if (mayWait && this.runner.areWritesHeavy) return undefined;
    const { version } = this.current;
    const busy = this.#busy();
    const choice = chooseMerge(version, {
      mergeFactor: this.settings.mergeFactor,
      slowdownRuns: this.settings.slowdownRuns,
      treeBytes: this.runner.treeBytesFor(version.bytes),
      busy,
      idle: isIdle,
      hot: busy.has(BASE_ID) || this.#isClosing ? undefined : hotKeys.pop(),
    });
    return choice !== undefined && this.#mayRun(sumOf(choice.runs, 'bytes')) ? choice : undefined;
  }
}
