import type { Folder } from '../fs/folder.js';
import { Bytes } from '../util/bytes.js';
import { BLOCK_BYTES, BlockReader } from './block.js';
import type { FilePool } from './file-pool.js';
import { StoredPage } from './format.js';
import { Page } from './page.js';
import { PageCache } from './page-cache.js';

/** What the trees of one store read through. Reads are synchronous and never hold two pages, so they share buffers. */
export class TreeIo {
  readonly cache: PageCache;
  readonly page = new Page();
  readonly target = Bytes.allocate(64);
  readonly reader = new BlockReader();
  readonly stored = new StoredPage(Bytes.allocate(2 * BLOCK_BYTES));
  /** Holds a decoded page that is not cached. */
  readonly decoded = Bytes.allocate(2 * BLOCK_BYTES);

  constructor(
    readonly files: FilePool,
    cacheBytes: number,
    /** The folder that the store holds. */
    readonly folder: Folder,
  ) {
    this.cache = new PageCache(cacheBytes);
  }
}
