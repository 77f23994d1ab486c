import type { KeyRange } from '../codec/range.js';
import { DELETE, RANGE_DELETE, recordEndAt, type Tag, writeRangeDelete } from '../codec/record.js';
import type { OperandCheck } from '../codec/structure-writer.js';
import type { Borrower } from '../fs/disk-space.js';
import { isDiskFull } from '../fs/file.js';
import type { Memtable, RecordBuffer } from '../memtable/memtable.js';
import type { Parts } from '../store/parts.js';
import type { Bytes } from '../util/bytes.js';
import type { RunfoldError } from '../util/errors.js';
import { nextTurn } from '../util/steps.js';
import { TRAILER_BYTES } from '../wal/format.js';
import type { LogWriter } from '../wal/log-writer.js';
import { type Backpressure, TURN_MS } from './write-controller.js';

const RESOLVED = Promise.resolve();
/** After a failure to make room that took long, writes are refused for this many times as long before the next try. */
const REST_FACTOR = 4;
const QUICK_FAILURE_MS = 5;

/** The writes of one turn. They share one log write and one promise. */
class Group {
  resolve!: (outcome?: Promise<void>) => void;
  reject!: (error: unknown) => void;
  readonly promise = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}

/** What the records from `start` on may borrow as, if at all. */
function borrowerOf(bytes: Bytes, start: number): Borrower | undefined {
  const tags = new Set<Tag>();
  for (let offset = start; offset < bytes.length; offset = recordEndAt(bytes.view, offset))
    tags.add(bytes.array[offset]);
  const [hasDeletes, hasRangeDeletes] = [tags.delete(DELETE), tags.delete(RANGE_DELETE)];
  if (tags.size > 0) return hasDeletes || hasRangeDeletes ? 'puts and deletes' : undefined;
  // A frame with no records completes a log, which a flush needs.
  return hasDeletes ? 'deletes' : 'range deletes';
}

/** What a writer needs of the rest of the store. */
export interface Surroundings {
  readonly log: LogWriter;
  readonly backpressure: Backpressure;
  newMemtable(log: number): Memtable;
  sealedBytes(): number;
  /** Whether a memtable can be sealed without flushing another first. */
  hasRoom(): boolean;
  /** Does on this thread whatever it takes to make `hasRoom` true, or throws. */
  makeRoomNow(): void;
  /** `memtable` is full and wholly logged, and is no longer the writer's. */
  onSealed(memtable: Memtable): void;
  onLogged(): void;
  /** Gives back the space of what has been deleted, on a disk that is full. Returns whether more may come. */
  reclaim(): boolean;
}

/** The write path: into the memtable at the call, into the log at the end of the turn. */
export class Writer {
  memtable: Memtable;
  readonly #parts: Parts;
  readonly #around: Surroundings;
  #memtableBytes: number;
  /** How much of the memtable is in the log. The rest is `#group`. */
  #loggedBytes: number;
  #group: Group | undefined;
  /** Whether deletes have borrowed so much of the reserve that the space must be given back before the next write. */
  #owesSpace = false;
  #waitingGroups = 0;
  #lastTurnMs = 0;
  #refusal: { readonly error: unknown; readonly untilMs: number; promise?: Promise<void> } | undefined;

  constructor(parts: Parts, around: Surroundings, memtable: Memtable) {
    this.#parts = parts;
    this.#around = around;
    this.#memtableBytes = parts.settings.memtableBytes;
    this.memtable = memtable;
    this.#loggedBytes = memtable.bytes.length;
  }

  /** Suits the reserve, and the sizes of memtables and trees, to the room on the disk. */
  measureDisk(): void {
    const { space, versions, settings, workshop, health } = this.#parts;
    if (health.failure !== undefined) return;
    space.measure(
      versions.version.bytes + this.#around.sealedBytes() + this.memtable.bytes.length,
      versions.manifestBytes,
    );
    this.#memtableBytes = Math.min(settings.memtableBytes, space.maxMemtableBytes);
    workshop.maxTreeBytes = space.maxTreeBytes;
  }

  /** Whether a record can be added with no flush first. */
  get hasRoom(): boolean {
    return !this.memtable.isFull(this.#memtableBytes) && this.#parts.health.failure === undefined && !this.#owesSpace;
  }

  /** Encodes a record in place. It needs `hasRoom`, and an inert key and value. */
  write(tag: Tag, key: unknown, value: unknown, check: OperandCheck | undefined): Promise<void> {
    this.memtable.add(tag, key, value, check);
    return this.#join();
  }

  writeRangeDelete(range: KeyRange): Promise<void> {
    const refusal = this.#makeRoom(0, true);
    if (refusal !== undefined) return refusal;
    writeRangeDelete(this.memtable.bytes, range);
    this.memtable.count(RANGE_DELETE);
    return this.#join();
  }

  /** A batch is never split between memtables, so it lies within one frame of one log. */
  writeBatch(batch: RecordBuffer): Promise<void> {
    const refusal = this.#makeRoom(
      batch.bytes.length + TRAILER_BYTES,
      batch.deletes + batch.rangeDeletes === batch.records,
    );
    if (refusal !== undefined) return refusal;
    this.memtable.append(batch);
    return this.#join();
  }

