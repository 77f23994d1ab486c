import { DELETE, expiryAfter, NEVER, type Tag } from '../codec/record.js';
import { isInert, isSmallAndInert } from '../codec/value.js';
import type { Claim } from '../config/write-options.js';
import { RecordBuffer } from '../memtable/record-buffer.js';
import type { ReadContext } from '../read/context.js';
import type { Activity } from '../status/activity.js';
import type { TaskRunner } from '../tasks/task-runner.js';
import { closed } from '../util/errors.js';
import type { IdClaims } from './id-claims.js';
import type { MemtableWriter } from './memtable-writer.js';
import type { WriteController } from './write-controller.js';

/** The write path: a write is admitted, added to the memtable, logged at the end of the turn, and acknowledged. */
export class Writer {
  /** Set by `close`, which a getter may call in the middle of a write. */
  isClosed = false;
  /** The time of a write that is still being admitted. A merge that makes room for it must keep what it may need. */
  admittingSince = NEVER;
  /** The writes of one turn share these. */
  #logged: Promise<void> | undefined;
  #acknowledged = Promise.resolve();

  constructor(
    private readonly memtables: MemtableWriter,
    private readonly controller: WriteController,
    private readonly runner: TaskRunner,
    private readonly activity: Activity,
    private readonly claims: IdClaims,
    private readonly reads: Pick<ReadContext, 'clock' | 'empty' | 'operator'>,
    /** The default time to live, in a store with expiry. */
    private readonly ttlMs: number | undefined,
  ) {}

  write(tag: Tag, key: unknown, value: unknown, ttlMs?: number): Promise<void> {
    const { empty, operator } = this.reads;
    const isPlain = this.ttlMs === undefined && empty.ranges.isEmpty;
    if (isPlain && this.controller.hasRoom && isInert(key) && isSmallAndInert(value)) {
      if (tag !== DELETE) empty.epoch++;
      this.memtables.memtable.add(tag, key, value, operator.operandRule);
      return this.#acknowledge();
    }
    // A getter may call any store, and making room may flush. Neither can reach a buffer that is this call's own.
    return this.writeBatch(RecordBuffer.take().add(tag, key, value, operator.operandRule, ttlMs));
  }

  /** Takes over the buffer. A batch is never split between memtables, so it lies within one frame of one log. */
  writeBatch(batch: RecordBuffer): Promise<void> {
    if (this.isClosed) throw closed('store');
    return this.#write(this.#timed(batch));
  }

  /** The same, unless a write has had the id before. Resolves with whether this one applied. */
  writeOnce(batch: RecordBuffer, claim: Claim): Promise<boolean> {
    if (this.isClosed) throw closed('store');
    const earlier = this.claims.earlier(claim);
    if (earlier !== undefined) {
      batch.recycle();
      return earlier.then(() => false);
    }
    const timed = this.#timed(batch);
    const { record, ttlMs } = claim;
    if (ttlMs !== undefined) record.setTimes(true, 0, expiryAfter(this.reads.clock.now(), ttlMs));
    timed.addRecord(record);
    const written = this.#write(timed);
    this.claims.note(claim, written);
    return written.then(() => true);
  }

  #timed(batch: RecordBuffer): RecordBuffer {
    return this.ttlMs === undefined ? batch : batch.stamped(this.reads.clock.now(), this.ttlMs);
  }

  #write(batch: RecordBuffer): Promise<void> {
    this.admittingSince = batch.first;
    const outcome = batch.records === 0 ? Promise.resolve() : this.controller.admit(batch);
    this.admittingSince = NEVER;
    if (outcome === undefined) {
      this.memtables.memtable.append(batch);
      this.reads.empty.noteWrites(batch);
    }
    batch.recycle();
    return outcome ?? this.#acknowledge();
  }

  #acknowledge(): Promise<void> {
    const logged = this.memtables.logged();
    if (logged !== this.#logged) {
      this.activity.note();
      this.#logged = logged;
      this.#acknowledged = logged.then(this.#afterLogging);
    }
    return this.#acknowledged;
  }

  readonly #afterLogging = (): Promise<void> | undefined => {
    this.runner.expectFlushOf(this.memtables.memtable.writtenBytes);
    return this.controller.pace();
  };
}
