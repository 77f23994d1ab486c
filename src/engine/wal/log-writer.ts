import { checksum } from '../codec/checksum.js';
import { type File, isDiskFull } from '../fs/file.js';
import type { Folder } from '../fs/folder.js';
import { fileName, numbersOf } from '../fs/names.js';
import type { Bytes } from '../util/bytes.js';
import { SharedCall } from '../util/shared-call.js';
import { runLater, runNow, type Steps } from '../util/steps.js';
import { COMMIT, encodeMark, LAST, type LogPosition, placeTrailer, seedOf, TRAILER_BYTES } from './format.js';
import { readLog } from './log-reader.js';

/** Some records, which run from `start` to the end of `bytes`. */
export interface Part {
  readonly bytes: Bytes;
  readonly start: number;
}

class LogFile {
  readonly seed: number;
  /** The CRC of the last frame. */
  sum = 0;
  /** Writes go here rather than to the end of the file, so what a failed write left is overwritten. */
  offset = 0;
  hasUnsyncedFrames = false;

  constructor(
    readonly file: File,
    readonly number: number,
    salt: number,
  ) {
    this.seed = seedOf(salt, number);
  }
}

/** Writes a store's logs, one a memtable, and syncs them for everybody who is waiting at once. */
export class LogWriter {
  /** Those that no manifest has made needless yet, oldest first. The last is being written. */
  readonly #logs: LogFile[] = [];
  /** The next log, if it was made and the current one could then not be completed. */
  #next: File | undefined;
  /** Those that are needless, but that a sync under way may be using. */
  readonly #retired: LogFile[] = [];
  #hasUnsyncedName = false;
  #syncFailure: unknown;
  readonly #syncs = new SharedCall(() => runLater(this.#sync()).finally(() => this.#closeRetired()));

  /** It writes nothing until `begin` or `resume`. */
  constructor(
    private readonly folder: Folder,
    private readonly salt: number,
  ) {}

  /** Log `number` exists durably, and is empty. */
  begin(number: number): void {
    this.#logs.push(new LogFile(this.folder.open(fileName('wal', number), 'write'), number, this.salt));
  }

  /** Carries on after the last sound frame of the logs from `first` on, for when there is no room to flush them. */
  async resume(first: number): Promise<void> {
    const folder = this.folder;
    for (let number = first; this.#mend(number); ) number++;
    const afterTorn = numbersOf('wal', folder.list() ?? []).filter((number) => number > this.current);
    await runLater(folder.clear(afterTorn.map((number) => fileName('wal', number))));
    this.#hasUnsyncedName = true;
    return this.sync();
  }

  /** Takes over a log, and wipes its torn tail. Returns whether it is complete. */
  #mend(number: number): boolean {
    const name = fileName('wal', number);
    const file = this.folder.openIfThere(name, 'write') ?? this.folder.open(name, 'create');
    const log = new LogFile(file, number, this.salt);
    this.#logs.push(log);
    const bytes = file.readAll();
    const { end, sum, complete } = readLog(bytes, this.salt, number, () => {});
    bytes.array.fill(0, end);
    // The sound frames are written again too, because after a failed sync they can be read and yet not be on the disk.
    file.write(0, bytes, 0, bytes.length);
    Object.assign(log, { sum, offset: end, hasUnsyncedFrames: true });
    return complete;
  }

  /** The number of the log that is being written. */
  get current(): number {
    return this.#current.number;
  }

  get #current(): LogFile {
    return this.#logs[this.#logs.length - 1];
  }

  /**
   * Writes some parts, one at least, as one frame. The last completes the log and begins the next. After a
   * throw the log is as it was.
   */
  append(parts: readonly Part[], isLast: boolean): void {
    if (!isLast) {
      this.#writeFrame(parts, COMMIT);
      return;
    }
    const number = this.#current.number + 1;
    this.#next ??= this.folder.open(fileName('wal', number), 'create');
    this.#writeFrame(parts, LAST);
    this.#logs.push(new LogFile(this.#next, number, this.salt));
    this.#next = undefined;
    this.#hasUnsyncedName = true;
  }

  /** Resolves when every frame written before the call is on the disk. After one failure, it always fails. */
  sync(): Promise<void> {
    return this.#syncs.run();
  }

  /** Like `sync`, before returning. Returns false, having done nothing, while another sync is under way. */
  syncNow(): boolean {
    if (!this.#syncs.running) runNow(this.#sync());
    return !this.#syncs.running;
  }

  /** Lets go of the logs below `number`, whose records a durable manifest now holds. */
  retireBelow(number: number): void {
    while (this.#logs[0]?.number < number) this.#retired.push(this.#logs.shift() as LogFile);
    if (!this.#syncs.running) this.#closeRetired();
  }

  async close(): Promise<void> {
    await this.#syncs.settled();
    this.#next?.close();
    this.#retired.push(...this.#logs);
    this.#closeRetired();
  }

  #writeFrame(parts: readonly Part[], tag: number): void {
    const log = this.#current;
    let [offset, sum] = [log.offset, (log.seed ^ log.sum) >>> 0];
    for (let index = 0; index < parts.length; index++) {
      const { bytes, start } = parts[index];
      const hasTrailer = index === parts.length - 1;
      // The trailer borrows the arena's free space, so the frame is one write with no copy.
      sum = hasTrailer ? placeTrailer(bytes, start, tag, sum) : checksum(bytes, start, bytes.length, sum);
      const end = bytes.length + (hasTrailer ? TRAILER_BYTES : 0);
      log.file.write(offset, bytes, start, end);
      offset += end - start;
    }
    log.offset = offset;
    log.sum = sum;
    log.hasUnsyncedFrames = true;
  }

  *#sync(): Steps {
    if (this.#syncFailure !== undefined) throw this.#syncFailure;
    try {
      yield* this.#syncFrames();
    } catch (error) {
      this.#syncFailure = error;
      throw error;
    }
  }

  *#syncFrames(): Steps {
    const unsynced = this.#logs.filter((log) => log.hasUnsyncedFrames);
    const last = unsynced.at(-1);
    if (last === undefined) return;
    const reached = { log: last.number, offset: last.offset };
    const syncsNames = this.#hasUnsyncedName;
    this.#hasUnsyncedName = false;
    for (const log of unsynced) log.hasUnsyncedFrames = false;
    for (const log of unsynced) yield log.file.sync();
    if (syncsNames) yield* this.folder.sync();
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
