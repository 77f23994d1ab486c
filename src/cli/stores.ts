// Opening stores, and the flags that say how.

import { existsSync, mkdtempSync, rmdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { retryWhileBusy } from '../engine/fs/busy.js';
import { hasCode } from '../engine/util/errors.js';
import { destroy, type OpenOptions, open, type Store } from '../index.js';
import { size, wholeNumber } from './flags.js';
import { OPERATOR_FORMS, operatorOf } from './operators.js';

export interface StoreFlags {
  operator?: OpenOptions['operator'];
  memory?: number;
  workers?: number;
}

/** Every verb that opens a store has it: a store with the user's own operator does not open without. */
export function addOperatorFlag(verb: Command): Command {
  const about = `what a delta does: ${OPERATOR_FORMS} (default: the store's, or add)`;
  return verb.option('--operator <name>', about, operatorOf);
}

/** For the verbs that write. */
export function addStoreFlags(verb: Command): Command {
  return addOperatorFlag(verb)
    .option('--memory <size>', "the engine's memory budget (default: 256M)", size('1M', '1T'))
    .option('--workers <count>', 'threads for flushes and merges (default: 2 to 4)', wholeNumber(0, 256));
}

export function storeOptions(flags: StoreFlags): Pick<OpenOptions, 'operator' | 'memoryBytes' | 'workers'> {
  return { operator: flags.operator, memoryBytes: flags.memory, workers: flags.workers };
}

/** Closes the store after `use`. If both fail, the first failure is the one to hear of. */
export async function closingAfter<T>(db: Store, use: (db: Store) => T | Promise<T>): Promise<T> {
  let result: T;
  try {
    result = await use(db);
  } catch (error) {
    await db.close().catch(() => {});
    throw error;
  }
  await db.close();
  return result;
}

/** Works beside a writer, and never creates or changes a store. */
export async function reading<T>(path: string, flags: StoreFlags, use: (db: Store) => T | Promise<T>): Promise<T> {
  return closingAfter(await open(path, { ...storeOptions(flags), readOnly: true }), use);
}

/** Creates the store if there is none, and in that case leaves none behind if `use` fails. */
export async function writing(
  path: string,
  flags: StoreFlags & { ttl?: number },
  use: (db: Store) => Promise<void>,
): Promise<void> {
  const options = { ...storeOptions(flags), ttlMs: flags.ttl };
  const made = missingFolders(resolve(path));
  let created: Store;
  try {
    // Only this open, under the store's lock, can tell that no other process made it.
    created = await open(path, { ...options, errorIfExists: true });
  } catch (error) {
    if (!hasCode(error, 'RUNFOLD_EXISTS')) throw error;
    return closingAfter(await open(path, options), use);
  }
  let isFilled = false;
  try {
    await closingAfter(created, async (db) => {
      await use(db);
      isFilled = true;
    });
  } finally {
    // The failure that led here is the one to report.
    if (!isFilled) await undoCreation(path, made).catch(() => {});
  }
}

/** The folders that would have to be made for this one to exist, innermost first. */
function missingFolders(folder: string): string[] {
  return existsSync(folder) || folder === dirname(folder) ? [] : [folder, ...missingFolders(dirname(folder))];
}

/** Removes a new store and the folders that were made for it. */
async function undoCreation(path: string, made: readonly string[]): Promise<void> {
  // `destroy` takes the folder too if that leaves it empty, and it may be the user's own.
  const pin = mkdtempSync(join(path, '.keep-'));
  await destroy(path).finally(() => retryWhileBusy(() => rmdirSync(pin)));
  for (const folder of made) await retryWhileBusy(() => rmdirSync(folder));
}
