// Random gets in a compacted store that is wholly in the cache.

import { expectEqual } from '../../../lib/check.js';
import { batches, strings } from '../../../lib/data.js';
import { fractionOf, getAtRandom, getChecked, ingest } from '../../../lib/steps.js';
import { rate } from '../rate.js';

/** 58 MB of keys and values, where runfold's default cache has 96 MiB. */
const MAX_RECORDS = 500_000;

export async function cachedGets({ store, records }) {
  const count = Math.min(fractionOf(records, 10), MAX_RECORDS);
  await ingest(store, strings, count);
  await store.optimize();
  // By gets, since a scan may go around the cache.
  for (const { keys } of batches(strings, 0, count)) await getChecked(store, strings, keys);

  const gets = fractionOf(records, 5);
  const missesBefore = store.cacheMisses?.();
  const times = await getAtRandom(store, strings, count, gets);
  // A few pages lose their places in the cache's table to others with the same hash.
  const misses = (store.cacheMisses?.() ?? 0) - (missesBefore ?? 0);
  expectEqual('"under one get in a hundred missed the cache"', misses < gets / 100, true);
  return rate('getCached', gets, times);
}
