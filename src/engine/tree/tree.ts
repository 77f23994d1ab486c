import { type Bound, firstIndex, type KeyRange } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import type { File } from '../fs/file.js';
import {
  FIND_BY_RANK,
  FIND_LEAF,
  FIND_PLACE,
  FIND_PLACE_BY_RANK,
  FIND_RANK,
  FIND_RECORD,
  PAGE_HEADER_BYTES,
} from '../kernel/protocol.js';
import { Bytes } from '../util/bytes.js';
import { corruption } from '../util/errors.js';
import {
  FOOTER_BYTES,
  type Footer,
  malformedPage,
  pageLength,
  readFooter,
  type TreeInfo,
  wrongFile,
} from './format.js';
import type { Place, Searcher } from './searcher.js';
import { KEPT_PAGE_BYTES, type StoredPage } from './stored-page.js';
import { applyStamp } from './times.js';
import type { TreeIo } from './tree-io.js';

const TRUSTED_FINDS = 32;

/** Reads one tree file through the page cache. Whatever a method returns is good until the next call on a tree of its store. */
export class Tree {
  #footer: Footer | undefined;
  /** How many gets in a row have found their key here. */
  #finds = 0;

  constructor(
    private readonly io: TreeIo,
    readonly info: TreeInfo,
    readonly id: number,
  ) {}

  get footer(): Footer {
    if (this.#footer === undefined) this.#open();
    return this.#footer as Footer;
  }

  /** The record of the key that the store's searcher has taken. Without `withValue`, only its tag counts. */
  find(withValue: boolean): RecordView | undefined {
    const { searcher } = this.io;
    // While get after get finds its key here, the filter is only a cost.
    const isFound = searcher.search(this, FIND_RECORD, this.#finds < TRUSTED_FINDS);
    this.#finds = isFound ? Math.min(this.#finds + 1, TRUSTED_FINDS) : 0;
    const record = isFound ? searcher.record : undefined;
    if (record?.isApart && withValue) searcher.loadValue(this, record);
    return record !== undefined && applyStamp(record, this.info.stamp) ? record : undefined;
  }

  /** How many live records lie below a bound. */
  rank(bound: Bound): number {
    if (bound <= this.info.low) return 0;
    if (bound >= this.info.high) return this.info.records - this.info.deletes;
    return this.#search(FIND_RANK, bound).rank;
  }

  /** The key of the live record that has `rank` others below it. */
  select(rank: number): Bound {
    return this.#searchByRank(FIND_BY_RANK, rank).record.bound;
  }

  /** The key of a live record at or near a share of the way through the bytes of the leaves and values, if it has any. */
  keyAt(share: number): Bound | undefined {
    const live = this.info.records - this.info.deletes;
    if (live === 0) return undefined;
    const offset = share * this.footer.leavesEnd;
    const first = firstIndex(live - 1, (rank) => {
      const leaf = this.#searchByRank(FIND_PLACE_BY_RANK, rank).place;
      return leaf.offset + leaf.length > offset;
    });
    const searcher = this.#searchByRank(FIND_BY_RANK, first);
    searcher.moveToOffset(offset);
    return searcher.record.bound;
  }

  /** How many bytes the leaves of a range take. */
  bytesIn({ low, high }: KeyRange): number {
    const [first, last] = [this.placeOf(low), this.placeOf(high)];
    return last.offset + last.length - first.offset;
  }

  /** The place of the leaf where a key would be. Its body is not loaded. */
  placeOf(bound: Bound): Place {
    return this.#search(FIND_PLACE, bound).place;
  }

  /** Brings that leaf to the searcher, through the cache. */
  seekLeaf(bound: Bound): Searcher {
    return this.#search(FIND_LEAF, bound);
  }

  /** Reads pages from the file, past the cache. */
  read(offset: number, length: number, into: Bytes): Bytes {
    if (offset < 0 || length < PAGE_HEADER_BYTES || offset + length > this.info.bytes) {
      throw corruption(this.info.path, Math.max(offset, 0), 'a link points outside the file');
    }
    const file = this.io.files.get(this) ?? this.#open();
    into.reset(KEPT_PAGE_BYTES);
    return file.read(offset, length, into);
  }

  /** Reads from the start of a page on: about `length` bytes of whole pages, or the footer. All of it is checked. */
  readWhole(offset: number, length: number, into: StoredPage): Bytes {
    const { bytes } = into;
    const footerAt = this.info.bytes - FOOTER_BYTES;
    if (offset === footerAt && this.#checkFooter(this.read(offset, FOOTER_BYTES, bytes))) return bytes;
    const first = pageLength(this.read(offset, PAGE_HEADER_BYTES, bytes), 0);
    this.read(offset, Math.min(Math.max(first, length), footerAt - offset), bytes);
    let end = 0;
    do {
      const size = pageLength(bytes, end);
      if (size <= PAGE_HEADER_BYTES || end + size > bytes.length) throw malformedPage(this.info.path, offset + end);
      into.check(end, size, this.info.path, offset + end);
      end += size;
    } while (end + PAGE_HEADER_BYTES <= bytes.length && end + pageLength(bytes, end) <= bytes.length);
    bytes.length = end;
    return bytes;
  }

  #search(goal: number, bound: Bound): Searcher {
    const { searcher } = this.io;
    searcher.takeBound(bound);
    searcher.search(this, goal, false);
    return searcher;
  }

  #searchByRank(goal: number, rank: number): Searcher {
    const { searcher } = this.io;
    searcher.takeRank(rank);
    searcher.search(this, goal, false);
    return searcher;
  }

  /** Each opening checks the footer, because by now the path may lead to a file of another store. */
  #open(): File {
    const { files, folder } = this.io;
    try {
      if (this.info.bytes < FOOTER_BYTES) throw wrongFile(this.info.path);
      const file = files.open(this);
      this.#footer = this.#checkFooter(file.read(this.info.bytes - FOOTER_BYTES, FOOTER_BYTES, Bytes.allocate(0)));
      return file;
    } catch (error) {
      files.close(this);
      folder.checkHeld();
      throw error;
    }
  }

  #checkFooter(bytes: Bytes): Footer {
    const { path, checksum } = this.info;
    const footer = readFooter(bytes, 0, path, this.info.bytes - FOOTER_BYTES);
    if (footer.checksum !== checksum) throw wrongFile(path);
    return footer;
  }
}
