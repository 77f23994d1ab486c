// Reads what a folder holds, without changing it, and also while another process writes there.

import { isBusy } from '../fs/busy.js';
import type { File } from '../fs/file.js';
import type { Folder } from '../fs/folder.js';
import { fileName, LOCK_NAME, numbersOf, parseName } from '../fs/names.js';
import type { Memtable } from '../memtable/memtable.js';
import type { MemtablePool } from '../memtable/memtable-pool.js';
import { Bytes } from '../util/bytes.js';
import { corruption, missingFile, RunfoldError } from '../util/errors.js';
import { isBefore, type LogPosition } from '../wal/format.js';
import { type LogContents, readLog } from '../wal/log-reader.js';
import { readManifest } from './manifest.js';

/** What systems put in a folder unasked, and what keeps an empty one in git. */
const HARMLESS_NAMES = ['.gitkeep', '.gitignore', 'lost+found', '.DS_Store', 'Thumbs.db', 'desktop.ini'];
/** A writer that commits just then makes a reader start again. */
const MAX_ATTEMPTS = 10_000;

export function notFound(folder: Folder): RunfoldError {
  return new RunfoldError('RUNFOLD_NOT_FOUND', `There is no store at ${folder.path}. Check the path.`);
}

/** What a folder holds. One with a store's data but no manifest is an error, so that it is never taken for empty. */
export function survey(folder: Folder): 'store' | 'nothing' | 'other files' {
  // A listing can miss both the old manifest and the new one while a writer swaps them.
  for (let attempt = 0; attempt < 3; attempt++) {
    const names = folder.list() ?? [];
    if (numbersOf('manifest', names).length > 0) return 'store';
    if (names.some((name) => holdsData(folder, name))) continue;
    const isOurs = (name: string): boolean => [LOCK_NAME, fileName('wal', 1), fileName('tmp', 1)].includes(name);
    return names.every((name) => isOurs(name) || HARMLESS_NAMES.includes(name)) ? 'nothing' : 'other files';
  }
  throw corruption(folder.pathOf('*.manifest'), 0, 'the manifest is missing');
}

/** False for what a creation that was cut short leaves behind. */
function holdsData(folder: Folder, name: string): boolean {
  if (name !== fileName('wal', 1)) return (parseName(name)?.kind ?? 'tmp') !== 'tmp';
  const file = folder.openIfThere(name, 'read');
  try {
    return file !== undefined && file.size() > 0;
  } finally {
    file?.close();
  }
}

export interface Log {
  readonly number: number;
  readonly bytes: Bytes;
  /** What an earlier reading found, if `bytes` are only those after it. */
  readonly from?: LogContents;
}

/** How far a log has been read, and its writes up to there. */
export interface Replayed {
  readonly contents: LogContents;
  readonly memtable: Memtable;
}

interface OpenLog {
  readonly number: number;
  readonly file: File;
  readonly size: number;
}

/** The newest manifest and its logs. While the manifest stays open, no writer removes a tree that it names. */
export class StoredState {
  /** Oldest first, from the manifest's first. */
  readonly #logs: readonly OpenLog[];

  private constructor(
    readonly folder: Folder,
    readonly manifest: ReturnType<typeof readManifest>,
    readonly names: readonly string[],
    private readonly lease: File,
    logs: readonly OpenLog[],
    /** The errors of the logs that were listed but would not open, by their names. */
    private readonly refusals: ReadonlyMap<string, unknown>,
  ) {
    this.#logs = logs;
  }

