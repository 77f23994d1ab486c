import type { Store } from '../../index.js';
import type { History } from './history.js';
import type { Layout } from './layout.js';

/** What the writes to one collection work with. */
export interface Collection {
  readonly db: Store;
  readonly layout: Layout;
  readonly history: History;
  /** A document as the JSON text to store. */
  encode(value: unknown): string;
}
