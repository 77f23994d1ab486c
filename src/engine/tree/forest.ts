import { Bytes } from '../codec/bytes.js';
import { missingFile } from '../errors.js';
import { File, systemCode } from '../fs/file.js';
import type { Host } from '../fs/host.js';
import { BLOCK_BYTES, BlockReader } from './block.js';
import { StoredPage, type TreeInfo } from './format.js';
import { PageCache } from './page-cache.js';
import { Tree } from './tree.js';

/** The trees that one thread reads, and what they share: a page cache, a pool of descriptors and scratch space. */
export class Forest {
  readonly cache: PageCache;
  readonly reader = new BlockReader();
  readonly stored = new StoredPage(Bytes.allocate(2 * BLOCK_BYTES));
  /** Holds a decoded page that is too large for the cache. */
  readonly outsize = Bytes.allocate(0);
  readonly #host: Host;
  readonly #maxOpenFiles: number;
  readonly #trees = new Map<string, Tree>();
  /** In the order of their opening. */
  readonly #files = new Map<Tree, File>();
  #lastId = 0;

  constructor(host: Host, cacheBytes: number, maxOpenFiles: number) {
    this.#host = host;
    this.cache = new PageCache(cacheBytes);
    this.#maxOpenFiles = maxOpenFiles;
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

  /** A tree's open file, good until the next call. */
  fileOf(tree: Tree): File {
    return this.#files.get(tree) ?? this.#open(tree);
  }

  /** Lets go of a tree that will not be read again. */
  forget(path: string): void {
    const tree = this.#trees.get(path);
    if (tree !== undefined) this.#closeFile(tree);
    this.#trees.delete(path);
  }

  close(): void {
    for (const path of this.#trees.keys()) this.forget(path);
  }

  #open(tree: Tree): File {
    if (this.#files.size >= this.#maxOpenFiles) this.#closeFile(this.#files.keys().next().value as Tree);
    try {
      const file = new File(this.#host, tree.info.path, 'read');
      this.#files.set(tree, file);
      return file;
    } catch (error) {
      throw systemCode(error) === 'ENOENT' ? missingFile(tree.info.path) : error;
    }
  }

  #closeFile(tree: Tree): void {
    this.#files.get(tree)?.close();
    this.#files.delete(tree);
  }
}
