import type { KeyRange } from '../codec/range.js';
import { CLEAR, type Tag, writeClear } from '../codec/record.js';
import type { OperandCheck } from '../codec/structure-writer.js';
import type { RunfoldError } from '../errors.js';
import { isDiskFull } from '../fs/file.js';
import { nextTurn } from '../fs/steps.js';
import { TRAILER_BYTES } from '../log/format.js';
import type { LogWriter } from '../log/log-writer.js';
import type { Memtable, RecordBuffer } from '../memtable/memtable.js';
import { type Backpressure, TURN_MS } from './backpressure.js';
import type { Parts } from './parts.js';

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

/** What a writer needs of the rest of the store. */
export interface Surroundings {
  readonly log: LogWriter;
  readonly backpressure: Backpressure;
  newMemtable(log: number): Memtable;
  /** Whether a memtable can be sealed without flushing another first. */
  hasRoom(): boolean;
  /** Does on this thread whatever it takes to make `hasRoom` true, or throws. */
  makeRoomNow(): void;
  /** `memtable` is full and wholly logged, and is no longer the writer's. */
  onSealed(memtable: Memtable): void;
  onLogged(): void;
}

/** The write path: into the memtable at the call, into the log at the end of the turn. */
export class Writer {
  memtable: Memtable;
  readonly #parts: Parts;
  readonly #around: Surroundings;
  readonly #memtableBytes: number;
  /** How much of the memtable is in the log. The rest is `#group`. */
  #loggedBytes = 0;
  #group: Group | undefined;
  #waitingGroups = 0;
  #lastTurnMs = 0;
  #refusal: { readonly promise: Promise<void>; readonly untilMs: number } | undefined;

  constructor(parts: Parts, around: Surroundings) {
    this.#parts = parts;
    this.#around = around;
    this.#memtableBytes = parts.settings.memtableBytes;
    this.memtable = around.newMemtable(parts.catalog.firstLog);
  }

  /** Whether a record can be added with no flush first. */
  get hasRoom(): boolean {
    return !this.memtable.isFull(this.#memtableBytes) && this.#parts.health.failure === undefined;
  }

  /** Encodes a record in place. It needs `hasRoom`, and an inert key and value. */
  write(tag: Tag, key: unknown, value: unknown, check: OperandCheck | undefined): Promise<void> {
    this.memtable.add(tag, key, value, check);
    return this.#join();
  }

  writeClear(range: KeyRange): Promise<void> {
    const refusal = this.#makeRoom(0);
    if (refusal !== undefined) return refusal;
    writeClear(this.memtable.bytes, range);
    this.memtable.count(CLEAR);
    return this.#join();
  }

  /** A batch is never split between memtables, so it lies within one frame of one log. */
  writeBatch(batch: RecordBuffer): Promise<void> {
    const refusal = this.#makeRoom(batch.bytes.length + TRAILER_BYTES);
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
  #makeRoom(bytes: number): Promise<void> | undefined {
    const { length, capacity } = this.memtable.bytes;
    return this.hasRoom && length + bytes <= capacity ? undefined : this.#sealNow();
  }

  #sealNow(): Promise<void> | undefined {
    const { host, health } = this.#parts;
    const sinceMs = host.nowMs();
    if (this.#refusal !== undefined && sinceMs < this.#refusal.untilMs) return this.#refusal.promise;
    try {
      health.throwIfFailed();
      this.#around.makeRoomNow();
      this.seal();
      return undefined;
    } catch (error) {
      const tookMs = host.nowMs() - sinceMs;
      const restMs = health.failure !== undefined ? Infinity : tookMs < QUICK_FAILURE_MS ? 0 : REST_FACTOR * tookMs;
      this.#refusal = { promise: Promise.reject(error), untilMs: sinceMs + restMs };
      return this.#refusal.promise;
    }
  }

  #log(seals: boolean): void {
    const { memtable } = this;
    const { log } = this.#around;
    const group = this.#group;
    this.#group = undefined;
    try {
      this.#parts.health.throwIfFailed();
      if (seals) log.appendLast(memtable.bytes, this.#loggedBytes);
      else log.append(memtable.bytes, this.#loggedBytes);
    } catch (error) {
      this.#takeBack(error as RunfoldError);
      group?.reject(error);
      throw error;
    }
    this.#loggedBytes = seals ? 0 : memtable.bytes.length;
    if (seals) {
      this.memtable = this.#around.newMemtable(memtable.log + 1);
      this.#around.onSealed(memtable);
    }
    this.#around.onLogged();
    if (group !== undefined) this.#acknowledge(group);
  }

  /** Undoes the writes that did not reach the log, so that a caller who tries a delta again does not count it twice. */
  #takeBack(error: RunfoldError): void {
    // After any other failed write, the frame may be on the disk after all.
    if (error.action === 'write' && !isDiskFull(error)) this.#parts.health.report(error, true);
    const failed = this.memtable;
    if (failed.bytes.length === this.#loggedBytes) return;
    // A copy, because a snapshot may have seen those writes.
    this.memtable = this.#around.newMemtable(failed.log);
    this.memtable.appendRecords(failed.bytes, 0, this.#loggedBytes);
    failed.holders.release();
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
