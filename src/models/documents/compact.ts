import { checkFields, checkSignal, integer } from '../../engine/util/checks.js';
import { throwIfAborted } from '../../engine/util/errors.js';
import type { Batch } from '../../index.js';
import { beginWrite, type Collection } from './collection.js';
import { alive, type Version } from './history.js';
import { ALL, compareStamps, type Stamp } from './layout.js';

export interface CompactOptions {
  /** The oldest revision to keep. By default the latest. */
  before?: number;
  signal?: AbortSignal;
}

const DELETES_PER_BATCH = 1000;

/**
 * What survives a crash is a prefix of the writes, so their order makes every moment safe: the old revisions are
 * declared gone before any is touched, and the record of a delete or a clear goes after the versions that it hides.
 */
export async function compact(
  collection: Collection,
  options: CompactOptions,
  commit = (batch: Batch): Promise<unknown> => batch.commit(),
): Promise<void> {
  const { db, layout, history } = collection;
  const { before, signal } = checkFields('options', options, ['before', 'signal']);
  checkSignal(signal);
  throwIfAborted(signal);
  const { latest } = history;
  const oldest = Math.max(integer('before', before, 0, latest) ?? latest, history.oldest);
  const at = history.stampOf(oldest);
  const { changes, versions } = layout;
  await commit(
    beginWrite(collection, latest)
      .put(layout.oldest, oldest)
      .deleteRange({ gt: changes.key(), lt: layout.changesAfter(at) }),
  );

  let batch = db.batch();
  let deletes = 0;
  for await (const { id, stamp } of needless(collection, at, signal)) {
    batch.delete(versions.key(id, ...stamp));
    if (++deletes % DELETES_PER_BATCH > 0) continue;
    await batch.commit();
    batch = db.batch();
  }
  await batch.deleteRange({ gt: versions.key(ALL), lte: versions.key(ALL, ...at) }).commit();
  await db.optimize(layout.space.bounds(), { signal });
}

/** The versions that no revision from `at` on shows, each document's oldest first. */
async function* needless(collection: Collection, at: Stamp, signal: AbortSignal | undefined): AsyncGenerator<Version> {
  const { db, layout, history } = collection;
  const cleared = history.clearedAt(at);
  let kept: Version | undefined;
  for await (const row of db.range(layout.versions.bounds({ gt: ALL }))) {
    throwIfAborted(signal);
    const version = history.parse(row);
    if (compareStamps(version.stamp, at) > 0) continue;
    if (kept?.id === version.id) yield kept;
    kept = alive(version, cleared);
    if (kept === undefined) yield version;
  }
}
