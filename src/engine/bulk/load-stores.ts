import { EVERYTHING } from '../codec/range.js';
import type { Tag } from '../codec/record.js';
import { cutSlices, type Slice } from '../compaction/plan.js';
import { type LongCallOptions, matchOperator } from '../config/options.js';
import type { OperatorSource } from '../fold/operators.js';
import type { Folder } from '../fs/folder.js';
import { RecordBuffer } from '../memtable/memtable.js';
import type { Runner } from '../tasks/remote.js';
import type { MergeTask, TaskResult } from '../tasks/task.js';
import { Bytes } from '../util/bytes.js';
import { throwIfAborted } from '../util/errors.js';
import { nextTurn } from '../util/steps.js';
import { StoredState } from '../version/stored-state.js';
import type { Version } from '../version/version.js';
import type { StagedRuns } from './staged-runs.js';

/** Each input that is guarded against a writer's merges takes a descriptor, and inputs may have this share of them. */
const DESCRIPTOR_SHARE = 1 / 4;

export interface StoreLoad {
  /** Oldest first. */
  readonly inputs: readonly Folder[];
  readonly as: Tag;
  /** Whether the result is a store of its own, with nothing beneath. */
  readonly bottom: boolean;
  readonly operator: OperatorSource;
  readonly onProgress: LongCallOptions['onProgress'];
  /** In place of the staged's own threads. */
  readonly runner?: Runner;
}

/** Merges the rows of other stores into one new run of a staged. The stores are only read. */
export async function loadStores(staged: StagedRuns, load: StoreLoad): Promise<void> {
  const guarded: StoredState[] = [];
  try {
    const versions: Version[] = [];
    for (const input of load.inputs) {
      throwIfAborted(staged.signal);
      const state = StoredState.read(input);
      guarded.push(state);
      matchOperator(input.path, state.manifest.operator, load.operator);
      versions.unshift(await wholeVersion(state, staged));
      if (guarded.length > input.host.descriptorLimit() * DESCRIPTOR_SHARE) guarded.pop()?.close();
      await nextTurn();
    }
    await mergeVersions(staged, versions, load);
  } finally {
    for (const state of guarded) state.close();
  }
}

/** A store that was not closed has rows in its logs too. They are flushed into the staged's folder, not its own. */
async function wholeVersion(state: StoredState, staged: StagedRuns): Promise<Version> {
  let { version } = state.manifest;
  for (const records of state.replayAll(() => new RecordBuffer(Bytes.allocateShared(0)))) {
    version = version.withFlushed(await staged.flush(records));
  }
  return version;
}

/** `versions` are newest first. */
export async function mergeVersions(
  staged: StagedRuns,
  versions: readonly Version[],
  { as, bottom, onProgress, runner = staged.threads }: Omit<StoreLoad, 'inputs' | 'operator'>,
): Promise<void> {
  const { workshop } = staged;
  const runs = versions.flatMap((version) => version.runs.map((run) => run.intervals));
  const treeBytes = workshop.treeBytesFor(versions.reduce((sum, version) => sum + version.bytes, 0));
  const slices = cutSlices(runs, [EVERYTHING], { taskBytes: treeBytes, threads: runner.slots });
  const taskFor = (slice: Slice): MergeTask => {
    let taken = 0;
    const sources = versions.map((version) => {
      taken += version.runs.length;
      return { runs: slice.runs.slice(taken - version.runs.length, taken).filter((run) => run.length > 0), as };
    });
    return workshop.mergeTask(sources, bottom, treeBytes);
  };

  const results = new Map<Slice, TaskResult>();
  const totalBytes = slices.reduce((sum, slice) => sum + Math.round(slice.bytes), 0);
  let bytes = 0;
  onProgress?.({ records: 0, bytes, totalBytes });
  await staged.runSlices(runner, slices, taskFor, (slice, result) => {
    results.set(slice, result);
    bytes += Math.round(slice.bytes);
    onProgress?.({ records: 0, bytes, totalBytes });
  });
  staged.push(slices.map((slice) => results.get(slice) as TaskResult));
}
