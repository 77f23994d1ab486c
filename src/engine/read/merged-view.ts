// Several stores as the one that `mergeStores` would build of them. Each is judged alone first, and their rows then fold.

import type { Key } from '../codec/key.js';
import { after, type Bound, type KeyRange } from '../codec/range.js';
import { ownCopyOf, RecordView, type Tag } from '../codec/record.js';
import { type Fold, settle } from '../fold/fold.js';
import { MAX_CHUNK_ROWS, SEPARATE } from '../kernel/protocol.js';
import type { Bytes } from '../util/bytes.js';
import { asReadError } from '../util/errors.js';
import { Chunk } from './chunk.js';
import { keyOf, rowValue } from './decode.js';
import type { Readable, Scanning } from './readable.js';
import { Scan } from './scan.js';
import type { View } from './view.js';

export class MergedView implements Readable {
  readonly context: Readable['context'];

  /** `views` are newest first, and each of their rows counts as a write with `tag`. */
  constructor(
    readonly views: readonly View[],
    readonly tag: Tag,
    readonly fold: Fold,
  ) {
    this.context = views[0].context;
  }

  hold(): MergedView {
    return new MergedView(
      this.views.map((view) => view.hold()),
      this.tag,
      this.fold,
    );
  }

  release(): void {
    for (const view of this.views) view.release();
  }

  find(key: Bytes): RecordView | undefined {
    let newest: RecordView | undefined;
    for (const view of this.views) {
      const row = view.find(key, false);
      if (row === undefined) continue;
      settle(row);
      row.tag = this.tag;
      row.setTimes(true, SEPARATE, row.until);
      const isFinal = newest === undefined ? this.fold.start(row) : this.fold.under(row);
      newest ??= row;
      if (isFinal) break;
    }
    return newest && this.fold.finish(newest);
  }

  scan(range: KeyRange, reverse: boolean, wanted: 'rows' | 'keys'): MergedScan {
    return new MergedScan(this, range, reverse, wanted);
  }

  passOver(range: KeyRange, reverse: boolean, limit: number): { passed: number; rest: KeyRange } {
    const scan = this.scan(range, reverse, 'keys');
    try {
      let [passed, last]: [number, Bound | undefined] = [0, undefined];
      for (; passed < limit; passed++) {
        last = scan.advance();
        if (last === undefined) return { passed, rest: { low: range.high, high: range.high } };
      }
      return {
        passed,
        rest: last === undefined ? range : reverse ? { ...range, high: last } : { ...range, low: after(last) },
      };
    } catch (error) {
      throw asReadError(error, this.context.path);
    } finally {
      scan.close();
    }
  }
}

/** The next row of one store. */
class Head {
  /** Undefined once there are no more. */
  key: Bound | undefined;
  readonly #scan: Scan;
  readonly #record = new RecordView();
  #extra: RecordView | undefined;
  #row = -1;
  #chunkRows = 4;

  constructor(view: View, range: KeyRange, reverse: boolean, wanted: 'rows' | 'keys') {
    this.#scan = new Scan(view, range, reverse, wanted, (record) => {
      settle(record);
      this.#extra = ownCopyOf(record);
      return [false, undefined];
    });
  }

  get record(): RecordView {
    const { chunk } = this.#scan;
    return this.#row < chunk.size ? chunk.record(this.#row, this.#record) : (this.#extra as RecordView);
  }

  advance(): void {
    const scan = this.#scan;
    for (this.#row++; this.#row >= scan.chunk.size + (scan.extra === undefined ? 0 : 1); this.#row = 0) {
      if (scan.failure !== undefined) throw scan.failure.error;
      this.key = undefined;
      if (scan.hasEnded) return;
      this.#chunkRows = Math.min(2 * this.#chunkRows, MAX_CHUNK_ROWS);
      scan.fill(this.#chunkRows);
    }
    this.key = this.record.bound;
  }

  close(): void {
    this.#scan.close();
  }
}

/** It gives each row as an `extra` one. */
class MergedScan implements Scanning {
  readonly chunk = new Chunk();
  extra: [Key, unknown] | Key | undefined;
  hasEnded = false;
  /** Nothing comes before what goes wrong, so that is thrown at once. */
  readonly failure = undefined;
  readonly #heads: Head[];
  /** Those that have the current key, newest first. */
  #current: Head[];

  constructor(
    private readonly view: MergedView,
    range: KeyRange,
    private readonly reverse: boolean,
    private readonly wanted: 'rows' | 'keys',
  ) {
    this.#heads = this.#current = view.views.map((each) => new Head(each, range, reverse, wanted));
  }

  /** Moves on to the next key, and returns it. */
  advance(): Bound | undefined {
    for (const head of this.#current) head.advance();
    let nearest: Bound | undefined;
    for (const { key } of this.#heads) {
      if (key !== undefined && (nearest === undefined || (this.reverse ? key > nearest : key < nearest))) nearest = key;
    }
    this.#current = nearest === undefined ? [] : this.#heads.filter(({ key }) => key === nearest);
    return nearest;
  }

  fill(): void {
    const { fold, tag, context } = this.view;
    this.extra = undefined;
    this.hasEnded = this.advance() === undefined;
    if (this.hasEnded) return;
    const heads = this.#current;
    const key = keyOf(heads[0].record);
    if (this.wanted === 'keys') this.extra = key;
    else {
      const folded = fold.all({
        size: heads.length,
        record: (age) => Object.assign(heads[age].record, { tag, isTimed: false }),
      });
      this.extra = [key, rowValue(folded, context.operator)];
    }
  }

  close(): void {
    for (const head of this.#heads) head.close();
  }
}
