import type { Key } from './engine/codec/key.js';
import type { LongCallOptions, OpenOptions } from './engine/config/options.js';
import type { MergedStores } from './engine/db/merged-stores.js';
import { type OpenMergedOptions, openMergedOn, openOn } from './engine/db/open.js';
import type { Store } from './engine/db/store.js';
import { nodeHost } from './engine/fs/node-host.js';
import { destroyOn } from './engine/offline/destroy.js';
import { type MergeOptions, mergeStoresOn } from './engine/offline/merge-stores.js';
import { type RepairOptions, type RepairReport, repairOn } from './engine/offline/repair.js';
import { type VerifyReport, verifyOn } from './engine/offline/verify.js';
import { refuseExtra, refuseExtraAfterKey } from './engine/util/checks.js';

export type { IngestOptions, IngestSource } from './engine/bulk/ingest.js';
export { Distinct } from './engine/codec/distinct.js';
export type { Key } from './engine/codec/key.js';
export { compareKeys } from './engine/codec/range.js';
export type { LongCallOptions, OpenOptions, Progress } from './engine/config/options.js';
export type { Bounds, Range } from './engine/config/query.js';
export type { IdOptions, WriteOptions } from './engine/config/write-options.js';
export type { MergedStores } from './engine/db/merged-stores.js';
export type { OpenMergedOptions } from './engine/db/open.js';
export type { Stats } from './engine/db/stats.js';
export type { Store } from './engine/db/store.js';
export type { MergeOptions } from './engine/offline/merge-stores.js';
export type { RepairOptions, RepairReport } from './engine/offline/repair.js';
export type { Damage, VerifyReport } from './engine/offline/verify.js';
export type { Reader, Snapshot } from './engine/read/reader.js';
export type { Top } from './engine/read/top.js';
export type { StoreEvents } from './engine/status/health.js';
export type { MergeExecutor } from './engine/tasks/remote.js';
export { type ErrorCode, RunfoldError } from './engine/util/errors.js';
export type { Rows } from './engine/util/rows.js';
export type { IntervalLayout, RunLayout } from './engine/version/layout.js';
export type { Batch } from './engine/write/batch.js';

/**
 * Opens the store in a folder, and creates it if there is none. Only one writer can have it open at a time.
 *
 * ```ts
 * await using db = await open<string, number>('./hits');
 * await db.delta('/home', 1);
 * ```
 */
export function open<K extends Key = Key, V = unknown>(dir: string | URL, options?: OpenOptions): Promise<Store<K, V>>;
export async function open(dir: string | URL, options: OpenOptions = {}, extra: unknown = undefined): Promise<Store> {
  refuseExtra('open', extra);
  return openOn(nodeHost, dir, options);
}

/** Reads several stores as the one that `mergeStores` would build, without building it, while their writers go on. */
export function openMerged<K extends Key = Key, V = unknown>(
  inputs: readonly (string | URL)[],
  options?: OpenMergedOptions,
): Promise<MergedStores<K, V>>;
export async function openMerged(
  inputs: readonly (string | URL)[],
  options: OpenMergedOptions = {},
  extra: unknown = undefined,
): Promise<MergedStores> {
  refuseExtra('openMerged', extra);
  return openMergedOn(nodeHost, inputs, options);
}

/**
 * Builds a new, fully merged store from the rows of others, applied in list order. The inputs are never changed, and
 * the output appears whole or not at all.
 */
export function mergeStores(
  inputs: readonly (string | URL)[],
  output: string | URL,
  options?: MergeOptions,
): Promise<void>;
export async function mergeStores(
  inputs: readonly (string | URL)[],
  output: string | URL,
  options: MergeOptions = {},
  extra: unknown = undefined,
): Promise<void> {
  refuseExtra('mergeStores', extra);
  return mergeStoresOn(nodeHost, inputs, output, options);
}

/** Reads and checks every byte of a store, and changes nothing. Damage is reported, not thrown. A writer may be at work. */
export function verify(dir: string | URL, options?: LongCallOptions): Promise<VerifyReport>;
export async function verify(
  dir: string | URL,
  options: LongCallOptions = {},
  extra: unknown = undefined,
): Promise<VerifyReport> {
  refuseExtra('verify', extra);
  return verifyOn(nodeHost, dir, options);
}

/** Writes what can be saved of a store to a new one, and says which keys may be missing or stale there. `dir` is only read. */
export function repair(dir: string | URL, output: string | URL, options?: RepairOptions): Promise<RepairReport>;
export async function repair(
  dir: string | URL,
  output: string | URL,
  options: RepairOptions = {},
  extra: unknown = undefined,
): Promise<RepairReport> {
  refuseExtra('repair', extra);
  return repairOn(nodeHost, dir, output, options);
}

/** Removes a store that no writer has open, damaged or not. Other files stay, and with none, the folder goes too. */
export function destroy(dir: string | URL): Promise<void>;
export async function destroy(dir: string | URL, extra: unknown = undefined): Promise<void> {
  refuseExtraAfterKey('destroy', extra);
  return destroyOn(nodeHost, dir);
}
