import { basename } from 'node:path';
import type { Settings } from '../config/options.js';
import { type OperatorSource, storedFormOf } from '../fold/operator-source.js';
import { attempt, systemCode } from '../fs/file.js';
import { Folder } from '../fs/folder.js';
import { type Lock, lockFolder } from '../fs/lock.js';
import { LOCK_NAME, parseName } from '../fs/names.js';
import { Health } from '../status/health.js';
import type { Executor } from '../tasks/executor.js';
import { TaskRunner } from '../tasks/task-runner.js';
import { isInside } from '../util/checks.js';
import { RunfoldError } from '../util/errors.js';
import { runLater } from '../util/steps.js';
import { LiveFiles } from '../version/live-files.js';
import { createStore } from '../version/manifest.js';
import type { Version } from '../version/version.js';
import { StagedRuns } from './staged-runs.js';

export interface NewStore {
  readonly output: Folder;
  /** The stores that it is made from. */
  readonly inputs: readonly Folder[];
  readonly operator: OperatorSource;
  /** Lower numbers are left for trees that are copied. */
  readonly firstTask: number;
}

/**
 * Makes a new store at `output`, all or nothing. `build` writes the trees in a folder beside it, which gets its name
 * only when it is a whole store. What a crash leaves of that folder is cleared by the next attempt.
 */
export async function buildStore(
  { output, inputs, operator, firstTask }: NewStore,
  executor: Executor,
  settings: Settings,
  build: (staged: StagedRuns) => Promise<Version>,
): Promise<Version> {
  const staging = new Folder(output.host, `${output.path}.runfold-partial`);
  checkOutput(output, staging, inputs);
  const made = [staging];
  for (let parent = staging.parent; parent.list() === undefined; parent = parent.parent) made.push(parent);
  await runLater(staging.parent.create());
  attempt('create', staging.path, () => staging.list() ?? staging.host.makeDirectory(staging.path));
  const lock = lockFolder(staging);
  const files = new LiveFiles(lock.folder, firstTask, new Health());
  const staged = new StagedRuns(files, new TaskRunner(files, executor, settings));
  let version: Version;
  try {
    removeStoreFiles(lock.folder);
    try {
      version = await build(staged);
      files.keep(version.trees);
    } finally {
      await staged.drop();
    }
    await runLater(
      createStore(lock.folder, { operator: storedFormOf(operator), ttlMs: staged.ttlMs }, version, files.nextTask),
    );
    checkOutput(output, staging, inputs);
    lock.folder.checkHeld();
    // Windows will not rename a folder with an open file in it.
    if (process.platform === 'win32') lock.file.close();
    output.parent.rename(basename(staging.path), basename(output.path));
  } catch (error) {
    abandon(made, lock);
    throw error;
  }
  lock.file.close();
  await runLater(output.parent.sync());
  return version;
}

/** Removes only what runfold could have put there. Manifests go first, so a crash leaves nothing that opens with fewer rows. */
export function removeStoreFiles(folder: Folder): void {
  const names = (folder.list() ?? []).filter((name) => parseName(name) !== undefined).sort();
  const manifests = names.filter((name) => parseName(name)?.kind === 'manifest');
  for (const name of new Set([...manifests, ...names])) {
    if (folder.remove(name)) continue;
    const file = folder.pathOf(name);
    throw new RunfoldError('RUNFOLD_IO', `Could not remove ${file}. Remove it, and try again.`, { file });
  }
}

function checkOutput(output: Folder, staging: Folder, inputs: readonly Folder[]): void {
  if (exists(output)) {
    throw new RunfoldError('RUNFOLD_EXISTS', `The output ${output.path} exists already. Name a folder that does not.`);
  }
  const real = staging.realPath();
  const holder = inputs.find((input) => isInside(real, input.realPath()));
  if (holder === undefined) return;
  const message = `The output ${output.path} would be built in the store ${holder.path}. Name a folder outside it.`;
  throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
}

function exists(folder: Folder): boolean {
  try {
    return folder.list() !== undefined;
  } catch (error) {
    if (systemCode(error) !== 'ENOTDIR') throw error;
    return folder.parent.list() !== undefined;
  }
}

/** `made` is the staging folder, and then the parents that were made for it. */
function abandon(made: readonly Folder[], lock: Lock): void {
  const { folder: staging } = lock;
  try {
    removeStoreFiles(staging);
    staging.remove(LOCK_NAME);
    lock.file.close();
    for (const { host, path } of made) host.removeDirectory(path);
  } catch {
    // The error that led here is the one to report.
    lock.file.close();
  }
}
