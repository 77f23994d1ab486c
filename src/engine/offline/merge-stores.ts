import { buildStore } from '../bulk/build-store.js';
import { TAGS } from '../bulk/ingest.js';
import { loadStores } from '../bulk/load-stores.js';
import { StagedRuns } from '../bulk/staged-runs.js';
import {
  ENGINE_FIELDS,
  type EngineOptions,
  type LongCallOptions,
  matchOperator,
  pathOf,
  type Settings,
  settingsOf,
} from '../config/options.js';
import { loadOperator, type OperatorSource } from '../fold/operators.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { Health } from '../status/health.js';
import { Executor } from '../tasks/executor.js';
import type { MergeExecutor, Runner } from '../tasks/remote.js';
import { Workshop } from '../tasks/task-runner.js';
import { checkLongCall, LONG_CALL_FIELDS, oneOf } from '../util/checks.js';
import { invalidOption, throwIfAborted } from '../util/errors.js';
import { checkPackages } from '../util/packages.js';
import { LiveFiles } from '../version/live-files.js';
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
  if (!Array.isArray(paths) || paths.length === 0) throw invalidOption('inputs', 'an array of one path or more', paths);
  const inputs = Array.from(paths, (path, index) => new Folder(host, pathOf(`inputs[${index}]`, path)));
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
  await draftStore({ output, inputs, settings, operator, signal }, (staged) => {
    const load = (runner?: Runner): Promise<void> =>
      loadStores(staged, { inputs, as, bottom: true, operator, onProgress, runner });
    return executor?.serve({ output: output.path, operator: operator.name, signal }, load) ?? load();
  });
}

export interface NewStore {
  readonly output: Folder;
  readonly inputs: readonly Folder[];
  readonly settings: Settings;
  readonly operator: OperatorSource;
  readonly signal: AbortSignal | undefined;
}

/** Makes a new store whose base is the one run that `fill` pushes. */
export async function draftStore(store: NewStore, fill: (staged: StagedRuns) => Promise<void>): Promise<Version> {
  const { output, inputs, settings, operator: operatorSource, signal } = store;
  checkPackages(settings);
  const operator = await loadOperator(operatorSource);
  return buildStore(output, inputs, async (staging) => {
    const health = new Health();
    const executor = new Executor({ host: output.host, workers: settings.workers, operator, operatorSource }, (error) =>
      health.report(error),
    );
    const workshop = new Workshop(staging, settings, executor, 1);
    const files = new LiveFiles(staging, undefined, () => true);
    const staged = new StagedRuns(workshop, files, health.counters, signal);
    try {
      await fill(staged);
      const version = Version.of([staged.intervals()[0] ?? []]);
      files.keep(version.trees);
      return { operator: operator.name, version, nextTask: workshop.nextTask };
    } finally {
      await executor.threads.close();
      await staged.drop();
    }
  });
}
