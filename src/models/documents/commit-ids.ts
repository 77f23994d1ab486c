// The ids of commits. Each is an id of the store, whose receipt is the revision that its commit took.

import { invalidOption } from '../../engine/util/errors.js';
import type { IdOptions, Store } from '../../index.js';
import { takeKey } from '../copies.js';
import type { Collection } from './collection.js';

/** Each collection has its own ids, so that one message can change several, and the program's rows too. */
export function commitIdOf({ db, layout }: Collection, given: Partial<IdOptions>): IdOptions | undefined {
  const { idTtlMs } = given;
  if (!('id' in given) && idTtlMs === undefined) return undefined;
  if (idTtlMs !== undefined && !(typeof idTtlMs === 'number' && idTtlMs > 0)) {
    throw invalidOption('idTtlMs', 'a number of milliseconds above 0, or Infinity', idTtlMs);
  }
  const id = takeKey(given.id) as IdOptions['id'];
  // The store has the words for what is no id.
  db.receipt(id);
  return { id: ['runfold', 'documents', layout.name, id], idTtlMs };
}

/** If a commit has had the id, resolves to its revision once that commit is durable, and rejects if it is taken back. */
export function earlierRevision(db: Store, once: IdOptions): Promise<number> | undefined {
  const revision = db.receipt(once.id)?.value as number | undefined;
  if (revision === undefined) return undefined;
  // An empty batch waits for the first. It has the receipt too, in case the id expires at this very moment.
  const waited = db.batch().commit({ ...once, receipt: revision });
  return waited.then(() => revision);
}