  /** Writes the waiting group to the log now, rather than at the end of the turn. If that fails, its writes reject. */
  readonly logGroup = (): void => {
    if (this.#group === undefined) return;
    try {
      if (this.memtable.isFull(this.#memtableBytes) && this.#around.hasRoom()) this.seal();
      else this.#log(false);
    } catch {
      // The group's promise carries the error.
    }
  };

  /** Hands the memtable over for flushing, unless it is empty. */
  seal(): void {
    if (this.memtable.records > 0) this.#log(true);
  }

  async sync(): Promise<void> {
    const { health } = this.#parts;
    if (this.#group !== undefined) this.#log(false);
    health.throwIfFailed();
    try {
      await this.#around.log.sync();
    } catch (error) {
      health.report(error as RunfoldError, true);
      this.#parts.changed();
      throw error;
    }
    // Another sync of the same directory may have failed meanwhile, and taken this one's error with it.
    health.throwIfFailed();
  }

  #join(): Promise<void> {
    if (this.#group === undefined) {
      this.#group = new Group();
      RESOLVED.then(this.logGroup);
    }
    return this.#group.promise;
  }

  /** Returns a rejected promise if the write cannot be taken. */
  #makeRoom(bytes: number, onlyDeletes: boolean): Promise<void> | undefined {
    if (this.#fits(bytes) || this.#sealNow(bytes)) return undefined;
    const refusal = this.#refusal as { error: unknown; promise?: Promise<void> };
    // Deletes are the way out of a full disk, so they may overfill the memtable. The reserve bounds them.
    if (onlyDeletes && isDiskFull(refusal.error) && this.#parts.health.failure === undefined) return undefined;
    refusal.promise ??= Promise.reject(refusal.error);
    return refusal.promise;
  }

  #fits(bytes: number): boolean {
    const { length, capacity } = this.memtable.bytes;
    return this.hasRoom && length + bytes <= capacity;
  }

  #sealNow(bytes: number): boolean {
    const { host, health } = this.#parts;
    const sinceMs = host.nowMs();
    if (this.#refusal !== undefined && sinceMs < this.#refusal.untilMs) return false;
    try {
      health.throwIfFailed();
      const triesAgain = this.#owesSpace && this.#around.reclaim();
      this.#owesSpace = false;
      const fits = this.#fits(bytes);
      this.#owesSpace = triesAgain && this.#parts.space.isLow;
      if (fits) return true;
      this.#around.makeRoomNow();
      this.seal();
      return true;
    } catch (error) {
      const tookMs = host.nowMs() - sinceMs;
      const restMs = health.failure !== undefined ? Infinity : tookMs < QUICK_FAILURE_MS ? 0 : REST_FACTOR * tookMs;
      this.#refusal = { error, untilMs: sinceMs + restMs };
      return false;
    }
  }

  #log(seals: boolean): void {
    const { memtable } = this;
    const group = this.#group;
    this.#group = undefined;
    try {
      this.#parts.health.throwIfFailed();
      this.#append(seals);
    } catch (error) {
      this.#takeBack(error as RunfoldError);
      group?.reject(error);
      throw error;
    }
    this.#loggedBytes = seals ? 0 : memtable.bytes.length;
    if (seals) {
      this.memtable = this.#around.newMemtable(memtable.log + 1);
      this.#around.onSealed(memtable);
      if (!this.#parts.space.isShort) this.measureDisk();
    }
    this.#around.onLogged();
    if (group !== undefined) this.#acknowledge(group);
  }

  /** On a full disk, writes that delete something may borrow from the reserve. */
  #append(seals: boolean): void {
    const { space } = this.#parts;
    const { bytes } = this.memtable;
    const start = this.#loggedBytes;
    if (space.isShort && start < bytes.length) this.measureDisk();
    // A worker may take the room first, so it can take more than one loan.
    for (;;) {
      try {
        this.#around.log.append(bytes, start, seals);
        return;
      } catch (error) {
        const borrower = isDiskFull(error) ? borrowerOf(bytes, start) : undefined;
        if (borrower === undefined || !space.lend(borrower, bytes.length - start + TRAILER_BYTES)) throw error;
        this.#owesSpace = space.isLow;
      }
    }
  }

  /** Undoes the writes that did not reach the log, so that a caller who tries a delta again does not count it twice. */
  #takeBack(error: RunfoldError): void {
    // After any other failed write, the frame may be on the disk after all.
    if (error.action === 'write' && !isDiskFull(error)) this.#parts.health.report(error, true);
    else this.#parts.health.reportIfFatal(error);
    const failed = this.memtable;
    if (failed.bytes.length === this.#loggedBytes) return;
    // A copy, because a snapshot may have seen those writes.
    this.memtable = this.#around.newMemtable(failed.log);
    this.memtable.appendRecords(failed.bytes, 0, this.#loggedBytes);
    failed.refs.release();
  }

  #acknowledge(group: Group): void {
    const { host, settings } = this.#parts;
    if (settings.durability === 'disk') group.resolve(this.#wait(this.sync()));
    else if (
      this.#waitingGroups > 0 ||
      host.nowMs() - this.#lastTurnMs > TURN_MS ||
      this.#around.backpressure.blocker
    ) {
      group.resolve(this.#wait(nextTurn()));
    } else group.resolve();
  }

  async #wait(first: Promise<void>): Promise<void> {
    this.#waitingGroups++;
    try {
      await first;
      await this.#around.backpressure.relief();
    } finally {
      this.#waitingGroups--;
      this.#lastTurnMs = this.#parts.host.nowMs();
    }
  }
}
