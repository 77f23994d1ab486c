import type { Folder } from '../fs/folder.js';
import type { FilePool } from './file-pool.js';
import { Searcher } from './searcher.js';

/** What the trees of one store read through. Reads are synchronous and never hold two pages, so they share it. */
export class TreeIo {
  #searcher: Searcher | undefined;

  constructor(
    readonly files: FilePool,
    private readonly cacheBytes: number,
    /** The folder that the store holds. */
    readonly folder: Folder,
  ) {}

  /** It is made for the first search, so a store that is only written has no cache. */
  get searcher(): Searcher {
    this.#searcher ??= new Searcher(this.cacheBytes);
    return this.#searcher;
  }

  get cacheCounts(): Searcher['cacheCounts'] {
    return this.#searcher?.cacheCounts ?? { cacheHits: 0, cacheMisses: 0 };
  }

  close(): void {
    this.#searcher?.close();
    this.#searcher = undefined;
  }
}
