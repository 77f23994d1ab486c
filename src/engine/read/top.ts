import { Distinct } from '../codec/distinct.js';
import type { Key } from '../codec/key.js';
import { after, boundOfKey, type KeyRange } from '../codec/range.js';
import { type Bounds, KEY_FIELDS, queryOf } from '../config/query.js';
import { checkFields, integer, isFields } from '../util/checks.js';
import { hasCode, invalidOption } from '../util/errors.js';
import type { Readable } from './readable.js';
import { RowIterator } from './row-iterator.js';

export interface Top<K extends Key = Key> extends Bounds<K> {
  /** The field to rank objects by. A `Distinct` ranks by its size. */
  by?: string;
}

type Row = [Key, unknown];

interface Ranked {
  readonly row: Row;
  readonly score: number | bigint;
}

export function topOf(n: number, options: Top, current: () => Readable): Row[] {
  const count = integer('n', n ?? null, 0, Infinity) as number;
  const { by, ...bounds } = checkFields('options', options, ['by', ...KEY_FIELDS]);
  if (by !== undefined && typeof by !== 'string') throw invalidOption('by', 'the name of a field', by);
  const { range } = queryOf(bounds);
  const view = current().hold();
  // Sorting twice the rows now and then costs less than a heap, and keeps ties in the order of the scan.
  let best: Ranked[] = [];
  let floor: number | bigint | undefined;
  const cut = (): Ranked[] => best.sort((a, b) => (a.score > b.score ? -1 : a.score < b.score ? 1 : 0)).slice(0, count);
  try {
    for (const row of count === 0 ? [] : readableRows(view, range)) {
      const score = scoreOf(row[1], by);
      if (score === undefined || (floor !== undefined && score <= floor) || best.push({ row, score }) < 2 * count)
        continue;
      best = cut();
      floor = best[count - 1].score;
    }
  } finally {
    view.release();
  }
  return cut().map(({ row }) => row);
}

function scoreOf(value: unknown, by: string | undefined): number | bigint | undefined {
  const score = by === undefined ? value : isFields(value) && Object.hasOwn(value, by) ? value[by] : undefined;
  if (score instanceof Distinct) return score.size;
  return typeof score === 'bigint' || (typeof score === 'number' && !Number.isNaN(score)) ? score : undefined;
}

/** A key whose deltas did not combine holds no number, so it is left out like any other such. */
function* readableRows(view: Readable, whole: KeyRange): Generator<Row> {
  for (let range = whole; ; ) {
    try {
      yield* new RowIterator<Row>(view, { range, reverse: false, limit: Infinity, offset: 0 }, true, new Set());
      return;
    } catch (error) {
      if (!hasCode(error, 'RUNFOLD_DELTA_MISMATCH')) throw error;
      range = { ...range, low: after(boundOfKey(error.key)) };
    }
  }
}
