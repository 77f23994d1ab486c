import type { Key } from '../codec/key.js';
import { DELETE, DELTA, INSERT, type Tag, UPDATE } from '../codec/record.js';
import { type LongCallOptions, pathOf, type Settings } from '../config/options.js';
import { type Claim, checkTtl, claimOf, ID_FIELDS, type WriteOptions } from '../config/write-options.js';
import { Folder } from '../fs/folder.js';
import type { MemtablePool } from '../memtable/memtable-pool.js';
import type { ReadContext } from '../read/context.js';
import { checkLongCall, oneOf } from '../util/checks.js';
import { invalidOption, RunfoldError, throwIfAborted } from '../util/errors.js';
import type { Operand } from '../write/batch.js';
import { countKeys, ImportSource } from './import-source.js';
import { RecordLoader, type RecordSource, type Room } from './load-records.js';
import { loadStores } from './load-stores.js';
import type { StagedRuns } from './staged-runs.js';
import { TableSplitter } from './table-splitter.js';

/** With `as: 'delete'` the value may be left out. */
type Entry<K, V> = readonly [K, V | Operand<V>] | readonly [K];

/**
 * Pairs in any order, or the path of another store. An async source, such as a stream in object mode, may also give many
 * pairs at a time, as any iterable that is not an array.
 */
export type IngestSource<K extends Key = Key, V = unknown> =
  Iterable<Entry<K, V>> | AsyncIterable<Entry<K, V> | (Iterable<Entry<K, V>> & { length?: never })> | string | URL;

export interface IngestOptions extends LongCallOptions, WriteOptions {
  /** The write that each record stands for. `'put'` by default. */
  as?: 'put' | 'insert' | 'delta' | 'delete';
}

export const TAGS = { put: UPDATE, insert: INSERT, delta: DELTA, delete: DELETE };

/** The arguments of an ingest, checked. */
export interface Ingest extends LongCallOptions {
  readonly source: Folder | RecordSource | ImportSource;
  readonly as: Tag;
  readonly hasExpiry: boolean;
  readonly ttlMs: number | undefined;
  readonly claim: Claim | undefined;
}

export function ingestOf(source: unknown, given: IngestOptions, own: Folder, hasExpiry: boolean): Ingest {
  const { signal, onProgress, as: write, ttlMs, ...id } = checkLongCall(given, ['as', 'ttlMs', ...ID_FIELDS]);
  const as = TAGS[oneOf('as', write, ['put', 'insert', 'delta', 'delete'] as const) ?? 'put'];
  const options = { as, signal, onProgress, hasExpiry, ttlMs: checkTtl(ttlMs, hasExpiry), claim: claimOf(id) };
  throwIfAborted(signal);
  if (typeof source === 'string' || source instanceof URL) {
    const folder = new Folder(own.host, pathOf('source', source));
    if (folder.realPath() !== own.realPath()) return { source: folder, ...options };
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', `The source ${folder.path} is this store itself. Name another.`);
  }
  if (source instanceof ImportSource) return { source, ...options };
  if (typeof source === 'object' && source !== null && (Symbol.iterator in source || Symbol.asyncIterator in source)) {
    return { source: source as RecordSource, ...options };
  }
  throw invalidOption('source', "an iterable or async iterable of [key, value], or a store's path", source);
}

/** Turns all of the source into staged runs. */
export async function stageIngest(
  staged: StagedRuns,
  { source, ...options }: Ingest,
  reads: ReadContext,
  pool: MemtablePool,
  settings: Settings,
  room: Room,
  closing: AbortSignal,
): Promise<void> {
  const { operator, clock } = reads;
  if (source instanceof Folder) {
    const refusesExpiry = !options.hasExpiry && options.as !== DELETE;
    return loadStores(staged, [source], operator, pool, { ...options, bottom: false, now: clock.now(), refusesExpiry });
  }
  const load = (records: RecordSource, backlog?: number): Promise<void> =>
    new RecordLoader(staged, options, operator, pool, settings, room, backlog).load(records, closing);
  if (!(source instanceof ImportSource)) return load(source);
  const splitter = new TableSplitter(staged.runner.threads, operator, options.as);
  // The command sums in one large memtable, and has no room for a second.
  await load(source.read(splitter, operator), options.as === DELTA ? 0 : undefined);
  source.onKeys?.(await countKeys(staged, reads, options.signal));
}
