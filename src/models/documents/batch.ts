import { checkFields, integer, refuseExtra } from '../../engine/util/checks.js';
import { describe, RunfoldError } from '../../engine/util/errors.js';
import type { Batch, Key } from '../../index.js';
import { beginWrite, type Collection } from './collection.js';
import { commitIdOf, earlierRevision } from './commit-ids.js';
import { ALL, checkId, type Stamp } from './layout.js';
import { PendingWrites } from './pending.js';

export interface WriteOptions {
  /** Commit only if this is the revision now, or else fail with `RUNFOLD_CONFLICT`. An absent document's is 0. */
  expected?: number;
}

export interface CommitOptions extends WriteOptions {
  /** Of all the collection's commits with one id, exactly one applies. The others resolve to its revision. */
  id?: Key;
  /** How long the id is kept. For good by default. */
  idTtlMs?: number;
}

/** Changes that take one revision together at `commit`, or do not happen. A bad id or document throws at its call. */
export class DocumentBatch<T = unknown> {
  readonly #collection: Collection;
  readonly #writes = new PendingWrites();
  readonly #expected: [id: string, revision: number][] = [];
  #clears = false;
  #isCommitted = false;

  /** @internal */
  constructor(collection: Collection) {
    this.#collection = collection;
  }

  put(id: string, value: T, options?: WriteOptions): this;
  put(id: string, value: T, options: WriteOptions = {}, extra: unknown = undefined): this {
    refuseExtra('put', extra);
    return this.#add(checkId(id), this.#collection.encode(value), options);
  }

  delete(id: string, options?: WriteOptions): this;
  delete(id: string, options: WriteOptions = {}, extra: unknown = undefined): this {
    refuseExtra('delete', extra);
    return this.#add(checkId(id), null, options);
  }

  /** Deletes every document, without reading any. With puts after it, this replaces the collection. */
  clear(): this;
  clear(extra: unknown = undefined): this {
    refuseAny('clear', extra);
    this.#checkOpen();
    this.#writes.clear();
    this.#clears = true;
    return this;
  }

  /** Takes effect at the call, and resolves to the new revision. Here `expected` is the collection's revision. */
  commit(options?: CommitOptions): Promise<number>;
  async commit(options: CommitOptions = {}, extra: unknown = undefined): Promise<number> {
    refuseExtra('commit', extra);
    const { expected: given, ...idFields } = checkFields('options', options, ['expected', 'id', 'idTtlMs']);
    const expected = expectedIn({ expected: given });
    const once = commitIdOf(this.#collection, idFields);
    this.#checkOpen();
    const { db } = this.#collection;
    // A repeat is not held to its expectations, which the first commit has made false.
    const earlier = once && earlierRevision(db, once);
    if (earlier !== undefined) {
      this.#isCommitted = true;
      return earlier;
    }
    const { batch, revision } = this.stage(expected);
    if (once === undefined) await batch.commit();
    else if (!(await batch.commit({ ...once, receipt: revision }))) {
      // The id expired while its first commit was on the way to the disk, and is free only now.
      this.#isCommitted = false;
      return this.commit({ expected, ...idFields });
    }
    return revision;
  }

  /** @internal The writes of the commit, as a batch of the store that the caller commits before it awaits anything. */
  stage(expected?: number): { batch: Batch; revision: number } {
    const { db, layout, history } = this.#collection;
    // Nothing is awaited, and no getter runs, from here to the commit, so no other can come between.
    const { era } = history;
    const latest = history.lastOf(era);
    const batch = beginWrite(this.#collection, latest);
    expect('The collection', layout.name, expected ?? latest, latest);
    for (const [id, revision] of this.#expected) expect('The document', id, revision, history.revisionNow(id));

    const stamp: Stamp = [era, latest + 1];
    const record = (id: string, json: string | null, type: string): void => {
      batch.put(layout.versions.key(id, ...stamp), json).put(layout.changes.key(...stamp, id), type);
    };
    if (this.#clears) {
      batch.deleteRange(layout.current.bounds());
      record(ALL, null, 'clear');
    }
    for (const [id, json] of this.#writes) {
      const key = layout.current.key(id);
      if (json !== null) {
        batch.put(key, stamp);
        record(id, json, 'put');
      } else if (!this.#clears && db.has(key)) {
        batch.delete(key);
        record(id, null, 'delete');
      }
    }
    this.#isCommitted = true;
    return { batch: batch.put(layout.last.key(era), latest + 1), revision: latest + 1 };
  }

  #add(id: string, json: string | null, options: WriteOptions): this {
    const expected = expectedIn(options);
    this.#checkOpen();
    this.#writes.set(id, json);
    if (expected !== undefined) this.#expected.push([id, expected]);
    return this;
  }

  #checkOpen(): void {
    if (!this.#isCommitted) return;
    throw new RunfoldError('RUNFOLD_CLOSED', 'This batch has been committed. Begin another with batch().');
  }
}

/** For a call with no arguments, where `refuseExtra` would take a list for the one that `map` adds. */
export function refuseAny(call: string, extra: unknown): void {
  if (typeof extra === 'object' && extra !== null && Symbol.iterator in extra) {
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', `${call}() takes no list. Chain put() and delete() on a batch.`);
  }
  refuseExtra(call, extra);
}

function expectedIn(options: WriteOptions): number | undefined {
  return integer('expected', checkFields('options', options, ['expected']).expected, 0, Infinity);
}

function expect(what: string, name: string, expected: number, found: number): void {
  if (expected === found) return;
  const message = `${what} ${describe(name)} is at revision ${found}, not ${expected}, so nothing was changed. Read it again.`;
  throw new RunfoldError('RUNFOLD_CONFLICT', message);
}
