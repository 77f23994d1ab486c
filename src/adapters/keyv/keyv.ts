import { isFields } from '../../engine/util/checks.js';
import { type Batch, RunfoldError, type Store } from '../../index.js';
import { type Connection, connect } from './connection.js';
import { type KeyvRunfoldOptions, withoutUndefined } from './options.js';

type RowKey = [model: 'keyv', namespace: string, key: string];

/**
 * A storage adapter for Keyv 5 and 6. It takes times to live, as Keyv 5 gives them and Keyv 6 converts them.
 *
 * ```ts
 * const cache = new Keyv({ store: new KeyvRunfold('./cache'), namespace: 'pages' });
 * ```
 */
export class KeyvRunfold {
  /** Keyv sets it, so each Keyv needs an adapter of its own. */
  namespace: string | undefined = undefined;
  /** Keyv 5 offers `iterator()` only if the dialect is on its list of databases, and uses it for nothing else. */
  readonly opts = { dialect: 'sqlite' };
  readonly #connection: Connection;
  #disconnected: Promise<void> | undefined;
  #servesKeyv6 = false;

  /** Takes a folder, which is opened at the first call, or an open store with expiry, which stays yours to close. */
  constructor(target: string | URL | Store, options: KeyvRunfoldOptions = {}) {
    this.#connection = connect(target, options);
  }

  /**
   * Only Keyv 6 asks for this, which is the one sign of the version that `deleteMany` has to answer.
   * @internal
   */
  get capabilities(): undefined {
    this.#servesKeyv6 = true;
    return undefined;
  }

  async get<Value>(key: string): Promise<Value | undefined> {
    const row = this.#rowKey(key);
    return (await this.#store()).get(row) as Value | undefined;
  }

  async getMany<Value>(keys: string[]): Promise<(Value | undefined)[]> {
    const rows = keys.map((key) => this.#rowKey(key));
    return (await this.#store()).getMany(rows) as (Value | undefined)[];
  }

  async has(key: string): Promise<boolean> {
    return (await this.hasMany([key]))[0];
  }

  async hasMany(keys: string[]): Promise<boolean[]> {
    const rows = keys.map((key) => this.#rowKey(key));
    const store = await this.#store();
    return rows.map((row) => store.has(row));
  }

  /** `ttl` is in milliseconds. Without one, the entry never expires. */
  async set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    const row = this.#rowKey(key);
    await write(await this.#store(), row, value, ttl);
    return true;
  }

  /** Sets all of the entries, or none. */
  async setMany(entries: { key: string; value: unknown; ttl?: number }[]): Promise<boolean[]> {
    const writes = entries.map(({ key, value, ttl }) => ({ row: this.#rowKey(key), value, ttl }));
    const batch = (await this.#store()).batch();
    for (const { row, value, ttl } of writes) write(batch, row, value, ttl);
    await batch.commit();
    return writes.map(() => true);
  }

  /** Resolves with whether the key was there. */
  async delete(key: string): Promise<boolean> {
    return (await this.#deleteEach([key]))[0];
  }

  /** Resolves with whether each key was there for Keyv 6, and otherwise with whether all were. */
  async deleteMany(keys: string[]): Promise<boolean | boolean[]> {
    const found = await this.#deleteEach(keys);
    return this.#servesKeyv6 ? found : found.every(Boolean);
  }

  /** Removes the entries of this namespace, without reading them. */
  async clear(): Promise<void> {
    const prefix = prefixOf(this.namespace);
    await (await this.#store()).deleteRange({ prefix });
  }

  /** The entries of a namespace in key order, as they were when the first was asked for. */
  async *iterator<Value>(namespace = this.namespace): AsyncGenerator<[string, Value], void> {
    for await (const [row, value] of (await this.#store()).range({ prefix: prefixOf(namespace) })) {
      yield [(row as RowKey)[2], value as Value];
    }
  }

  /** Earlier calls still take effect, and later ones reject. The last adapter of a folder closes its store. */
  async disconnect(): Promise<void> {
    this.#disconnected ??= this.#connection.release();
    await this.#disconnected;
  }

  async #deleteEach(keys: string[]): Promise<boolean[]> {
    const rows = keys.map((key) => this.#rowKey(key));
    const store = await this.#store();
    const found = rows.map((row) => store.has(row));
    const batch = store.batch();
    for (const row of rows) batch.delete(row);
    await batch.commit();
    return found;
  }

  /** Call it before any `await`, because the namespace may change. */
  #rowKey(key: string): RowKey {
    return [...prefixOf(this.namespace), key];
  }

  #store(): Promise<Store> {
    if (this.#disconnected === undefined) return this.#connection.store();
    throw new RunfoldError('RUNFOLD_CLOSED', 'This adapter has been disconnected. Make a new one to go on.');
  }
}

function prefixOf(namespace: string | undefined): ['keyv', string] {
  return ['keyv', namespace ?? ''];
}

function write(target: Store | Batch, row: RowKey, value: unknown, ttl: number | undefined): unknown {
  // To Keyv, a negative time has passed already, and 0 is no limit.
  if (ttl !== undefined && ttl < 0) return target.delete(row);
  // With serialization off, Keyv passes `{ value, expires }`, and a store refuses a field that is undefined.
  return target.put(row, isFields(value) ? withoutUndefined(value) : value, { ttlMs: ttl || Infinity });
}
