import type { Store } from '../../index.js';
import type { Documents } from '../../models/documents/index.js';
import type { Space } from '../../models/space.js';
import type { Writes } from './writes.js';

/** What the routes work with. */
export interface Service {
  readonly db: Store;
  /** As JSON text. A store with expiry has none. */
  readonly documents: Documents<string> | undefined;
  /** A store whose operator does not add numbers has none. */
  readonly counters: Space | undefined;
  readonly writes: Writes;
  readonly maxBodyBytes: number;
  /** Fires when open requests have had their time to finish. */
  readonly closing: AbortSignal;
}
