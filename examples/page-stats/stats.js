// Page statistics in several stores, one for each process. A process writes to its own, and reads them all as one.

import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { open } from 'runfold';

export const SHARDS = [0, 1, 2];
const DAY_MS = 24 * 60 * 60_000;

export const pathOf = (folder, shard) => join(folder, `shard-${shard}`);

/** A day's rows go 30 days after their last view. `views` is not listed, so it adds. */
export function openShard(folder, shard) {
  return open(pathOf(folder, shard), { ttlMs: 30 * DAY_MS, operator: { fields: { visitors: 'distinct' } } });
}

/** A store knows only the ids that it has applied itself, so every try of a view must reach the same one. */
export function shardOf(id) {
  return createHash('sha256').update(id).digest().readUInt32BE() % SHARDS.length;
}

/** Resolves with false if the view was counted before. Its id is kept for a day, which no retry outlasts. */
export function count(db, { id, day, page, visitor }) {
  const view = { views: 1, visitors: visitor };
  return db.batch().delta(['site', day], view).delta(['page', day, page], view).commit({ id, idTtlMs: DAY_MS });
}

/** Each day that is kept, with its top pages. A visitor whom several processes saw counts once. */
export async function report(totals) {
  await totals.refresh();
  const figures = ({ views, visitors }) => ({ views, visitors: visitors.size });
  return Array.from(totals.range({ prefix: ['site'] }), ([[, day], site]) => {
    const top = totals.top(3, { prefix: ['page', day], by: 'views' });
    return { day, ...figures(site), top: top.map(([[, , page], row]) => ({ page, ...figures(row) })) };
  });
}
