import { DELETE, RANGE_DELETE, recordEndAt, type Tag } from '../codec/record.js';
import type { Flusher } from '../compaction/flusher.js';
import type { Borrower, DiskSpace } from '../fs/disk-space.js';
import { isDiskFull } from '../fs/file.js';
import type { Memtable } from '../memtable/memtable.js';
import type { MemtablePool } from '../memtable/memtable-pool.js';
import type { EmptyRanges } from '../read/empty-ranges.js';
import type { Health } from '../status/health.js';
import { Deferred } from '../util/deferred.js';
import type { RunfoldError } from '../util/errors.js';
import type { VersionSet } from '../version/version-set.js';
import { TRAILER_BYTES } from '../wal/format.js';
import type { LogWriter, Part } from '../wal/log-writer.js';

const RESOLVED = Promise.resolve();

/**
 * The memtable that takes writes, and its log. This is group commit: the records of one turn are added to the memtable
 * one by one, and at its end go to the log together, in one call.
 */
export class MemtableWriter {
  memtable: Memtable;
  /** The promise of the last group that was taken back. */
  refused: Promise<void> | undefined;
  /** The writes that the memtable has not absorbed belong to this. */
  #group: Deferred | undefined;

  constructor(
    private readonly log: LogWriter,
    private readonly pool: MemtablePool,
    private readonly flusher: Flusher,
    private readonly versions: VersionSet,
    private readonly space: DiskSpace,
    private readonly empty: EmptyRanges,
    private readonly health: Health,
  ) {
    this.memtable = pool.create(versions.firstLog);
  }

  /** Begins with the log's current file, and with the memtables that recovery had no room to flush. */
  start(recovered: readonly Memtable[]): void {
    const { current } = this.log;
    for (const memtable of recovered) if (memtable.log < current) this.flusher.add(memtable);
    this.memtable.refs.release();
    this.memtable = recovered.find(({ log }) => log === current) ?? this.pool.create(current);
    this.measureDisk();
  }

  /** All that is not flushed, oldest first. */
  get memtables(): Memtable[] {
    return [...this.flusher.memtables, this.memtable];
  }

  /** Resolves when the records just added are in the log. If that fails, they are taken back and it rejects. */
  logged(): Promise<void> {
    if (this.#group === undefined) {
      this.#group = new Deferred();
      RESOLVED.then(this.logGroup);
    }
    return this.#group.promise;
  }

  /** Writes the waiting group to the log now, rather than at the end of the turn. */
  readonly logGroup = (): void => {
    try {
      if (this.#group !== undefined) this.#write(false);
    } catch {
      // The group's promise carries the error.
    }
  };

  /** Hands the memtable over for flushing, unless it is empty, and begins the next. */
  seal(): void {
    const { memtable } = this;
    if (memtable.records === 0) return;
    this.#write(true);
    this.memtable = this.pool.create(memtable.log + 1);
    this.flusher.add(memtable);
    // While the reserve is lent, this would take it back.
    if (!this.space.isShort) this.measureDisk();
  }

  async sync(): Promise<void> {
    if (this.#group !== undefined) this.#write(false);
    await this.syncLogged();
  }

  /** Leaves a waiting group out, whose failure is not that of the groups before it. */
  async syncLogged(): Promise<void> {
    const health = this.health;
    health.throwIfFailed();
    try {
      await this.log.sync();
    } catch (error) {
      health.report(error as RunfoldError, true);
      throw error;
    }
    // Another sync of the same directory may have failed meanwhile, and taken this one's error with it.
    health.throwIfFailed();
  }

  measureDisk(): void {
    const { files, manifestBytes } = this.versions;
    // With the trees that an ingest has staged.
    const treeBytes = files.trees.reduce((sum, tree) => sum + tree.bytes, 0);
    const storeBytes = this.memtables.reduce((sum, { writtenBytes }) => sum + writtenBytes, treeBytes);
    if (this.health.failure === undefined) this.space.measure(storeBytes, manifestBytes);
  }

  #write(isLast: boolean): void {
    const group = this.#group;
    this.#group = undefined;
    try {
      this.health.throwIfFailed();
      this.#append(isLast);
    } catch (error) {
      this.#takeBack(error as RunfoldError);
      group?.reject(error);
      this.refused = group?.promise ?? this.refused;
      throw error;
    }
    // Only now, so that a write which the log refuses leaves no trace in a folded record.
    this.memtable.absorb();
    group?.resolve();
  }

  /** On a full disk, writes that delete something may borrow from the reserve. */
  #append(isLast: boolean): void {
    const parts = this.memtable.pending;
    if (this.space.isShort && lengthOf(parts) > 0) this.measureDisk();
    // A worker may take the room first, so it can take more than one loan.
    for (;;) {
      try {
        this.log.append(parts, isLast);
        return;
      } catch (error) {
        if (!isDiskFull(error)) throw error;
        this.space.isFull = true;
        const borrower = borrowerOf(parts);
        if (borrower === undefined || !this.space.lend(borrower, lengthOf(parts) + TRAILER_BYTES)) throw error;
      }
    }
  }

  /** Undoes the writes that did not reach the log, so that a caller who tries a delta again does not count it twice. */
  #takeBack(error: RunfoldError): void {
    // After any other failed write, the frame may be on the disk after all.
    if (error.action === 'write' && !isDiskFull(error)) this.health.report(error, true);
    else this.health.reportIfFatal(error);
    const failed = this.memtable;
    if (lengthOf(failed.pending) === 0) return;
    // A copy, because a snapshot may have seen those writes.
    this.memtable = this.pool.create(failed.log);
    failed.copyAbsorbedTo(this.memtable);
    failed.refs.release();
    this.empty.clear();
  }
}

function lengthOf(parts: readonly Part[]): number {
  return parts.reduce((sum, { bytes, start }) => sum + bytes.length - start, 0);
}

/** What some records may borrow as, if at all. */
function borrowerOf(parts: readonly Part[]): Borrower | undefined {
  const tags = new Set<Tag>();
  for (const { bytes, start } of parts) {
    for (let at = start; at < bytes.length; at = recordEndAt(bytes.view, at)) tags.add(bytes.array[at]);
  }
  const [hasDeletes, hasRangeDeletes] = [tags.delete(DELETE), tags.delete(RANGE_DELETE)];
  if (tags.size > 0) return hasDeletes || hasRangeDeletes ? 'puts and deletes' : undefined;
  // A frame with no records completes a log, which a flush needs.
  return hasDeletes ? 'deletes' : 'range deletes';
}
