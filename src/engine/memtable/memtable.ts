import { EVERYTHING, type KeyRange } from '../codec/range.js';
import { RecordView, recordEndAt, type Tag, writeRecord } from '../codec/record.js';
import type { OperandRule } from '../codec/structure-writer.js';
import type { Fold } from '../fold/fold.js';
import type { Bytes } from '../util/bytes.js';
import { RefCount } from '../util/ref-count.js';
import type { Arena, Span } from './arena.js';
import { type ArenaPool, MAX_ARENA } from './arena-pool.js';
import { ChainFolder } from './chain-folder.js';
import { Layer } from './layer.js';
import type { RecordBuffer } from './record-buffer.js';
import { Tally } from './tally.js';

/** Each range delete takes some of the heap, for its readers and for its flush. */
const MAX_RANGE_DELETES = 32 * 1024;

/** What a flush needs of a memtable, or of what one held at some moment. */
export type Flushable = Pick<Memtable, 'spans' | 'records' | 'rangeDeletes' | 'log' | 'refs'>;

/**
 * The writes of one log. They lie in one arena, unless a giant batch or a long log has needed more. Its tally counts
 * writes, however many of them have been folded.
 */
export class Memtable extends Tally {
  /** The arenas are reused when the last holder lets go. */
  readonly refs = new RefCount(() => this.pool.give(this.#arenas));
  /** One for each arena, newest first. The list is replaced when it changes. */
  layers: readonly Layer[] = [];
  /** Of all the writes, unfolded, as the log has them. */
  writtenBytes = 0;
  /** Oldest first. */
  readonly #arenas: Arena[] = [];
  readonly #record = new RecordView();
  #last: Arena | undefined;

  constructor(
    /** The number of its log file. */
    readonly log: number,
    private readonly pool: ArenaPool,
    private readonly fold: Fold,
  ) {
    super();
  }

  /** How many bytes its records take, as far as they are folded. */
  get size(): number {
    return this.#arenas.reduce((sum, arena) => sum + arena.size, 0);
  }

  /** They are good until the next `absorb`. */
  get spans(): Span[] {
    const hasRangeDeletes = this.rangeDeletes > 0;
    return this.#arenas.map(({ bytes, start, records }) => ({
      memory: bytes.memory,
      start,
      end: bytes.length,
      records,
      hasRangeDeletes,
    }));
  }

  /** The records that have not been absorbed, which run from `start` to the end of `bytes`. The last part may be empty. */
  get pending(): { bytes: Bytes; start: number }[] {
    const parts = [];
    for (const arena of this.#arenas) {
      const { bytes, absorbedEnd: start } = arena;
      if (start < bytes.length || arena === this.#last) parts.push({ bytes, start });
    }
    return parts;
  }

  /** Whether it has reached its limits, or that `share` of them. */
  isFull(share: number = 1): boolean {
    const arena = this.#last;
    if (arena === undefined) return false;
    const { limits } = this.pool;
    return (
      arena.size >= limits.bytes * share ||
      arena.records >= limits.records * share ||
      arena.unindexed >= limits.unindexed * share ||
      this.rangeDeletes >= MAX_RANGE_DELETES * share ||
      this.#arenas.length > 1
    );
  }

  /** Whether a batch would need no further arena. */
  fits(batch: Pick<RecordBuffer, 'length' | 'records'>): boolean {
    return this.#last?.fits(batch.length, batch.records) ?? true;
  }

  /** Encodes a write in place, or throws and stays as it was. It must not be full, and the write must be small and inert. */
  add(tag: Tag, key: unknown, value: unknown, rule: OperandRule | undefined): void {
    const arena = this.#last ?? this.#roomFor(0, 0);
    const { length } = arena.bytes;
    writeRecord(arena.bytes, tag, key, value, rule);
    arena.count(1);
    this.writtenBytes += arena.bytes.length - length;
    this.count(tag);
  }

  append(batch: RecordBuffer): void {
    const { parts, records } = batch;
    if (parts.length > 1) for (const part of parts) this.appendRecords(part, 0, part.length);
    else if (records > 0) {
      this.#copyIn(parts[0], 0, parts[0].length, records);
      this.countAll(batch);
    }
  }

  /** Appends whole records that all have one tag, and no times. */
  appendAlike(tag: Tag, source: Bytes, start: number, end: number, records: number): void {
    if (records === 0) return;
    this.#copyIn(source, start, end, records);
    this.count(tag, records);
  }

  /** Appends whole records that have not been counted. */
  appendRecords(source: Bytes, start: number, end: number): void {
    for (let from = start, to = start; from < end; from = to) {
      let records = 0;
      for (; to < end && records < MAX_ARENA.records && to - from < MAX_ARENA.bytes; records++) {
        const { tag, isTimed, first, until } = this.#record.load(source, to);
        this.count(tag);
        if (isTimed) this.countTimes(tag, first, until);
        to = recordEndAt(source.view, to);
      }
      this.#copyIn(source, from, to, records);
    }
  }

  /** Says that all its writes are there to stay, so that they may be folded. */
  absorb(): void {
    for (const arena of this.#arenas) arena.absorb();
  }

  /** Gives an empty memtable the writes that were absorbed here. */
  copyAbsorbedTo(other: Memtable): void {
    for (const { bytes, start, absorbedEnd } of this.#arenas) other.appendRecords(bytes, start, absorbedEnd);
    other.absorb();
    other.writtenBytes = this.pending.reduce(
      (sum, { bytes, start }) => sum - (bytes.length - start),
      this.writtenBytes,
    );
  }

  /** What it holds now, whatever is written later. The caller releases `refs`. */
  freeze(): Flushable {
    const layers = this.layers.map((layer) => layer.hold());
    const own = this.refs.hold();
    const refs = new RefCount(() => {
      for (const layer of layers) layer.release();
      own.release();
    });
    return { spans: this.spans, records: this.records, rangeDeletes: this.rangeDeletes, log: this.log, refs };
  }

  deletedRanges(): KeyRange[] {
    return this.rangeDeletes === 0 ? [] : this.layers.flatMap((layer) => layer.deletedRanges.within(EVERYTHING));
  }

  #copyIn(source: Bytes, start: number, end: number, records: number): void {
    const arena = this.#roomFor(end - start, records);
    arena.bytes.append(source, start, end);
    arena.count(records);
    this.writtenBytes += end - start;
  }

  #roomFor(bytes: number, records: number): Arena {
    if (this.#last?.fits(bytes, records)) return this.#last;
    const arena = this.pool.take(bytes, records, this.#last);
    this.#arenas.push(arena);
    this.layers = [new Layer(arena, new ChainFolder(arena, this.fold)), ...this.layers];
    this.#last = arena;
    return arena;
  }
}
