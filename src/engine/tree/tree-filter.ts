import { blockMayHold, blockStart, FILTER_BLOCK_BYTES, FILTER_PAGE_BYTES } from '../codec/filter.js';
import { type Footer, PAGE_HEADER_BYTES } from './format.js';
import { LINK_BYTES, type Page } from './page.js';
import type { PageCache } from './page-cache.js';

/** Reads a tree's Bloom filter. A get asks one in every run, so it remembers where in the cache its pages are. */
export class TreeFilter {
  readonly #offset: number;
  readonly #blocks: number;
  readonly #positions: number[];

  constructor(
    { rootOffset, rootLength, filterBlocks }: Footer,
    private readonly cache: PageCache,
    private readonly load: (offset: number, length: number) => Page,
  ) {
    this.#offset = rootOffset + rootLength;
    this.#blocks = filterBlocks;
    this.#positions = Array.from(
      { length: Math.ceil((filterBlocks * FILTER_BLOCK_BYTES) / FILTER_PAGE_BYTES) },
      () => -Infinity,
    );
  }

  /** Says no for all but about 0.7% of the keys that the tree does not hold. */
  mayHold(hash: number): boolean {
    const at = blockStart(hash, this.#blocks);
    const index = (at / FILTER_PAGE_BYTES) | 0;
    const start = this.cache.startIfYoung(this.#positions[index]);
    if (start >= 0) return blockMayHold(this.cache.bytes.view, start + LINK_BYTES + (at % FILTER_PAGE_BYTES), hash);
    const page = this.#loadPage(index);
    return blockMayHold(page.bytes.view, page.start + (at % FILTER_PAGE_BYTES), hash);
  }

  #loadPage(index: number): Page {
    const cache = this.cache;
    const page = this.load(
      this.#offset + index * (PAGE_HEADER_BYTES + FILTER_PAGE_BYTES),
      PAGE_HEADER_BYTES + Math.min(FILTER_PAGE_BYTES, this.#blocks * FILTER_BLOCK_BYTES - index * FILTER_PAGE_BYTES),
    );
    if (page.bytes === cache.bytes) this.#positions[index] = cache.positionOf(page.start - LINK_BYTES);
    return page;
  }
}
