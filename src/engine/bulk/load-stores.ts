import { EVERYTHING, ROWS } from '../codec/range.js';
import type { Tag } from '../codec/record.js';
import { cutSlices, type Slice } from '../compaction/plan.js';
import type { LongCallOptions } from '../config/options.js';
import { noExpiry } from '../config/write-options.js';
import { matchOperator, type OperatorSource } from '../fold/operator-source.js';
import type { Folder } from '../fs/folder.js';
import { DESCRIPTOR_SHARES } from '../fs/limits.js';
import type { MemtablePool } from '../memtable/memtable-pool.js';
import { inParallel } from '../tasks/executor.js';
import type { Runner } from '../tasks/remote.js';
import { type MergeTask, Stop } from '../tasks/task.js';
import type { TreeInfo } from '../tree/format.js';
import { throwIfAborted } from '../util/errors.js';
import { nextTurn } from '../util/turns.js';
import { intervalOf } from '../version/interval.js';
import { StoredState } from '../version/stored-state.js';
import type { Version } from '../version/version.js';
import type { StagedRuns } from './staged-runs.js';

interface VersionMerge extends LongCallOptions {
  readonly as: Tag;
  /** Whether the result is a store of its own, with nothing beneath. Only such a one takes over the ids of writes. */
  readonly bottom: boolean;
  /** Whether the result goes into a store without expiry. */
  readonly refusesExpiry?: boolean;
  /** The time by which each store's rows have expired. */
  readonly now: number;
  /** In place of this machine's threads. */
  readonly remote?: Runner;
}

/** Merges the rows of other stores, oldest first, into one new staged run. The stores are only read. */
export async function loadStores(
  staged: StagedRuns,
  inputs: readonly Folder[],
  operator: OperatorSource,
  pool: MemtablePool,
  merge: VersionMerge,
): Promise<void> {
  const guarded: StoredState[] = [];
  try {
    const versions: Version[] = [];
    for (const input of inputs) {
      throwIfAborted(merge.signal);
      const state = StoredState.read(input);
      guarded.push(state);
      matchOperator(input.path, state.manifest.operator, operator);
      staged.ttlMs = state.manifest.ttlMs ?? staged.ttlMs;
      if (merge.refusesExpiry && staged.ttlMs !== undefined) throw noExpiry(`The rows of ${input.path} expire`);
      // A store that was not closed has rows in its logs too. They are flushed into our folder, not its own.
      const memtables = state.replayAll(pool);
      versions.unshift(await staged.flushOnto(state.manifest.version, memtables));
      for (const { refs } of memtables) refs.release();
      if (guarded.length > input.host.descriptorLimit() * DESCRIPTOR_SHARES.inputs) guarded.pop()?.close();
      await nextTurn();
    }
    await mergeVersions(staged, versions, merge);
  } finally {
    for (const state of guarded) state.close();
  }
}

/** `versions` are newest first. */
export async function mergeVersions(
  staged: StagedRuns,
  versions: readonly Version[],
  { as: tag, bottom, now, onProgress, signal, remote }: VersionMerge,
): Promise<void> {
  const { runner, current, health } = staged;
  const { slots } = remote ?? runner;
  const runs = versions.flatMap((version) => version.runs.map((run) => run.intervals));
  const treeBytes = runner.treeBytesFor(versions.reduce((sum, version) => sum + version.bytes, 0));
  const slices = cutSlices(runs, [bottom ? EVERYTHING : ROWS], { taskBytes: treeBytes, threads: slots });
  // Without expiry no task carries the time, so that a cluster finds the jobs of a merge that is run again.
  const hasTimes = runs.some((run) => run.some(({ tree }) => tree.times !== undefined));
  const as = { tag, now: hasTimes ? now : 0, timesAll: staged.ttlMs !== undefined };
  const taskFor = (slice: Slice): MergeTask => {
    let taken = 0;
    const sources = versions.map((version) => {
      taken += version.runs.length;
      return { runs: slice.runs.slice(taken - version.runs.length, taken).filter((run) => run.length > 0), as };
    });
    return runner.mergeTask(sources, bottom, treeBytes, 0);
  };

  const [stop, queue, trees] = [new Stop(), slices.values(), new Map<Slice, readonly TreeInfo[]>()];
  const totalBytes = slices.reduce((sum, slice) => sum + Math.round(slice.bytes), 0);
  let bytes = 0;
  async function mergeSlice(slice: Slice): Promise<void> {
    const task = taskFor(slice);
    const result = await (remote?.run(task) ?? runner.run(task, { rank: 0, spare: false, stop })).catch((error) => {
      health.reportIfFatal(error);
      throw error;
    });
    staged.keep(result.trees);
    trees.set(slice, result.trees);
    health.countSlice(result);
    bytes += Math.round(slice.bytes);
    onProgress?.({ records: 0, bytes, totalBytes });
  }
  onProgress?.({ records: 0, bytes, totalBytes });
  await stop.heeding(signal, () => inParallel(slots, () => queue.next().value, stop, mergeSlice));
  health.counters.merges++;
  current.install(current.version.withRun(slices.flatMap((slice) => trees.get(slice) ?? []).map(intervalOf)));
}
