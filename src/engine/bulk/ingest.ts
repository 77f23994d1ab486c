import type { Key } from '../codec/key.js';
import { DELETE, DELTA, INSERT, UPDATE } from '../codec/record.js';
import { type LongCallOptions, pathOf } from '../config/options.js';
import type { Engine } from '../db/primary.js';
import { isFolderLost, isSyncFailure } from '../fs/file.js';
import { Folder } from '../fs/folder.js';
import { checkLongCall, oneOf } from '../util/checks.js';
import { invalidOption, RunfoldError, throwIfAborted } from '../util/errors.js';
import type { Operand } from '../write/batch.js';
import { RecordLoader, type RecordSource } from './load-records.js';
import { loadStores } from './load-stores.js';
import { StagedRuns } from './staged-runs.js';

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

export async function ingest(
  engine: Engine,
  source: unknown,
  options: IngestOptions,
  closing: AbortSignal,
): Promise<void> {
  const { core, workshop } = engine;
  const { signal, onProgress, as: write } = checkLongCall(options, ['as']);
  const as = TAGS[oneOf('as', write, ['put', 'insert', 'delta', 'delete'] as const) ?? 'put'];
  throwIfAborted(signal);
  core.health.throwIfFailed();

  const staged = new StagedRuns(workshop, core.files, core.health.counters, signal);
  try {
    if (typeof source === 'string' || source instanceof URL) {
      const inputs = [otherStore(core.folder, source)];
      await loadStores(staged, { inputs, as, bottom: false, operator: { name: core.operator.name }, onProgress });
    } else {
      const records = recordSource(source);
      await new RecordLoader(core, staged, as, onProgress).load(records, closing);
    }
    // In the background first, so that the commit, which blocks, has little left to flush.
    await engine.flush();
    throwIfAborted(signal);
    engine.commitRuns(staged.intervals());
  } catch (error) {
    if ((isSyncFailure(error) || isFolderLost(error)) && (error as RunfoldError).file?.startsWith(core.path))
      core.health.report(error as RunfoldError);
    throw error;
  } finally {
    await staged.drop();
  }
}

function otherStore(own: Folder, source: string | URL): Folder {
  const folder = new Folder(own.host, pathOf('source', source));
  if (folder.realPath() !== own.realPath()) return folder;
  throw new RunfoldError('RUNFOLD_INVALID_OPTION', `The source ${folder.path} is this store itself. Name another.`);
}

function recordSource(source: unknown): RecordSource {
  if (typeof source === 'object' && source !== null && (Symbol.iterator in source || Symbol.asyncIterator in source)) {
    return source as RecordSource;
  }
  throw invalidOption('source', "an iterable or async iterable of [key, value], or a store's path", source);
}
