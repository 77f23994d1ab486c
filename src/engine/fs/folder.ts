import { basename, dirname, join } from 'node:path';
import { runLater, runNow, type Steps } from '../util/steps.js';
import { BUSY_WAIT_MS, pausesWhileBusy } from './busy.js';
import { attempt, File, folderLost, ioError, systemCode } from './file.js';
import type { Host, OpenMode } from './host.js';
import { LOCK_NAME } from './names.js';

/** A parent that may not be read, or that is on a read-only file system, was not changed by us. */
const NOT_OURS_CODES = ['EACCES', 'EPERM', 'EBUSY', 'EROFS'];

/**
 * A directory, which need not exist yet. Node reaches files only by path, and a path can come to lead to another
 * directory. So one that has a `claim` checks it before each change to its names. Writes to open files need no check.
 */
export class Folder {
  constructor(
    readonly host: Host,
    readonly path: string,
    /** Which directory and which lock file were at the path when it was locked. It is text, so that a task can carry it. */
    readonly claim?: string,
  ) {}

  /** The same folder, with the claim of whoever has locked it. */
  heldBy(lock: File): Folder {
    const held = new Folder(this.host, this.path, `${this.#identify(this.path)} ${lock.identify()}`);
    held.checkHeld();
    return held;
  }

  checkHeld(): void {
    if (this.claim === undefined) return;
    if (`${this.#identify(this.path)} ${this.identify(LOCK_NAME)}` !== this.claim) {
      throw folderLost(this.path);
    }
  }

  /** On Windows even a root can be missing, so every walk up the parents has to stop here. */
  get isRoot(): boolean {
    return dirname(this.path) === this.path;
  }

  get parent(): Folder {
    return new Folder(this.host, dirname(this.path));
  }

  pathOf(name: string): string {
    return join(this.path, name);
  }

  open(name: string, mode: OpenMode): File {
    if (mode !== 'read') this.checkHeld();
    const file = new File(this.host, this.pathOf(name), mode);
    if (mode === 'create') this.#checkCreated(file);
    return file;
  }

  /** Node cannot create a file relative to an open directory, so the folder may have been replaced since the check. */
  #checkCreated(file: File): void {
    try {
      this.checkHeld();
    } catch (error) {
      try {
        if (this.#identify(file.path) === file.identify()) this.host.remove(file.path);
      } catch {
        // An empty file does no harm, and the next `open` there removes it.
      }
      file.close();
      throw error;
    }
  }

  openDirectory(): File {
    this.checkHeld();
    return new File(this.host, this.path, 'directory');
  }

  /** Like `open`, for a file that another process may have removed since it was listed. */
  openIfThere(name: string, mode: OpenMode): File | undefined {
    return unlessMissing(() => this.open(name, mode));
  }

  /** The names in it, or undefined if it does not exist. */
  list(): string[] | undefined {
    return unlessMissing(() => attempt('list', this.path, () => this.host.list(this.path)));
  }

  /** Its path with every link followed, as far as the path exists. */
  realPath(): string {
    const real = unlessMissing(() => attempt('resolve', this.path, () => this.host.realPath(this.path)));
    return real ?? (this.isRoot ? this.path : join(this.parent.realPath(), basename(this.path)));
  }

  /** Makes the directory and any missing parents, durably. */
  *create(): Steps {
    if (this.isRoot) return;
    if (this.list() === undefined) {
      yield* this.parent.create();
      try {
        this.host.makeDirectory(this.path);
      } catch (cause) {
        if (systemCode(cause) !== 'EEXIST') throw ioError('create', this.path, cause);
      }
    }
    try {
      // Also for a directory that was there: whoever made it may not have got this far.
      yield* this.parent.sync();
    } catch (error) {
      if (!NOT_OURS_CODES.includes(systemCode(error) ?? '')) throw error;
    }
  }

  /** Makes the names in it survive a power cut. */
  *sync(): Steps {
    const directory = this.openDirectory();
    try {
      yield directory.sync();
    } finally {
      directory.close();
    }
  }

  /** What tells the file of that name from every other, or undefined if there is none. */
  identify(name: string): string | undefined {
    return this.#identify(this.pathOf(name));
  }

  /** Never over anything that is there. */
  rename(from: string, to: string): void {
    const isTaken = this.identify(to) !== undefined;
    this.checkHeld();
    if (isTaken) {
      throw ioError('create', this.pathOf(to), Object.assign(new Error('EEXIST: it exists'), { code: 'EEXIST' }));
    }
    attempt('rename', this.pathOf(from), () => this.host.rename(this.pathOf(from), this.pathOf(to)));
  }

  /** Makes a call again for as long as it finds something busy, up to a limit. */
  *whileBusy(limitMs: number, call: () => void): Steps {
    for (const ms of pausesWhileBusy(limitMs, call)) {
      yield {
        now: () => this.host.sleep(ms),
        later: () => new Promise((resolve) => this.host.after(ms, true, resolve)),
      };
    }
  }

  /** Removes a file that nothing needs, and says whether it is gone. One that will not go does no harm. */
  async discard(name: string): Promise<boolean> {
    try {
      this.checkHeld();
      // In the background, because freeing a large file's blocks takes tens of milliseconds.
      await this.host.removeLater(this.pathOf(name));
      return true;
    } catch {
      return runLater(this.#tryRemove(name));
    }
  }

  /** Like `discard`, before returning. */
  remove(name: string): boolean {
    return runNow(this.#tryRemove(name));
  }

  /**
   * Removes files whose names are needed again, in order. On Windows a name stays taken until the last process has
   * closed the file, so it waits for that too. `lock` is closed before the wait, because it may be one of the files.
   */
  *clear(names: readonly string[], lock?: File): Steps {
    for (const name of names) yield* this.whileBusy(BUSY_WAIT_MS.needed, () => this.#unlink(name));
    lock?.close();
    try {
      yield* this.whileBusy(BUSY_WAIT_MS.needed, () => {
        for (const name of names) this.openIfThere(name, 'read')?.close();
      });
    } catch {
      // They are removed. Whoever needs a name before it is free hears of it then.
    }
  }

  /** Removes the directory itself, unless it holds anything or is in use. */
  *removeIfEmpty(): Steps {
    try {
      yield* this.whileBusy(BUSY_WAIT_MS.optional, () => this.host.removeDirectory(this.path));
    } catch {
      // It holds other files too, or is a mount point.
    }
  }

  *#tryRemove(name: string): Steps<boolean> {
    try {
      yield* this.whileBusy(BUSY_WAIT_MS.optional, () => this.#unlink(name));
      return true;
    } catch {
      return false;
    }
  }

  #unlink(name: string): void {
    this.checkHeld();
    unlessMissing(() => attempt('remove', this.pathOf(name), () => this.host.remove(this.pathOf(name))));
  }

  #identify(path: string): string | undefined {
    try {
      return this.host.identify(path);
    } catch (cause) {
      if (['ENOENT', 'ENOTDIR'].includes(systemCode(cause) ?? '')) return undefined;
      throw ioError('identify', path, cause);
    }
  }
}

function unlessMissing<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}
