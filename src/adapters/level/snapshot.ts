import { AbstractSnapshot } from 'abstract-level';
import type { Snapshot, Store } from '../../index.js';
import { levelError } from './errors.js';

// Its published type leaves out the constructor.
const Base = AbstractSnapshot as new (options: object) => AbstractSnapshot;

export class LevelSnapshot extends Base {
  readonly #store: Store<Uint8Array>;
  readonly #reader: Snapshot<Uint8Array>;

  constructor(store: Store<Uint8Array>, options: object) {
    const reader = store.snapshot();
    super(options);
    this.#store = store;
    this.#reader = reader;
  }

  /** What the option `snapshot` reads from, if it is given. One of another database would show other rows. */
  static readerOf(snapshot: unknown, store: Store<Uint8Array>): Snapshot<Uint8Array> | undefined {
    if (snapshot === undefined || snapshot === null) return undefined;
    if (snapshot instanceof LevelSnapshot && snapshot.#store === store) return snapshot.#reader;
    throw levelError('LEVEL_SNAPSHOT_NOT_OPEN', 'The snapshot is not an open one of this database.');
  }

  async _close(): Promise<void> {
    this.#reader.close();
  }
}
