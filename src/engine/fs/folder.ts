import { basename, dirname, join } from 'node:path';
import type { Steps } from '../util/steps.js';
import { attempt, File, folderLost, ioError, systemCode } from './file.js';
import type { Host, OpenMode } from './host.js';
import { LOCK_NAME } from './names.js';

/** On Windows, a virus scanner or indexer that is looking at a file makes it busy for a moment. */
const BUSY_CODES = ['EPERM', 'EBUSY', 'EACCES'];
/** A parent that may not be read, or that is on a file system which takes no syncs, was not changed by us. */
const NOT_OURS_CODES = ['EACCES', 'EINVAL', 'EROFS'];
const MAX_BUSY_WAIT_MS = 128;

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
    if (`${this.#identify(this.path)} ${this.#identify(this.pathOf(LOCK_NAME))}` !== this.claim) {
      throw folderLost(this.path);
    }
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
    return real ?? (dirname(this.path) === this.path ? this.path : join(this.parent.realPath(), basename(this.path)));
  }

  /** Makes the directory and any missing parents, durably. */
  *create(): Steps {
    if (dirname(this.path) === this.path) return;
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

  /** Never over anything that is there. */
  rename(from: string, to: string): void {
    if (this.#identify(this.pathOf(to)) !== undefined) {
      this.checkHeld();
      throw ioError('create', this.pathOf(to), Object.assign(new Error('EEXIST: it exists'), { code: 'EEXIST' }));
    }
    this.#whileBusy('rename', from, () => this.host.rename(this.pathOf(from), this.pathOf(to)));
  }

  /** Removes a file that nothing needs. One that will not go does no harm, and the next `open` tries again. */
  async discard(name: string): Promise<void> {
    try {
      this.checkHeld();
      // In the background, because freeing a large file's blocks takes tens of milliseconds.
      await this.host.removeLater(this.pathOf(name));
    } catch {
      this.remove(name);
    }
  }

  /** Removes a file at once, and says whether it is gone. */
  remove(name: string): boolean {
    try {
      this.#whileBusy('remove', name, () => this.host.remove(this.pathOf(name)));
      return true;
    } catch (error) {
      return systemCode(error) === 'ENOENT';
    }
  }

  #identify(path: string): string | undefined {
    try {
      return this.host.identify(path);
    } catch (cause) {
      if (['ENOENT', 'ENOTDIR'].includes(systemCode(cause) ?? '')) return undefined;
      throw ioError('identify', path, cause);
    }
  }

  #whileBusy(action: string, name: string, call: () => void): void {
    for (let waitMs = 1; ; waitMs *= 2) {
      this.checkHeld();
      try {
        call();
        return;
      } catch (cause) {
        const busy = BUSY_CODES.includes(systemCode(cause) ?? '');
        if (!busy || waitMs > MAX_BUSY_WAIT_MS) throw ioError(action, this.pathOf(name), cause);
        this.host.sleep(waitMs);
      }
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