  static read(folder: Folder): StoredState {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      if (survey(folder) !== 'store') throw notFound(folder);
      const state = StoredState.#tryRead(folder);
      if (state !== undefined) return state;
    }
    throw new RunfoldError('RUNFOLD_LOCKED', `The newest manifest of ${folder.path} stays locked. Try again.`);
  }

  static #tryRead(folder: Folder): StoredState | undefined {
    const newestNow = (): number | undefined => numbersOf('manifest', folder.list() ?? []).at(-1);
    const newest = newestNow();
    // Windows lists a removed file for as long as anybody has it open, and refuses to open it again. So a refusal
    // counts only once the file is known to be needed.
    const refusals = new Map<string, unknown>();
    const open = (name: string): File | undefined => {
      try {
        return folder.openIfThere(name, 'read');
      } catch (error) {
        if (!isBusy(error)) throw error;
        refusals.set(name, error);
        return undefined;
      }
    };
    const lease = open(fileName('manifest', newest ?? 0));
    const logs: OpenLog[] = [];
    let state: StoredState | undefined;
    try {
      if (refusals.size > 0 && newestNow() === newest) throw [...refusals.values()][0];
      if (lease === undefined || !lease.tryLock(true)) return undefined;
      const names = folder.list() ?? [];
      // Newest first: a log that is measured after the next one is complete, so no mark can point past its end.
      for (const number of numbersOf('wal', names).reverse()) {
        const file = open(fileName('wal', number));
        if (file === undefined) continue;
        logs.unshift({ number, file, size: 0 });
        logs[0] = { number, file, size: file.size() };
      }
      // Files go only once a newer manifest is there. So if there is none yet, whatever is missing was lost.
      if (newestNow() !== newest) return undefined;
      const manifest = readManifest(folder, lease);
      const needed = logs.filter(({ number }) => number >= manifest.firstLog);
      state = new StoredState(folder, manifest, names, lease, needed, refusals);
      return state;
    } finally {
      for (const log of logs) if (state === undefined || !state.#logs.includes(log)) log.file.close();
      if (state === undefined) lease?.close();
    }
  }

  get manifestBytes(): number {
    return this.lease.size();
  }

  /** The number for a log that follows all that there are, or undefined if the first is alone and empty. */
  get logAfterRecovery(): number | undefined {
    const last = this.#logs.at(-1);
    return last === undefined || (last.number === this.manifest.firstLog && last.size === 0)
      ? undefined
      : last.number + 1;
  }

  /** The error for a file that the manifest names and the folder lacks. */
  get #missing(): RunfoldError | undefined {
    const present = new Set(this.names.map((name) => this.folder.pathOf(name)));
    const tree = this.manifest.version.trees.find(({ path }) => !present.has(path));
    return tree && missingFile(tree.path);
  }

  /** Each log, oldest first, read as it is asked for, with zeros for the sectors that the disk cannot give. */
  *logsToSalvage(): Generator<Log> {
    for (const { number, file, size } of this.#logs) yield { number, bytes: file.readSkippingBadSectors(size) };
  }

  *#logsAfter(earlier: ReadonlyMap<number, Replayed>): Generator<Log> {
    for (const { number, file, size } of this.#logs) {
      const from = earlier.get(number)?.contents;
      const length = Math.max(size - (from?.end ?? 0), 0);
      yield { number, bytes: file.read(from?.end ?? 0, length, Bytes.allocate(length)), from };
    }
  }

  /**
   * Passes on the longest unbroken run of frames in the logs. Returns an error if it ends before a place that had been
   * synced; otherwise, all that it leaves out is a torn tail.
   */
  replay(
    logs: Iterable<Log>,
    onFrame: (log: number, bytes: Bytes, start: number, end: number) => void,
    onEnd?: (log: number, contents: LogContents) => void,
  ): RunfoldError | undefined {
    const pathOf = (log: number): string => this.folder.pathOf(fileName('wal', log));
    let reached: LogPosition = { log: this.manifest.firstLog, offset: 0 };
    let synced: LogPosition = reached;
    this.#throwIfRefused(reached.log);
    if (this.#logs[0]?.number !== reached.log) return missingFile(pathOf(reached.log));
    for (const { number, bytes, from } of logs) {
      const follows = number === reached.log;
      const contents = readLog(
        bytes,
        this.manifest.salt,
        number,
        (start, end) => {
          if (follows && start < end) onFrame(number, bytes, start, end);
        },
        from,
      );
      if (follows) onEnd?.(number, contents);
      if (follows) reached = contents.complete ? { log: number + 1, offset: 0 } : { log: number, offset: contents.end };
      if (isBefore(synced, contents.synced)) synced = contents.synced;
    }
    this.#throwIfRefused(reached.log);
    if (!isBefore(reached, synced)) return undefined;
    return corruption(pathOf(reached.log), reached.offset, 'writes that were synced cannot be read');
  }

  #throwIfRefused(log: number): void {
    const refusal = this.refusals.get(fileName('wal', log));
    if (refusal !== undefined) throw refusal;
  }

  /** The writes in the logs of a store that must be whole, as one memtable for each log that has any. */
  replayAll(pool: MemtablePool): Memtable[] {
    return [...this.replayAfter(new Map(), pool).values()].map(({ memtable }) => memtable);
  }

  /** The same, but it reads only what is new since a `known` replay, and holds and adds to the memtables of that. */
  replayAfter(known: ReadonlyMap<number, Replayed>, pool: MemtablePool): Map<number, Replayed> {
    // A log that has shrunk was put back from a copy.
    const hasShrunk = this.#logs.some(({ number, size }) => size < (known.get(number)?.contents.end ?? 0));
    const earlier = hasShrunk ? new Map<number, Replayed>() : known;
    const memtables = new Map<number, Memtable>();
    const replayed = new Map<number, Replayed>();
    // Those change only once nothing can fail any more.
    const additions: (() => void)[] = [];
    const onFrame = (log: number, bytes: Bytes, start: number, end: number): void => {
      const memtable = earlier.get(log)?.memtable ?? memtables.get(log) ?? pool.create(log);
      const add = (): void => {
        memtable.appendRecords(bytes, start, end);
        memtable.absorb();
      };
      memtables.set(log, memtable);
      if (earlier.has(log)) additions.push(add);
      else add();
    };
    const onEnd = (log: number, contents: LogContents): void => {
      const memtable = earlier.get(log)?.memtable ?? memtables.get(log);
      if (memtable !== undefined) replayed.set(log, { contents, memtable });
    };
    const damage = this.#missing ?? this.replay(this.#logsAfter(earlier), onFrame, onEnd);
    this.closeLogs();
    if (damage !== undefined) throw damage;
    for (const add of additions) add();
    for (const log of replayed.keys()) earlier.get(log)?.memtable.refs.hold();
    return replayed;
  }

  closeLogs(): void {
    for (const { file } of this.#logs) file.close();
  }

  close(): void {
    this.closeLogs();
    this.lease.close();
  }
}
