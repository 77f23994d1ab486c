import type { Store } from '../../index.js';
import type { Documents } from '../../models/documents/index.js';
import type { Space } from '../../models/space.js';

/** What the routes work with. */
export interface Service {
  readonly db: Store;
  /** As JSON text. */
  readonly documents: Documents<string>;
  readonly counters: Space;
  readonly maxBodyBytes: number;
  /** Fires when open requests have had their time to finish. */
  readonly closing: AbortSignal;
}
