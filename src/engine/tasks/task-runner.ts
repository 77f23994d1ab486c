import type { Settings } from '../config/options.js';
import { ADD } from '../fold/operators.js';
import type { DiskSpace } from '../fs/disk-space.js';
import type { Span } from '../memtable/arena.js';
import type { TreeInfo } from '../tree/format.js';
import { runLater } from '../util/steps.js';
import type { Interval } from '../version/interval.js';
import type { LiveFiles } from '../version/live-files.js';
import type { Version } from '../version/version.js';
import { type Executor, FLUSH_REQUEST, type Request } from './executor.js';
import { type Cursor, cursorFeed } from './feed.js';
import { RunWriter } from './run-writer.js';
import type { FlushTask, MergeTask, Output, Source, Task, TaskResult } from './task.js';
import type { Threads } from './threads.js';
import { WriteLoad } from './write-load.js';

const MIN_TREE_BYTES = 16 * 1024;
const MAX_TREE_BYTES = 64 * 1024 * 1024;
/** Trees grow with the store, to keep their number, and so the manifest, near this. */
const TREES_PER_STORE = 256;

/** Marks are for planning. They would be most of a task, and of the garbage that it leaves in a worker. */
function withoutMarks(interval: Interval): Interval {
  return { ...interval, tree: { ...interval.tree, marks: [] } };
}

/** Makes and runs the tasks that write trees into one folder. */
export class TaskRunner {
  readonly #load = new WriteLoad();

  constructor(
    private readonly files: LiveFiles,
    private readonly executor: Executor,
    private readonly settings: Settings,
    private readonly space?: DiskSpace,
  ) {}

  get threads(): Threads {
    return this.executor.threads;
  }

  /** How many tasks run at a time. */
  get slots(): number {
    return this.executor.slots;
  }

  get areWritesHeavy(): boolean {
    return this.#load.isHeavyAt(this.files.folder.host.nowMs());
  }

  /** The size of a full tree in a store of this size. */
  treeBytesFor(storeBytes: number): number {
    return this.#fit(Math.min(Math.max(this.settings.memtableBytes / 2, storeBytes / TREES_PER_STORE), MAX_TREE_BYTES));
  }

  /** Threads take a while to start, so they are started when a memtable begins to fill. */
  expectFlushOf(bytes: number): void {
    if (bytes > this.settings.memtableBytes / 16) this.threads.prepare();
  }

  /** With `older`, small range deletes become DELETE records for the rows there. */
  flushTask(spans: readonly Span[], older?: Version): FlushTask {
    const beneath = older?.runs.map(({ intervals }) => intervals.map(withoutMarks));
    return { kind: 'flush', spans, beneath, output: this.#output(this.#fit(2 * this.treeBytesFor(0))) };
  }

  mergeTask(sources: readonly Source[], bottom: boolean, treeBytes: number, horizon: number): MergeTask {
    const own = sources.filter(({ as }) => as === undefined).flatMap(({ runs }) => runs.flat());
    const age = own.length === 0 ? undefined : own.reduce((newest, { tree }) => Math.max(newest, tree.age), 0);
    const sent = sources.map((source) => ({ ...source, runs: source.runs.map((run) => run.map(withoutMarks)) }));
    return {
      kind: 'merge',
      sources: sent,
      bottom,
      horizon,
      fanIn: this.settings.fanIn,
      output: this.#output(treeBytes, age),
    };
  }

  async flush(spans: readonly Span[], older: Version | undefined): Promise<TaskResult> {
    const { host } = this.files.folder;
    const task = this.flushTask(spans, older);
    // Under heavy writes, compressing a run that will soon be rewritten is the first thing to go.
    const compresses = task.output.compresses && !(this.areWritesHeavy && this.#load.runsOverlap);
    const startMs = host.nowMs();
    const gapMs = this.#load.noteStart(startMs);
    const result = await this.run({ ...task, output: { ...task.output, compresses } }, FLUSH_REQUEST);
    const bytes = spans.reduce((sum, { start, end }) => sum + end - start, 0);
    this.#load.noteEnd({ bytes, gapMs, startMs, endMs: host.nowMs() }, result.trees);
    return result;
  }

  run(task: Task, request: Request): Promise<TaskResult> {
    return this.executor.run(task, request);
  }

  /** Runs a task to its end before returning. Only a small one may compress: lz4-napi frees nothing meanwhile. */
  runNow(task: Task, mayCompress: boolean): TaskResult {
    const compresses = mayCompress && task.output.compresses;
    return this.executor.runNow({ ...task, output: { ...task.output, compresses } });
  }

  /** Writes records that are in order, on this thread, as trees that are not synced. */
  async write(cursor: Cursor): Promise<TreeInfo[]> {
    // Each key has one record, so no operator is called.
    const writer = new RunWriter(this.files.folder.host, this.#output(this.treeBytesFor(0)), ADD, undefined);
    try {
      const trees = await runLater(writer.write(cursorFeed(cursor), { bottom: false, final: false }));
      writer.close();
      return trees;
    } catch (error) {
      writer.abandon(true);
      throw error;
    }
  }

  #fit(treeBytes: number): number {
    return Math.ceil(Math.max(Math.min(treeBytes, this.space?.maxTreeBytes ?? Infinity), MIN_TREE_BYTES));
  }

  #output(treeBytes: number, age: number = this.files.nextTask): Output {
    const { path: directory, claim } = this.files.folder;
    return { directory, claim, number: this.files.nextTask++, age, treeBytes, compresses: this.settings.compresses };
  }
}
