import type { Store } from '../../index.js';
import type { Documents } from '../../models/documents/index.js';
import type { Space } from '../../models/space.js';

/** What the routes work with. */
export interface Service {
  readonly db: Store;
  /** As JSON text. */
  readonly documents: Documents<string>;
  /** Undefined in a store whose deltas do not add. */
  readonly counters: Space | undefined;
  readonly maxBodyBytes: number;
}
