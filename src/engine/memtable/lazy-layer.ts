import { after, type KeyRange, readBound } from '../codec/range.js';
import { HEADER_BYTES, keyEndAt, type RecordView, recordEndAt } from '../codec/record.js';
import { type Cursor, chainOver } from '../fold/cursor.js';
import type { Fold } from '../fold/fold.js';
import { MergeCursor } from '../fold/merge-cursor.js';
import type { Bytes } from '../util/bytes.js';
import type { Layer } from './layer.js';
import { SortedLayer, type Span } from './sorted-layer.js';

const SAMPLES = 256;
/** A scan first sorts the records up to this sampled key. Fewer would not hold a page of rows where keys repeat a lot. */
const NEAR_SAMPLES = 16;
const NO_KEYS: KeyRange = { low: '', high: '' };

/**
 * A large span that no reader should have to wait for. Its first few reads each pass over it and sort only the keys
 * that they need, which takes a fraction of the time. After them it is sorted whole.
 */
export class LazyLayer implements Layer {
  readonly deletedRanges: readonly KeyRange[];
  #sorted: SortedLayer | undefined;

  /** `readsBeforeSort` is how many reads it answers before it sorts. */
  constructor(
    private readonly arena: Bytes,
    readonly span: Span,
    private readonly fold: Fold,
    private readsBeforeSort: number,
    hasRangeDeletes: boolean,
  ) {
    this.deletedRanges = hasRangeDeletes ? this.#part(NO_KEYS).deletedRanges : [];
  }

  get size(): number {
    return this.span.records;
  }

  find(key: Bytes, hash: number): RecordView | undefined {
    if (this.#isDue()) return this.#whole().find(key, hash);
    const low = readBound(key, 0, key.length);
    return this.#part({ low, high: after(low) }).find(key, hash);
  }

  cursor(range: KeyRange, reverse: boolean): Cursor {
    if (this.#isDue()) return this.#whole().cursor(range, reverse);
    // Most scans are short, so the span is sorted only for one that gets past the nearest keys.
    const cut = this.#sample(range).at(reverse ? -NEAR_SAMPLES : NEAR_SAMPLES - 1);
    const parts =
      cut === undefined
        ? [range]
        : [
            { ...range, high: cut },
            { ...range, low: cut },
          ];
    const nearest = parts.at(reverse ? -1 : 0);
    const open = (part: KeyRange): Cursor =>
      (part === nearest ? this.#part(part) : this.#whole()).cursor(part, reverse);
    return new MergeCursor([chainOver(parts, reverse, open)], reverse, undefined);
  }

  fixed(): Layer {
    return this;
  }

  #isDue(): boolean {
    return this.#sorted !== undefined || this.readsBeforeSort-- <= 0;
  }

  #whole(): SortedLayer {
    this.#sorted ??= new SortedLayer(this.arena, this.span, this.fold);
    return this.#sorted;
  }

  #part(range: KeyRange): SortedLayer {
    return new SortedLayer(this.arena, this.span, this.fold, range);
  }

  /** Some of the keys in a range, sorted. */
  #sample({ low, high }: KeyRange): string[] {
    const arena = this.arena;
    const step = Math.ceil(this.span.records / SAMPLES);
    const keys = new Set<string>();
    for (let offset = this.span.start; offset < this.span.end; offset = skip(arena.view, offset, step, this.span.end)) {
      keys.add(readBound(arena, offset + HEADER_BYTES, keyEndAt(arena.view, offset)));
    }
    return [...keys].filter((key) => low < key && key < high).sort();
  }
}

function skip(view: DataView, offset: number, records: number, end: number): number {
  for (; records > 0 && offset < end; records--) offset = recordEndAt(view, offset);
  return offset;
}
