import type { Bytes } from '../codec/bytes.js';
import { type File, isDiskFull } from '../fs/file.js';
import type { Folder } from '../fs/folder.js';
import { fileName } from '../fs/names.js';
import { SharedCall } from '../fs/shared-call.js';
import { runLater, type Steps } from '../fs/steps.js';
import { COMMIT, encodeMark, LAST, type LogPosition, placeTrailer, seedOf, TRAILER_BYTES } from './format.js';

class LogFile {
  readonly number: number;
  readonly file: File;
  readonly seed: number;
  /** The CRC of the last frame. */
  sum = 0;
  /** Writes go here rather than to the end of the file, so what a failed write left is overwritten. */
  offset = 0;
  hasUnsyncedFrames = false;

  constructor(file: File, number: number, salt: number) {
    this.file = file;
    this.number = number;
    this.seed = seedOf(salt, number);
  }
}

/** Writes a store's logs, one a memtable, and syncs them for everybody who is waiting at once. */
export class LogWriter {
  readonly #folder: Folder;
  readonly #salt: number;
  /** Those that no manifest has made needless yet, oldest first. The last is being written. */
  readonly #logs: LogFile[];
  /** Those that are needless, but that a sync under way may be using. */
  readonly #retired: LogFile[] = [];
  #hasUnsyncedName = false;
  #syncFailure: unknown;
  readonly #syncs = new SharedCall(async () => {
    if (this.#syncFailure !== undefined) throw this.#syncFailure;
    try {
      await runLater(this.#sync());
    } catch (error) {
      this.#syncFailure = error;
      throw error;
    } finally {
      this.#closeRetired();
    }
  });

  /** Log `number` exists durably, and is empty. */
  constructor(folder: Folder, salt: number, number: number) {
    this.#folder = folder;
    this.#salt = salt;
    this.#logs = [new LogFile(folder.open(fileName('wal', number), 'write'), number, salt)];
  }

  get count(): number {
    return this.#logs.length;
  }

  get #current(): LogFile {
    return this.#logs[this.#logs.length - 1];
  }

  /** Writes what an arena holds from `start` on as one frame. After a throw the log is as it was. */
  append(arena: Bytes, start: number): void {
    this.#writeFrame(arena, start, COMMIT);
  }

  /** Like `append`, but completes the log and begins the next. */
  appendLast(arena: Bytes, start: number): void {
    const number = this.#current.number + 1;
    const file = this.#folder.open(fileName('wal', number), 'create');
    try {
      this.#writeFrame(arena, start, LAST);
    } catch (error) {
      file.close();
      throw error;
    }
    this.#logs.push(new LogFile(file, number, this.#salt));
    this.#hasUnsyncedName = true;
  }

  /** Resolves when every frame written before the call is on the disk. After one failure, it always fails. */
  sync(): Promise<void> {
    return this.#syncs.run();
  }

  /** Lets go of the logs below `number`, whose records a durable manifest now holds. */
  retireBelow(number: number): void {
    while (this.#logs[0].number < number) this.#retired.push(this.#logs.shift() as LogFile);
    if (!this.#syncs.running) this.#closeRetired();
  }

  async close(): Promise<void> {
    await this.#syncs.settled();
    this.#retired.push(...this.#logs);
    this.#closeRetired();
  }

  #writeFrame(arena: Bytes, start: number, tag: number): void {
    const log = this.#current;
    // The trailer borrows the arena's free space, so the frame is one write with no copy.
    const sum = placeTrailer(arena, start, tag, (log.seed ^ log.sum) >>> 0);
    log.file.write(log.offset, arena, start, arena.length + TRAILER_BYTES);
    log.offset += arena.length + TRAILER_BYTES - start;
    log.sum = sum;
    log.hasUnsyncedFrames = true;
  }

  *#sync(): Steps {
    const unsynced = this.#logs.filter((log) => log.hasUnsyncedFrames);
    const last = unsynced.at(-1);
    if (last === undefined) return;
    const reached = { log: last.number, offset: last.offset };
    const syncsNames = this.#hasUnsyncedName;
    this.#hasUnsyncedName = false;
    for (const log of unsynced) log.hasUnsyncedFrames = false;
    for (const log of unsynced) yield log.file.sync();
    if (syncsNames) yield* this.#folder.sync();
    this.#mark(reached);
  }

  #mark(reached: LogPosition): void {
    const log = this.#current;
    // Without a log that they refer to, marks would only make a closed store look as if it needed recovery.
    if (reached.log < this.#logs[0].number) return;
    const mark = encodeMark(reached, log.seed, log.offset);
    try {
      log.file.write(log.offset, mark, 0, mark.length);
      log.offset += mark.length;
    } catch (error) {
      // The frames are safe without it, and the next mark will speak for them too.
      if (!isDiskFull(error)) throw error;
    }
  }

  #closeRetired(): void {
    for (const log of this.#retired.splice(0)) log.file.close();
  }
}
