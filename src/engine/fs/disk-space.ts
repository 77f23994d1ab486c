// Giving space back takes space: a delete goes to the log, and a tree goes only once a manifest says so. So a store
// keeps a reserve, as the contents of its lock file, and lends it only to work that frees space. On a disk that is
// small or nearly full it also keeps that work small, by smaller memtables and trees.

import { randomFillSync } from 'node:crypto';
import { Bytes } from '../util/bytes.js';
import { ioError } from './file.js';
import type { Lock } from './lock.js';

const KIB = 1024;
/** The least reserve has room for some pages of deletes, and for a few manifests. */
const LEAST = { bytes: 32 * KIB, manifests: 4 };
/** Once the disk is nearly full, the reserve also has room for a merge: a share of the disk, up to a limit. */
const FOR_MERGES = { diskShare: 1 / 8, maxBytes: 64 * KIB * KIB, whenFreeIsUnder: 4 };
const MEMTABLE = { freeShare: 1 / 8, minBytes: 32 * KIB };
const TREE_DISK_SHARE = 1 / 128;
const CHUNK_BYTES = 64 * KIB;
/** A file grows by whole blocks, which are seldom larger. */
const BLOCK_BYTES = 4 * KIB;

/** Who borrows from the reserve. Each must leave enough for those after it. */
export type Borrower = 'puts and deletes' | 'deletes' | 'trees' | 'range deletes' | 'manifests';

export class DiskSpace {
  /** The largest memtable that there would be room to flush, and the largest tree that there would be room to merge. */
  maxMemtableBytes = Infinity;
  maxTreeBytes = Infinity;
  /** Whether a loan has left the reserve so low that space must be given back before the next write. */
  isOwed = false;
  /** Whether a write has been refused, or is about to be, since the disk was last seen to have room. */
  isFull = false;
  isNearlyFull = false;
  #held: number;
  #least = 0;
  #wanted = 0;

  constructor(private readonly lock: Lock) {
    this.#held = lock.file.size();
  }

  /** Whether the reserve should be filled before anything else takes the room. An empty store keeps none. */
  get isShort(): boolean {
    return this.#held < this.#wanted || this.#wanted === 0;
  }

  /** Throws as a full disk does, unless the reserve has room for deletes. For writes that do not go through the log. */
  insist(): void {
    const cause = Object.assign(new Error('ENOSPC: no room would be left to delete rows'), { code: 'ENOSPC' });
    if (this.#held < this.#least) throw ioError('write', this.lock.file.path, cause);
  }

  /** Whether deletes have used so much that it is time to give the space back. */
  get isLow(): boolean {
    return this.#held < this.#floorFor('puts and deletes');
  }

  /** Looks at the disk, and fills or trims the reserve to suit. It is only a precaution, so it never throws. */
  measure(storeBytes: number, manifestBytes: number): void {
    const { host, path } = this.lock.folder;
    let space = { freeBytes: Infinity, totalBytes: Infinity };
    try {
      const measured = host.space(path);
      if (measured.totalBytes > 0) space = measured;
    } catch {
      // Some file systems do not say.
    }
    const room = space.freeBytes + this.#held;
    const most = Math.min(space.totalBytes * FOR_MERGES.diskShare, FOR_MERGES.maxBytes);
    // It takes half of the room at most, but what it once had it wants back.
    const share = Math.max(room / 2, this.#held, this.#wanted);
    this.isNearlyFull = room < FOR_MERGES.whenFreeIsUnder * most;
    const forMerges = this.isNearlyFull ? Math.min(most, storeBytes) : 0;
    this.#least = storeBytes === 0 ? 0 : LEAST.bytes + LEAST.manifests * manifestBytes;
    const wanted = Math.max(this.#least, Math.min(this.#least + forMerges, share));
    this.#wanted = Math.ceil(wanted / BLOCK_BYTES) * BLOCK_BYTES;
    this.#resize(this.#wanted);
    const freeBytes = room - this.#held;
    this.isFull = freeBytes < this.#least || (this.isFull && freeBytes < this.#wanted);
    this.maxMemtableBytes = Math.max(freeBytes * MEMTABLE.freeShare, MEMTABLE.minBytes);
    this.maxTreeBytes = space.totalBytes * TREE_DISK_SHARE;
  }

  /** Frees room for `bytes` more in a file, if the reserve can spare them all. */
  lend(borrower: Borrower, bytes: number): boolean {
    const left = this.#held - (Math.ceil(bytes / BLOCK_BYTES) || 1) * BLOCK_BYTES;
    if (left < this.#floorFor(borrower)) return false;
    this.#resize(left);
    this.isOwed = this.isLow;
    return this.#held === left;
  }

  /** Frees all that the reserve can spare, or takes back what it cannot. */
  lendAll(borrower: Borrower): void {
    this.#resize(Math.ceil(this.#floorFor(borrower) / BLOCK_BYTES) * BLOCK_BYTES);
  }

  #floorFor(borrower: Borrower): number {
    return {
      'puts and deletes': (this.#wanted * 3) / 4,
      deletes: this.#wanted / 2,
      trees: this.#least / 2,
      'range deletes': this.#least / 4,
      manifests: 0,
    }[borrower];
  }

  #resize(bytes: number): void {
    const { file } = this.lock;
    if (bytes === this.#held) return;
    try {
      try {
        if (bytes < this.#held) file.truncate(bytes);
        else this.#fill(bytes);
      } finally {
        this.#held = file.size();
      }
    } catch {
      // It keeps what it got, and the next measuring tries again.
    }
  }

  #fill(bytes: number): void {
    const chunk = Bytes.allocate(Math.min(bytes - this.#held, CHUNK_BYTES));
    // Zeros take no room on a file system that compresses.
    randomFillSync(chunk.array);
    for (let at = this.#held; at < bytes; at += chunk.capacity) {
      this.lock.file.write(at, chunk, 0, Math.min(bytes - at, chunk.capacity));
    }
  }
}
