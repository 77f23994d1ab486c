import type { Key } from '../codec/key.js';
import { DELETE, DELTA, INSERT, type Tag, UPDATE } from '../codec/record.js';
import { type LongCallOptions, pathOf, type Settings } from '../config/options.js';
import type { Operator } from '../fold/operators.js';
import { Folder } from '../fs/folder.js';
import type { MemtablePool } from '../memtable/memtable-pool.js';
import { checkLongCall, oneOf } from '../util/checks.js';
import { invalidOption, RunfoldError, throwIfAborted } from '../util/errors.js';
import type { Operand } from '../write/batch.js';
import { RecordLoader, type RecordSource, type Room } from './load-records.js';
import { loadStores } from './load-stores.js';
import type { StagedRuns } from './staged-runs.js';

/** With `as: 'delete'` the value may be left out. */
type Entry<K, V> = readonly [K, V | Operand<V>] | readonly [K];

/**
 * Pairs in any order, or the path of another store. An async source, such as a stream in object mode, may also give many
 * pairs at a time, as any iterable that is not an array.
 */
export type IngestSource<K extends Key = Key, V = unknown> =
  Iterable<Entry<K, V>> | AsyncIterable<Entry<K, V> | (Iterable<Entry<K, V>> & { length?: never })> | string | URL;

export interface IngestOptions extends LongCallOptions {
  /** The write that each record stands for. `'put'` by default. */
  as?: 'put' | 'insert' | 'delta' | 'delete';
}

export const TAGS = { put: UPDATE, insert: INSERT, delta: DELTA, delete: DELETE };

/** The arguments of an ingest, checked. */
export interface Ingest extends LongCallOptions {
  readonly source: Folder | RecordSource;
  readonly as: Tag;
}

export function ingestOf(source: unknown, options: IngestOptions, own: Folder): Ingest {
  const { signal, onProgress, as: write } = checkLongCall(options, ['as']);
  const as = TAGS[oneOf('as', write, ['put', 'insert', 'delta', 'delete'] as const) ?? 'put'];
  throwIfAborted(signal);
  if (typeof source === 'string' || source instanceof URL) {
    const folder = new Folder(own.host, pathOf('source', source));
    if (folder.realPath() !== own.realPath()) return { source: folder, as, signal, onProgress };
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', `The source ${folder.path} is this store itself. Name another.`);
  }
  if (typeof source === 'object' && source !== null && (Symbol.iterator in source || Symbol.asyncIterator in source)) {
    return { source: source as RecordSource, as, signal, onProgress };
  }
  throw invalidOption('source', "an iterable or async iterable of [key, value], or a store's path", source);
}

/** Turns all of the source into staged runs. */
export function stageIngest(
  staged: StagedRuns,
  { source, ...options }: Ingest,
  operator: Operator,
  pool: MemtablePool,
  settings: Settings,
  room: Room,
  closing: AbortSignal,
): Promise<void> {
  return source instanceof Folder
    ? loadStores(staged, [source], operator.name, pool, { ...options, bottom: false })
    : new RecordLoader(staged, options, operator, pool, settings, room).load(source, closing);
}
