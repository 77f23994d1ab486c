import type { Settings } from '../config/options.js';
import type { Folder } from '../fs/folder.js';
import type { Span } from '../memtable/sorted-layer.js';
import type { Bytes } from '../util/bytes.js';
import type { Interval } from '../version/interval.js';
import { type Executor, FLUSH_REQUEST } from './executor.js';
import type { FlushTask, MergeTask, Output, Source, TaskResult } from './task.js';
import { WriteLoad } from './write-load.js';

const MIN_TREE_BYTES = 16 * 1024;
const MAX_TREE_BYTES = 64 * 1024 * 1024;
/** Trees grow with the store, to keep their number, and so the manifest, near this. */
const TREES_PER_STORE = 256;

export interface Flushable {
  readonly bytes: Bytes;
  readonly span: Span;
}

/** Marks are for planning. They would be most of a task, and of the garbage that it leaves in a worker. */
function withoutMarks(interval: Interval): Interval {
  return { ...interval, tree: { ...interval.tree, marks: [] } };
}

/** Makes the tasks that write trees into one folder. */
export class Workshop {
  readonly folder: Folder;
  readonly settings: Settings;
  readonly executor: Executor;
  readonly load = new WriteLoad();
  nextTask: number;
  /** Lower on a small disk. */
  maxTreeBytes = Infinity;

  constructor(folder: Folder, settings: Settings, executor: Executor, nextTask: number) {
    this.folder = folder;
    this.settings = settings;
    this.executor = executor;
    this.nextTask = nextTask;
  }

  treeBytesFor(storeBytes: number): number {
    const bytes = Math.max(this.settings.memtableBytes / 2, storeBytes / TREES_PER_STORE);
    return Math.ceil(Math.max(Math.min(bytes, MAX_TREE_BYTES, this.maxTreeBytes), MIN_TREE_BYTES));
  }

  flushTask({ bytes, span }: Flushable): FlushTask {
    return {
      kind: 'flush',
      arena: bytes.memory,
      span,
      output: this.output(Math.max(Math.min(2 * this.treeBytesFor(0), this.maxTreeBytes), MIN_TREE_BYTES)),
    };
  }

  async flush(records: Flushable): Promise<TaskResult> {
    const { load, folder } = this;
    const task = this.flushTask(records);
    const startMs = folder.host.nowMs();
    const compresses = task.output.compresses && !(load.isHeavyAt(startMs) && load.runsOverlap);
    const gapMs = load.noteStart(startMs);
    const result = await this.executor.run({ ...task, output: { ...task.output, compresses } }, FLUSH_REQUEST);
    load.noteEnd({ bytes: records.span.end, gapMs, startMs, endMs: folder.host.nowMs() }, result.trees);
    return result;
  }

  mergeTask(sources: readonly Source[], bottom: boolean, treeBytes: number): MergeTask {
    const own = sources.filter(({ as }) => as === undefined).flatMap(({ runs }) => runs.flat());
    const age = own.length === 0 ? undefined : own.reduce((newest, { tree }) => Math.max(newest, tree.age), 0);
    const sent = sources.map((source) => ({ ...source, runs: source.runs.map((run) => run.map(withoutMarks)) }));
    return { kind: 'merge', sources: sent, bottom, fanIn: this.settings.fanIn, output: this.output(treeBytes, age) };
  }

  output(treeBytes: number, age: number = this.nextTask): Output {
    const { compresses } = this.settings;
    const { path: directory, claim } = this.folder;
    return { directory, claim, number: this.nextTask++, age, treeBytes, compresses };
  }
}
