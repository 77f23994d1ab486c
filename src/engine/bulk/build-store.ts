import { basename } from 'node:path';
import type { Settings } from '../config/options.js';
import { type OperatorSource, storedFormOf } from '../fold/operator-source.js';
import { BUSY_WAIT_MS } from '../fs/busy.js';
import { attempt, isFolderLost, systemCode } from '../fs/file.js';
import { Folder } from '../fs/folder.js';
import { type Lock, lockFolder } from '../fs/lock.js';
import { fileName, LOCK_NAME, parseName } from '../fs/names.js';
import { Health } from '../status/health.js';
import type { Executor } from '../tasks/executor.js';
import { TaskRunner } from '../tasks/task-runner.js';
import { isInside } from '../util/checks.js';
import { RunfoldError } from '../util/errors.js';
import { runLater, type Steps } from '../util/steps.js';
import { LiveFiles } from '../version/live-files.js';
import { createStore } from '../version/manifest.js';
import type { Version } from '../version/version.js';
import { StagedRuns } from './staged-runs.js';

interface NewStore {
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
  for (let up = staging.parent; !up.isRoot && up.list() === undefined; up = up.parent) made.push(up);
  await runLater(staging.parent.create());
  attempt('create', staging.path, () => staging.list() ?? staging.host.makeDirectory(staging.path));
  const lock = lockFolder(staging);
  const files = new LiveFiles(lock.folder, firstTask, new Health());
  const staged = new StagedRuns(files, new TaskRunner(files, executor, settings));
  let version: Version;
  try {
    await runLater(lock.folder.clear(storeFilesIn(lock.folder)));
    try {
      version = await build(staged);
      files.keep(version.trees);
    } finally {
      await staged.drop();
    }
    await runLater(
      createStore(lock.folder, { operator: storedFormOf(operator), ttlMs: staged.ttlMs }, version, files.nextTask),
    );
  } catch (error) {
    // The error that led here is the one to report.
    await runLater(removeStore(lock, made)).catch(() => {});
    throw error;
  }
  await runLater(publish(lock, output, inputs));
  await runLater(output.parent.sync());
  return version;
}

/** Gives a finished store its name, and frees its lock. If that fails the store stays, because it may have taken hours. */
function* publish({ folder: staging, file }: Lock, output: Folder, inputs: readonly Folder[]): Steps {
  const manifest = fileName('manifest', 1);
  try {
    const ours = staging.identify(manifest);
    yield* staging.whileBusy(BUSY_WAIT_MS.needed, () => {
      staging.checkHeld();
      // Once the lock is gone another attempt may clear the folder, and it begins with the manifest.
      if (staging.identify(manifest) !== ours) {
        throw new RunfoldError('RUNFOLD_LOCKED', `Another call has begun to build ${output.path}. Let it finish.`);
      }
      checkOutput(output, staging, inputs);
      try {
        output.parent.rename(basename(staging.path), basename(output.path));
      } catch (error) {
        // Windows will not rename a folder with an open file in it, and the lock is one.
        file.close();
        throw error;
      }
    });
  } catch (error) {
    if (error instanceof RunfoldError && !isFolderLost(error) && error.code !== 'RUNFOLD_LOCKED') {
      error.message += ` The new store is complete at ${staging.path}. Rename it, or the next attempt will remove it.`;
    }
    throw error;
  } finally {
    file.close();
  }
}

/** Removes a store and its lock, and then those of `folders` that are left empty. */
export function* removeStore({ folder, file }: Lock, folders: readonly Folder[]): Steps {
  try {
    yield* folder.clear([...storeFilesIn(folder), LOCK_NAME], file);
  } finally {
    file.close();
  }
  for (const each of folders) yield* each.removeIfEmpty();
}

/** Only what runfold could have put there. Manifests are first, so a removal cut short leaves nothing that opens with fewer rows. */
function storeFilesIn(folder: Folder): string[] {
  const names = (folder.list() ?? []).filter((name) => parseName(name) !== undefined).sort();
  return [...new Set([...names.filter((name) => parseName(name)?.kind === 'manifest'), ...names])];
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
