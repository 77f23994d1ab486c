// What the adapter does to a whole folder.

import { existsSync, renameSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { retryWhileBusy } from '../../engine/fs/busy.js';
import { hasCode } from '../../engine/util/errors.js';
import { destroy, open, type RepairReport, RunfoldError, repair, type Store, verify } from '../../index.js';
import { type OpenOptions, storeOptionsOf } from './options.js';

export function checkLocation(location: unknown): string {
  if (typeof location === 'string' && location !== '') return location;
  throw new TypeError('The location must be a path that is not empty.');
}

export async function openFolder(location: string, options: OpenOptions): Promise<Store<Uint8Array>> {
  try {
    return await open(location, storeOptionsOf(options));
  } catch (cause) {
    if (!hasCode(cause, 'RUNFOLD_NOT_FOUND') && !hasCode(cause, 'RUNFOLD_EXISTS')) throw cause;
    refuseLevelDb(location);
    const isMissing = cause.code === 'RUNFOLD_NOT_FOUND';
    // Programs written for Level have no code for these two, and look for the words.
    const message = isMissing ? `The store ${location} does not exist.` : `${location} exists. ${cause.message}`;
    throw new RunfoldError(cause.code, message, { cause });
  }
}

export async function destroyFolder(location: string): Promise<void> {
  await destroy(location);
  refuseLevelDb(location);
}

/** Puts a repaired copy in the place of a damaged store, which is kept beside it. */
export async function repairInPlace(location: string): Promise<RepairReport | undefined> {
  try {
    // Fails if somebody is writing there.
    await (await openFolder(location, { createIfMissing: false })).close();
    if ((await verify(location)).ok) return undefined;
  } catch (error) {
    if (!hasCode(error, 'RUNFOLD_CORRUPTION')) throw error;
  }
  const [path, time] = [await realpath(location), Date.now()];
  const report = await repair(path, `${path}.repaired-${time}`);
  await retryWhileBusy(() => renameSync(path, `${path}.damaged-${time}`));
  await retryWhileBusy(() => renameSync(`${path}.repaired-${time}`, path));
  return report;
}

function refuseLevelDb(location: string): void {
  if (!existsSync(join(location, 'CURRENT'))) return;
  const message = `${location} holds a LevelDB database. Remove it, or copy its rows to a new folder as runfold's docs/level.md shows.`;
  throw new RunfoldError('RUNFOLD_EXISTS', message);
}
