import { randomUUID } from 'node:crypto';
import { describe, RunfoldError } from '../../engine/util/errors.js';
import type { Batch, Store } from '../../index.js';
import { PRESENT } from '../space.js';
import type { History } from './history.js';
import type { Layout } from './layout.js';

/** What the writes to one collection work with. */
export interface Collection {
  readonly db: Store;
  readonly layout: Layout;
  readonly history: History;
  /** Whether it was found to hold the revisions of one store. Looking costs too much to do at every commit. */
  hasOneOrigin?: boolean;
  /** A document as the JSON text to store. */
  encode(value: unknown): string;
}

/** Begins any write after the revision `latest`. Those of merged collections clash, so one could be given twice. */
export function beginWrite(collection: Collection, latest: number): Batch {
  const { db, layout } = collection;
  const batch = db.batch();
  // An empty collection may have lost its origin again, with a write that failed.
  if (collection.hasOneOrigin && latest > 0) return batch;
  const origins = db.count(layout.origins.bounds());
  if (origins > 1) {
    const message =
      `The collection ${describe(layout.name)} was merged from ${origins} stores, whose revisions clash, so it takes no commit. ` +
      'Load the documents of each into a new one.';
    throw new RunfoldError('RUNFOLD_CONFLICT', message);
  }
  collection.hasOneOrigin = origins === 1;
  return origins === 0 ? batch.put(layout.origins.key(randomUUID()), PRESENT) : batch;
}
