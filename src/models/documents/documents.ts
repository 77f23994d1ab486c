import {
  BOUNDS_FIELDS,
  checkFields,
  flag,
  integer,
  PAGING_FIELDS,
  refuseExtra,
  refuseExtraAfterKey,
} from '../../engine/util/checks.js';
import { invalidOption } from '../../engine/util/errors.js';
import type { Batch, LongCallOptions, Rows, Store } from '../../index.js';
import { takeBounds } from '../copies.js';
import { checkReader, isStore, type PartBounds, type PartRange, refuseExpiry } from '../space.js';
import { Stream } from '../stream.js';
import { DocumentBatch, refuseAny, type WriteOptions } from './batch.js';
import type { Collection } from './collection.js';
import { type CompactOptions, compact } from './compact.js';
import { History, type Version } from './history.js';
import { checkJson, toJson } from './json.js';
import { ALL, checkId, Layout, type Stamp } from './layout.js';
import { type DocumentSource, load } from './load.js';

export interface DocumentsOptions {
  /** Documents are given and returned as JSON text, which is kept exactly. */
  raw?: boolean;
}

export interface ReadOptions {
  /** Read the collection as this revision left it. By default the latest. */
  revision?: number;
}

export interface ChangesOptions {
  /** List what came after this revision. 0 by default. */
  since?: number;
  /** Begin within the revision `since`, after its change to this id. For going on where `limit` stopped. */
  after?: string;
  limit?: number;
}

export interface Document<T = unknown> {
  id: string;
  /** The commit that wrote this version. */
  revision: number;
  value: T;
}

export interface Change {
  revision: number;
  type: 'put' | 'delete' | 'clear';
  /** Empty for a `'clear'`, which deletes every document. */
  id: string;
}

const LIST_FIELDS = [...BOUNDS_FIELDS, ...PAGING_FIELDS, 'revision'];

/**
 * A named collection of JSON documents in a store. Each commit takes the next revision, and earlier ones can be read
 * until they are compacted away.
 *
 * ```ts
 * const notes = new Documents<{ text: string }>(db, 'notes');
 * const revision = await notes.put('first', { text: 'Hello' });
 * await notes.put('first', { text: 'Hello again' }, { expected: revision });
 * ```
 */
export class Documents<T = unknown> {
  readonly #collection: Collection;
  readonly #isRaw: boolean;

  constructor(db: Store, name: string, options?: DocumentsOptions);
  constructor(db: Store, name: string, options: DocumentsOptions = {}, extra: unknown = undefined) {
    refuseExtra('new Documents', extra);
    if (!isStore(checkReader(db))) throw invalidOption('db', 'an open store', db);
    refuseExpiry(db, 'Documents');
    this.#isRaw = flag('raw', checkFields('options', options, ['raw']).raw) ?? false;
    const layout = new Layout(name);
    this.#collection = { db, layout, history: new History(db, layout), encode: this.#isRaw ? checkJson : toJson };
  }

  /** The latest revision, which is 0 before the first commit. */
  get revision(): number {
    return this.#collection.history.latest;
  }

  /** The oldest revision that `compact` has left. */
  get oldestRevision(): number {
    return this.#collection.history.oldest;
  }

  /** Throws `RUNFOLD_COMPACTED` for a revision that is gone, as `list` and `changes` do. */
  get(id: string, options?: ReadOptions): Document<T> | undefined;
  get(id: string, options: ReadOptions = {}, extra: unknown = undefined): Document<T> | undefined {
    refuseExtra('get', extra);
    const { history } = this.#collection;
    checkId(id);
    const at = this.#past(checkFields('options', options, ['revision']).revision);
    const version = at === undefined ? history.versionNow(id) : history.versionAt(id, at);
    return version && this.#documentOf(version);
  }

