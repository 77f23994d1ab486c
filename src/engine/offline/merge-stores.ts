import { buildStore } from '../bulk/build-store.js';
import { TAGS } from '../bulk/ingest.js';
import { loadStores } from '../bulk/load-stores.js';
import type { StagedRuns } from '../bulk/staged-runs.js';
import {
  ENGINE_FIELDS,
  type EngineOptions,
  type LongCallOptions,
  pathOf,
  pathsOf,
  type Settings,
  settingsOf,
} from '../config/options.js';
import { matchOperator, type OperatorSource, storedFormOf } from '../fold/operator-source.js';
import { loadOperator } from '../fold/operators.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { MemtablePool } from '../memtable/memtable-pool.js';
import { Executor } from '../tasks/executor.js';
import type { MergeExecutor, Runner } from '../tasks/remote.js';
import { checkLongCall, LONG_CALL_FIELDS, oneOf } from '../util/checks.js';
import { invalidOption, throwIfAborted } from '../util/errors.js';
import { checkPackages } from '../util/packages.js';
import { StoredState } from '../version/stored-state.js';
import { Version } from '../version/version.js';

export interface MergeOptions extends EngineOptions, LongCallOptions {
  /** For a key in several inputs: with `'put'` (the default) the last wins, with `'insert'` the first, and `'delta'` combines them. */
  as?: 'put' | 'insert' | 'delta';
  /** Runs the merge on other machines. By default it runs in local threads. */
  executor?: MergeExecutor;
}

export async function mergeStoresOn(
  host: Host,
  paths: readonly (string | URL)[],
  outputPath: string | URL,
  given: MergeOptions,
): Promise<void> {
  const inputs = pathsOf('inputs', paths).map((path) => new Folder(host, path));
  const output = new Folder(host, pathOf('output', outputPath));
  const options = checkLongCall(given, ['as', 'executor', ...ENGINE_FIELDS]);
  const settings = settingsOf(options, ['as', 'executor', ...ENGINE_FIELDS, ...LONG_CALL_FIELDS]);
  const as = TAGS[oneOf('as', options.as, ['put', 'insert', 'delta'] as const) ?? 'put'];
  const { signal, onProgress, executor } = options;
  if (executor !== undefined && typeof executor?.serve !== 'function') {
    throw invalidOption('executor', 'what clusterExecutor() from runfold/cluster returns', executor);
  }
  throwIfAborted(signal);

  const first = StoredState.read(inputs[0]);
  first.close();
  const operator = matchOperator(inputs[0].path, first.manifest.operator, settings.operator);
  await buildMergedStore(output, inputs, settings, operator, (staged, pool) => {
    const load = (remote?: Runner): Promise<void> =>
      loadStores(staged, inputs, operator, pool, { as, bottom: true, now: Date.now(), onProgress, signal, remote });
    return executor?.serve({ output: output.path, operator: storedFormOf(operator), signal }, load) ?? load();
  });
}

/** Makes a new store, with threads of its own, whose base is the one run that `fill` stages. */
export async function buildMergedStore(
  output: Folder,
  inputs: readonly Folder[],
  settings: Settings,
  operatorSource: OperatorSource,
  fill: (staged: StagedRuns, pool: MemtablePool) => Promise<void>,
): Promise<Version> {
  checkPackages(settings);
  const operator = await loadOperator(operatorSource);
  const executor = new Executor(output.host, settings.workers, operator, (error) => process.emitWarning(error));
  try {
    return await buildStore({ output, inputs, operator, firstTask: 1 }, executor, settings, async (staged) => {
      await fill(staged, new MemtablePool(settings.memtableBytes, operator));
      return Version.of([staged.runs[0]?.intervals ?? []]);
    });
  } finally {
    await executor.threads.close();
  }
}
