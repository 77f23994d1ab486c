import { Bytes } from '../util/bytes.js';
import { corruption, messageOf, RunfoldError } from '../util/errors.js';
import type { Wait } from '../util/steps.js';
import type { Host, OpenMode } from './host.js';

/** Node takes lengths as 32-bit integers. */
const MAX_CALL_BYTES = 1 << 30;
const SECTOR_BYTES = 4096;
/** How a file system says that it has no way to sync a directory. Windows says EPERM to those who may not write to it. */
const NO_DIRECTORY_SYNC_CODES = ['EINVAL', 'ENOTSUP', 'EISDIR', 'EBADF', 'EPERM'];

/** The system's code behind an error, such as ENOENT. */
export function systemCode(error: unknown): string | undefined {
  return ((error instanceof RunfoldError ? error.cause : error) as NodeJS.ErrnoException | undefined)?.code;
}

export function isDiskFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(systemCode(error) ?? '');
}

/** After a failed sync the system may have dropped the data and will not say so again, so it is never retried. */
export function isSyncFailure(error: unknown): boolean {
  return error instanceof RunfoldError && error.action === 'sync';
}

export function folderLost(folder: string): RunfoldError {
  const message =
    `${folder} was removed, moved or replaced while a store was open there, or its LOCK file was. ` +
    'Nothing more is written. Close the store, and open it where it is now.';
  return new RunfoldError('RUNFOLD_IO', message, { file: folder, action: 'hold' });
}

export function isFolderLost(error: unknown): boolean {
  return error instanceof RunfoldError && error.action === 'hold';
}

export function ioError(action: string, file: string, cause: unknown): RunfoldError {
  if (cause instanceof RunfoldError) return cause;
  const advice = isDiskFull(cause) ? ' Free some space on the disk.' : '';
  return new RunfoldError('RUNFOLD_IO', `Could not ${action} ${file}: ${messageOf(cause)}.${advice}`, {
    file,
    action,
    cause,
  });
}

export function attempt<T>(action: string, file: string, call: () => T): T {
  try {
    return call();
  } catch (cause) {
    throw ioError(action, file, cause);
  }
}

function isReadable(read: () => void): boolean {
  try {
    read();
    return true;
  } catch (error) {
    if (systemCode(error) === 'EIO') return false;
    throw error;
  }
}

/** An open file. Reads and writes are whole, and failures are RunfoldErrors that name it. */
export class File {
  readonly #descriptor: number;
  #open = true;

  constructor(
    private readonly host: Host,
    readonly path: string,
    private readonly mode: OpenMode,
  ) {
    this.#descriptor = attempt('open', path, () => host.open(path, mode));
  }

  size(): number {
    return attempt('measure', this.path, () => this.host.size(this.#descriptor));
  }

  truncate(length: number): void {
    attempt('shorten', this.path, () => this.host.truncate(this.#descriptor, length));
  }

  identify(): string {
    return attempt('identify', this.path, () => this.host.identify(this.#descriptor));
  }

  /** Fills `into` with `length` bytes from `position`. A file that ends sooner is damaged. */
  read(position: number, length: number, into: Bytes): Bytes {
    into.length = 0;
    into.reserve(length);
    while (into.length < length) {
      const done = into.length;
      try {
        const wanted = Math.min(length - done, MAX_CALL_BYTES);
        into.length += this.host.read(this.#descriptor, into.array, done, wanted, position + done);
      } catch (cause) {
        throw ioError('read', this.path, cause);
      }
      if (into.length === done) throw corruption(this.path, position + done, 'the file is cut short');
    }
    return into;
  }

  readAll(): Bytes {
    const size = this.size();
    return this.read(0, size, Bytes.allocate(size));
  }

  /** Reads the first `size` bytes, with zeros for the sectors that the disk cannot give. */
  readSkippingBadSectors(size: number): Bytes {
    const whole = Bytes.allocate(size);
    const sector = Bytes.allocate(SECTOR_BYTES);
    if (isReadable(() => this.read(0, size, whole))) return whole;
    while (whole.length < size) {
      const length = Math.min(size - whole.length, SECTOR_BYTES);
      if (!isReadable(() => this.read(whole.length, length, sector))) sector.array.fill(0);
      whole.append(sector, 0, length);
    }
    return whole;
  }

  write(position: number, from: Bytes, start: number, end: number): void {
    try {
      for (let at = start; at < end; ) {
        at += this.host.write(
          this.#descriptor,
          from.array,
          at,
          Math.min(end - at, MAX_CALL_BYTES),
          position + at - start,
        );
      }
    } catch (cause) {
      throw ioError('write', this.path, cause);
    }
  }

  sync(): Wait {
    const fail = (cause: unknown): void => {
      if (this.mode === 'directory' && NO_DIRECTORY_SYNC_CODES.includes(systemCode(cause) ?? '')) return;
      throw ioError('sync', this.path, cause);
    };
    return {
      now: () => {
        try {
          this.host.sync(this.#descriptor);
        } catch (cause) {
          fail(cause);
        }
      },
      later: () => this.host.syncLater(this.#descriptor).catch(fail),
    };
  }

  tryLock(shared: boolean): boolean {
    return attempt('lock', this.path, () => this.host.tryLock(this.#descriptor, shared));
  }

  close(): void {
    if (!this.#open) return;
    this.#open = false;
    try {
      this.host.close(this.#descriptor);
    } catch {
      // The descriptor is gone either way, and whatever had to be durable was synced before.
    }
  }
}
