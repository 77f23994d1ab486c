import type { Tag } from '../codec/record.js';
import type { OperandCheck } from '../codec/structure-writer.js';
import { isInert, isSmallAndInert } from '../codec/value.js';
import { RecordBuffer } from '../memtable/record-buffer.js';
import type { EmptyRanges } from '../read/empty-ranges.js';
import type { Activity } from '../status/activity.js';
import type { TaskRunner } from '../tasks/task-runner.js';
import { closed } from '../util/errors.js';
import type { MemtableWriter } from './memtable-writer.js';
import type { WriteController } from './write-controller.js';

/** The write path: a write is admitted, added to the memtable, logged at the end of the turn, and acknowledged. */
export class Writer {
  /** Set by `close`, which a getter may call in the middle of a write. */
  isClosed = false;
  /** The writes of one turn share these. */
  #logged: Promise<void> | undefined;
  #acknowledged = Promise.resolve();

  constructor(
    private readonly memtables: MemtableWriter,
    private readonly controller: WriteController,
    private readonly runner: TaskRunner,
    private readonly activity: Activity,
    private readonly empty: EmptyRanges,
    private readonly checkOperand: OperandCheck | undefined,
  ) {}

  write(tag: Tag, key: unknown, value: unknown): Promise<void> {
    if (this.controller.hasRoom && isInert(key) && isSmallAndInert(value) && this.empty.ranges.isEmpty) {
      this.empty.epoch++;
      this.memtables.memtable.add(tag, key, value, this.checkOperand);
      return this.#acknowledge();
    }
    // A getter may call any store, and making room may flush. Neither can reach a buffer that is this call's own.
    return this.writeBatch(RecordBuffer.take().add(tag, key, value, this.checkOperand));
  }

  /** Takes over the buffer. A batch is never split between memtables, so it lies within one frame of one log. */
  writeBatch(batch: RecordBuffer): Promise<void> {
    if (this.isClosed) throw closed('store');
    const outcome = batch.records === 0 ? Promise.resolve() : this.controller.admit(batch);
    if (outcome === undefined) {
      this.memtables.memtable.append(batch);
      this.empty.noteWrites(batch);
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