  /** The documents in a range of ids, as they were at the call. Listing an earlier revision scans all their versions. */
  list(options?: PartRange<string> & ReadOptions): Rows<Document<T>>;
  list(options: PartRange<string> & ReadOptions = {}, extra: unknown = undefined): Rows<Document<T>> {
    refuseExtraAfterKey('list', extra);
    const { db, layout } = this.#collection;
    const { revision, limit, offset, ...range } = takeBounds(checkFields('options', options, LIST_FIELDS));
    const at = this.#past(revision);
    if (at !== undefined) {
      const [skipped, most] = [integer('offset', offset, 0, Infinity) ?? 0, limitOf(limit)];
      const rows = db.range(layout.versions.range(range));
      const snapshot = db.snapshot();
      const versions = new History(snapshot, layout).versionsAt(rows, range, at);
      return new Stream(this.#documentsOf(versions, skipped, most), () => {
        rows.return();
        snapshot.close();
      });
    }
    const rows = db.range(layout.current.range({ ...range, limit, offset }));
    // It keeps the versions that the rows name, should they be compacted meanwhile.
    const snapshot = db.snapshot();
    return new Stream(this.#documentsOf(new History(snapshot, layout).versionsNow(rows)), () => {
      rows.return();
      snapshot.close();
    });
  }

  /** How many documents there are now. It costs what the store's `count` does. */
  count(bounds?: PartBounds<string>): number;
  count(bounds: PartBounds<string> = {}, extra: unknown = undefined): number {
    refuseExtraAfterKey('count', extra);
    const { db, layout } = this.#collection;
    return db.count(layout.current.bounds(bounds));
  }

  /** Every change after a revision, by revision and then by id. */
  changes(options?: ChangesOptions): Rows<Change>;
  changes(options: ChangesOptions = {}, extra: unknown = undefined): Rows<Change> {
    refuseExtraAfterKey('changes', extra);
    const { db, layout, history } = this.#collection;
    const { since = 0, after, limit } = checkFields('options', options, ['since', 'after', 'limit']);
    const stamp = history.readable('since', since);
    // A revision's own changes are those since the one before it.
    if (after !== undefined && since > 0) history.readable('since', since - 1);
    const start =
      after === undefined
        ? layout.changesAfter(stamp)
        : layout.changes.key(...stamp, after === ALL ? ALL : checkId(after));
    const rows = db.range({ prefix: layout.changes.key(), gt: start, limit });
    return Stream.mapping(rows, ([key, type]) => {
      const [id, stamp] = layout.parseChange(key);
      return { revision: history.revisionOf(stamp), type, id } as Change;
    });
  }

  /** Takes effect at the call, and resolves to the new revision when that is durable. */
  put(id: string, value: T, options?: WriteOptions): Promise<number>;
  async put(id: string, value: T, options: WriteOptions = {}, extra: unknown = undefined): Promise<number> {
    refuseExtra('put', extra);
    return this.batch().put(id, value, options).commit();
  }

  delete(id: string, options?: WriteOptions): Promise<number>;
  async delete(id: string, options: WriteOptions = {}, extra: unknown = undefined): Promise<number> {
    refuseExtra('delete', extra);
    return this.batch().delete(id, options).commit();
  }

  /** `await notes.batch().delete('draft', { expected: 7 }).put('final', note).commit()` */
  batch(): DocumentBatch<T>;
  batch(extra: unknown = undefined): DocumentBatch<T> {
    refuseAny('batch', extra);
    return new DocumentBatch(this.#collection);
  }

  /**
   * Puts any number of documents as one commit, in bounded memory, and resolves to its revision. Other commits go on
   * meanwhile, and this one comes after them. A second load into the collection waits for the first.
   */
  load(source: DocumentSource<T>, options?: LongCallOptions): Promise<number>;
  async load(source: DocumentSource<T>, options: LongCallOptions = {}, extra: unknown = undefined): Promise<number> {
    refuseExtra('load', extra);
    return load(this.#collection, source, options);
  }

  /** Removes old revisions and gives their space back, while reads and commits go on. */
  compact(options?: CompactOptions): Promise<void>;
  async compact(options: CompactOptions = {}, extra: unknown = undefined): Promise<void> {
    refuseExtra('compact', extra);
    return compact(this.#collection, options);
  }

  /** @internal The caller commits the batch that declares the old revisions gone, and so can give it an id. */
  compactWith(options: CompactOptions, commit: (batch: Batch) => Promise<unknown>): Promise<void> {
    return compact(this.#collection, options, commit);
  }

  /** The stamp of a revision, unless it is the latest. */
  #past(revision: number | undefined): Stamp | undefined {
    const { history } = this.#collection;
    return revision === undefined || revision === history.latest ? undefined : history.readable('revision', revision);
  }

  /** A step that found no document stays a step, so that `for await` can pause there. */
  *#documentsOf(
    steps: Iterable<Version | undefined>,
    offset = 0,
    limit = Infinity,
  ): Generator<Document<T> | undefined> {
    if (limit === 0) return;
    for (const version of steps) {
      const isWanted = version !== undefined && offset-- <= 0;
      yield isWanted ? this.#documentOf(version) : undefined;
      if (isWanted && --limit === 0) return;
    }
  }

  #documentOf({ id, stamp, json }: Version): Document<T> {
    const value = this.#isRaw ? json : JSON.parse(json as string);
    return { id, revision: this.#collection.history.revisionOf(stamp), value };
  }
}

function limitOf(limit: number | undefined): number {
  return limit === Infinity ? limit : (integer('limit', limit, 0, Infinity) ?? Infinity);
}
