import type { Folder } from '../fs/folder.js';
import { Bytes } from '../util/bytes.js';
import { BLOCK_BYTES, BlockReader } from './block.js';
import type { FilePool } from './file-pool.js';
import { StoredPage, type TreeInfo } from './format.js';
import { Page } from './page.js';
import { PageCache } from './page-cache.js';
import { Tree } from './tree.js';

/** The trees that one thread reads, and what they share: a page cache, a pool of descriptors and scratch space. */
export class TreeCache {
  readonly cache: PageCache;
  /** Reads are synchronous and never hold two pages, so one of each serves all its trees. */
  readonly page = new Page();
  readonly target = Bytes.allocate(64);
  readonly reader = new BlockReader();
  readonly stored = new StoredPage(Bytes.allocate(2 * BLOCK_BYTES));
  /** Holds a decoded page that is not cached. */
  readonly decoded = Bytes.allocate(2 * BLOCK_BYTES);
  readonly files: FilePool;
  /** The folder that its owner holds. */
  readonly folder: Folder;
  readonly #trees = new Map<string, Tree>();
  #lastId = 0;

  constructor(files: FilePool, cacheBytes: number, folder: Folder) {
    this.folder = folder;
    this.files = files;
    this.cache = new PageCache(cacheBytes);
  }

  /** Reads nothing yet. */
  tree(info: TreeInfo): Tree {
    let tree = this.#trees.get(info.path);
    if (tree === undefined) {
      tree = new Tree(this, info, ++this.#lastId);
      this.#trees.set(info.path, tree);
    }
    return tree;
  }

  /** Lets go of a tree that will not be read again. */
  forget(path: string): void {
    const tree = this.#trees.get(path);
    if (tree !== undefined) this.files.close(tree);
    this.#trees.delete(path);
  }

  close(): void {
    for (const path of this.#trees.keys()) this.forget(path);
  }
}
