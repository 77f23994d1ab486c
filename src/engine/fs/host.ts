export type OpenMode = 'read' | 'write' | 'create' | 'lock' | 'directory';

/**
 * All that the engine asks of the outside world. Calls are as raw as the system's: they may read or write less than
 * asked, and throw errors with a `code`. Tests put a disk that crashes, and a clock that they steer, behind this.
 */
export interface Host {
  /** `create` makes a file that must not exist; `lock` makes it if needed and leaves it as it is; the others need it to exist. */
  open(path: string, mode: OpenMode): number;
  close(descriptor: number): void;
  read(descriptor: number, into: Uint8Array, start: number, length: number, position: number): number;
  write(descriptor: number, from: Uint8Array, start: number, length: number, position: number): number;
  size(descriptor: number): number;
  truncate(descriptor: number, length: number): void;
  /** What tells an open file, or whatever is at a path, from every other that exists. */
  identify(file: number | string): string;
  /** Of the disk that a path is on. */
  space(path: string): { freeBytes: number; totalBytes: number };
  /** Makes a file's bytes, or a directory's entries, survive a power cut. */
  sync(descriptor: number): void;
  syncLater(descriptor: number): Promise<void>;
  /** Takes a lock that lasts until the descriptor is closed or its process ends. */
  tryLock(descriptor: number, shared: boolean): boolean;
  list(directory: string): string[];
  makeDirectory(path: string): void;
  removeDirectory(path: string): void;
  realPath(path: string): string;
  rename(from: string, to: string): void;
  remove(path: string): void;
  /** Like `remove`, but the slow part, which is freeing the file's blocks, is done in the background. */
  removeLater(path: string): Promise<void>;
  /** How many descriptors the whole process may have open. */
  descriptorLimit(): number;

  nowMs(): number;
  sleep(ms: number): void;
  /** Calls back later, and returns a way to cancel. The wait keeps the process alive only if asked to. */
  after(ms: number, keepAlive: boolean, callback: () => void): () => void;
}
