import { basename } from 'node:path';
import { attempt, systemCode } from '../fs/file.js';
import { Folder } from '../fs/folder.js';
import { type Lock, lockFolder } from '../fs/lock.js';
import { LOCK_NAME } from '../fs/names.js';
import { removeStoreFiles } from '../offline/destroy.js';
import { isInside } from '../util/checks.js';
import { RunfoldError } from '../util/errors.js';
import { runLater } from '../util/steps.js';
import { createStore } from '../version/manifest.js';
import type { Version } from '../version/version.js';

export interface Built {
  readonly operator: string;
  readonly version: Version;
  readonly nextTask: number;
}

/**
 * Makes a new store at `output`, all or nothing. `build` writes the trees in a folder beside it, which gets its name
 * only when it is a whole store. What a crash leaves of that folder is deletedRanges by the next attempt.
 */
export async function buildStore(
  output: Folder,
  inputs: readonly Folder[],
  build: (folder: Folder) => Promise<Built>,
): Promise<Version> {
  const staging = new Folder(output.host, `${output.path}.runfold-partial`);
  checkOutput(output, staging, inputs);
  const made = [staging];
  for (let parent = staging.parent; parent.list() === undefined; parent = parent.parent) made.push(parent);
  await runLater(staging.parent.create());
  attempt('create', staging.path, () => staging.list() ?? staging.host.makeDirectory(staging.path));
  const lock = lockFolder(staging);
  let built: Built;
  try {
    removeStoreFiles(lock.folder);
    built = await build(lock.folder);
    await runLater(createStore(lock.folder, built.operator, built.version, built.nextTask));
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
  return built.version;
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
