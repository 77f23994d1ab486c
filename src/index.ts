import { destroyOn } from './engine/bulk/destroy.js';
import { type MergeOptions, mergeStoresOn } from './engine/bulk/merge-stores.js';
import { type RepairOptions, type RepairReport, repairOn } from './engine/bulk/repair.js';
import { type VerifyReport, verifyOn } from './engine/bulk/verify.js';
import { refuseExtraAfterKey } from './engine/checks.js';
import type { Key } from './engine/codec/key.js';
import { nodeHost } from './engine/fs/node-host.js';
import { openOn } from './engine/store/open.js';
import type { LongCallOptions, OpenOptions } from './engine/store/options.js';
import type { Store } from './engine/store/store.js';

export type { IngestOptions, IngestSource } from './engine/bulk/ingest.js';
export type { MergeOptions } from './engine/bulk/merge-stores.js';
export type { MergeExecutor } from './engine/bulk/remote.js';
export type { RepairOptions, RepairReport } from './engine/bulk/repair.js';
export type { Damage, VerifyReport } from './engine/bulk/verify.js';
export type { Key } from './engine/codec/key.js';
export { compareKeys } from './engine/codec/range.js';
export { type ErrorCode, RunfoldError } from './engine/errors.js';
export type { Batch } from './engine/store/batch.js';
export type { StoreEvents } from './engine/store/health.js';
export type { IntervalLayout, RunLayout } from './engine/store/layout.js';
export type { LongCallOptions, OpenOptions, Progress } from './engine/store/options.js';
export type { Bounds, Range } from './engine/store/query.js';
export type { Reader, Snapshot } from './engine/store/reader.js';
export type { Rows } from './engine/store/rows.js';
export type { Stats } from './engine/store/stats.js';
export type { Store } from './engine/store/store.js';

/**
 * Opens the store in a folder, and creates it if there is none. Only one writer can have it open at a time.
 *
 * ```ts
 * await using db = await open<string, number>('./hits');
 * await db.delta('/home', 1);
 * ```
 */
export function open<K extends Key = Key, V = unknown>(
  dir: string | URL,
  options: OpenOptions = {},
): Promise<Store<K, V>> {
  return openOn(nodeHost, dir, options);
}

/**
 * Builds a new, fully merged store from the rows of others, applied in list order. The inputs are never changed, and
 * the output appears whole or not at all.
 */
export function mergeStores(
  inputs: readonly (string | URL)[],
  output: string | URL,
  options: MergeOptions = {},
): Promise<void> {
  return mergeStoresOn(nodeHost, inputs, output, options);
}

/** Reads and checks every byte of a store, and changes nothing. Damage is reported, not thrown. A writer may be at work. */
export function verify(dir: string | URL, options: LongCallOptions = {}): Promise<VerifyReport> {
  return verifyOn(nodeHost, dir, options);
}

/** Writes what can be saved of a store to a new one, and says which keys may be missing or stale there. `dir` is only read. */
export function repair(dir: string | URL, output: string | URL, options: RepairOptions = {}): Promise<RepairReport> {
  return repairOn(nodeHost, dir, output, options);
}

/** Removes a store that no writer has open, damaged or not. Other files stay, and with none, the folder goes too. */
export function destroy(dir: string | URL): Promise<void>;
export async function destroy(dir: string | URL, extra: unknown = undefined): Promise<void> {
  refuseExtraAfterKey('destroy', extra);
  return destroyOn(nodeHost, dir);
}
