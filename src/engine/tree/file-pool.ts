import { File, systemCode } from '../fs/file.js';
import type { Host } from '../fs/host.js';
import { DESCRIPTOR_SHARES } from '../fs/limits.js';
import { missingFile } from '../util/errors.js';

const MAX_SHARED_FILES = 4000;

interface Owner {
  readonly info: { readonly path: string };
}

const shared = new WeakMap<Host, FilePool>();

/** Keeps tree files open, up to a number. */
export class FilePool {
  /** In the order of their opening. */
  readonly #files = new Map<Owner, File>();

  constructor(
    private readonly host: Host,
    private readonly maxFiles: number,
  ) {}

  static sharedOn(host: Host): FilePool {
    const maxFiles = Math.min(host.descriptorLimit() * DESCRIPTOR_SHARES.reads, MAX_SHARED_FILES);
    const pool = shared.get(host) ?? new FilePool(host, maxFiles);
    shared.set(host, pool);
    return pool;
  }

  /** The owner's file, if it is open. It is good until the next `open`. */
  get(owner: Owner): File | undefined {
    return this.#files.get(owner);
  }

  close(owner: Owner): void {
    this.#files.get(owner)?.close();
    this.#files.delete(owner);
  }

  open(owner: Owner): File {
    if (this.#files.size >= this.maxFiles) this.close(this.#files.keys().next().value as Owner);
    try {
      const file = new File(this.host, owner.info.path, 'read');
      this.#files.set(owner, file);
      return file;
    } catch (error) {
      throw systemCode(error) === 'ENOENT' ? missingFile(owner.info.path) : error;
    }
  }
}
