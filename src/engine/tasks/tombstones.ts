// A range delete narrows the intervals beneath it, which costs no read. But many small ones would shred every tree that
// they touch, and so get it rewritten. A flush therefore looks up their rows, and deletes those one by one.

import { type KeyRange, within } from '../codec/range.js';
import { copyRecord, DELETE, RecordView } from '../codec/record.js';
import { Merger } from '../fold/merger.js';
import { Kernel } from '../kernel/kernel.js';
import { BYTES_PER_SOURCE, DONE } from '../kernel/protocol.js';
import type { Span } from '../memtable/arena.js';
import type { TreeCache } from '../tree/tree-cache.js';
import { TreeSource } from '../tree/tree-source.js';
import { Bytes } from '../util/bytes.js';
import { PAUSE, type Steps } from '../util/steps.js';
import type { Interval } from '../version/interval.js';

/** A range with more rows costs less as a gap between two intervals. */
const MAX_ROWS = 1024;
const MAX_BYTES = 32 * 1024 * 1024;
/** One merge looks through this many ranges, unless one of them is large. */
const RANGES_PER_MERGE = 64;

export class Tombstones {
  /** The ranges that are left to narrow intervals. */
  readonly largeRanges: KeyRange[] = [];
  readonly #bytes = Bytes.allocate(0);
  readonly #record = new RecordView();
  #count = 0;

  /** `runs` are all that lies beneath, newest first. */
  constructor(
    private readonly runs: readonly (readonly Interval[])[],
    private readonly treeCache: TreeCache,
  ) {}

  get span(): Span {
    return {
      memory: this.#bytes.memory,
      start: 0,
      end: this.#bytes.length,
      records: this.#count,
      hasRangeDeletes: false,
    };
  }

  /** `ranges` are sorted, and do not overlap. */
  *find(ranges: readonly KeyRange[]): Steps {
    for (let done = 0; done < ranges.length; ) {
      yield PAUSE;
      done += this.#findSome(ranges.slice(done, done + RANGES_PER_MERGE));
    }
  }

  /** Returns how many of the ranges it has dealt with. */
  #findSome(ranges: readonly KeyRange[]): number {
    const runs = this.runs.map((run) => ranges.flatMap((range) => within(run, range))).filter((run) => run.length > 0);
    if (runs.length === 0) return ranges.length;
    const kernel = Kernel.take(runs.length * BYTES_PER_SOURCE);
    kernel.calls.beginMerges(runs.length);
    kernel.calls.beginScan(false, false, false, 0);
    const merger = new Merger(
      kernel,
      runs.map((run) => new TreeSource(run, this.treeCache, false)),
      false,
    );
    try {
      return this.#take(merger, ranges);
    } finally {
      merger.close();
      kernel.release();
    }
  }

  #take(merger: Merger, ranges: readonly KeyRange[]): number {
    const bytes = this.#bytes;
    let [index, start, rows] = [0, bytes.length, 0];
    for (let row = this.#nextRow(merger); row !== undefined; row = this.#nextRow(merger)) {
      for (const key = row.bound; key >= ranges[index].high; index++) [start, rows] = [bytes.length, 0];
      if (rows === MAX_ROWS || bytes.length >= MAX_BYTES) {
        bytes.length = start;
        this.#count -= rows;
        this.largeRanges.push(ranges[index]);
        return index + 1;
      }
      row.tag = DELETE;
      copyRecord(bytes, row);
      this.#count++;
      rows++;
    }
    return ranges.length;
  }

  /** A record that has only a key. */
  #nextRow(merger: Merger): RecordView | undefined {
    const { calls } = merger.kernel;
    calls.beginChunk(1);
    let status = calls.fillChunk();
    while (merger.serve(status)) status = calls.fillChunk();
    return status === DONE ? undefined : merger.kernel.view(calls.lastScanned(), this.#record);
  }
}
