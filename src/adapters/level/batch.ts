import { AbstractChainedBatch } from 'abstract-level';
import type { Batch, Store } from '../../index.js';
import { type Data, keyOf, storedValueOf } from './data.js';
import { rethrow } from './errors.js';
import type { WriteOptions } from './options.js';

const DELETES_PER_BATCH = 1000;

/** Starts a write, and waits until it is as durable as the options ask. */
export async function write(
  store: Store<Uint8Array>,
  options: WriteOptions,
  start: () => Promise<void>,
): Promise<void> {
  try {
    await (options.sync ? Promise.all([start(), store.sync()]) : start());
  } catch (error) {
    rethrow(error);
  }
}

export async function deleteKeys(store: Store<Uint8Array>, keys: Iterable<Uint8Array>): Promise<void> {
  let [batch, count] = [store.batch(), 0];
  for (const key of keys) {
    batch.delete(key);
    if (++count % DELETES_PER_BATCH !== 0) continue;
    await batch.commit();
    batch = store.batch();
  }
  await batch.commit();
}

export class LevelBatch<Database, K, V> extends AbstractChainedBatch<Database, K, V> {
  readonly #store: Store<Uint8Array>;
  #batch: Batch<Uint8Array> | undefined;

  constructor(db: Database, store: Store<Uint8Array>) {
    super(db);
    this.#store = store;
  }

  _put(key: Data, value: Data): void {
    try {
      this.#open().put(keyOf(key), storedValueOf(value));
    } catch (error) {
      rethrow(error);
    }
  }

  _del(key: Data): void {
    try {
      this.#open().delete(keyOf(key));
    } catch (error) {
      rethrow(error);
    }
  }

  _clear(): void {
    this.#batch = undefined;
  }

  _write(options: WriteOptions): Promise<void> {
    return write(this.#store, options, () => this.#open().commit());
  }

  #open(): Batch<Uint8Array> {
    this.#batch ??= this.#store.batch();
    return this.#batch;
  }
}
