// Skewed increments, then a read of every total.

import { expectEqual } from '../../../lib/check.js';
import { Totals } from '../../../lib/counters.js';
import { BATCH_SIZE, stringKey } from '../../../lib/data.js';
import { timed } from '../../../lib/measure.js';
import { seededRandom } from '../../../lib/random.js';
import { fractionOf } from '../../../lib/steps.js';

/** Cubing favours low numbers: 5 million draws touch about 0.9 million counters, and a tenth go to the first 1,000. */
function counterDrawer(counterCount) {
  const random = seededRandom(3);
  return () => {
    const uniform = random();
    return Math.floor(uniform * uniform * uniform * counterCount);
  };
}

function countWithoutStore(increments, counterCount) {
  const draw = counterDrawer(counterCount);
  const counts = new Uint32Array(counterCount);
  for (let i = 0; i < increments; i++) counts[draw()]++;
  const totals = new Totals();
  for (const [index, count] of counts.entries()) if (count > 0) totals.add(stringKey(index), count);
  return totals;
}

export async function counters({ store, records }) {
  const counterCount = fractionOf(records, 5);
  const draw = counterDrawer(counterCount);
  const writeSeconds = await timed(async () => {
    for (let done = 0; done < records; done += BATCH_SIZE) {
      const keys = new Array(Math.min(BATCH_SIZE, records - done));
      for (let i = 0; i < keys.length; i++) keys[i] = stringKey(draw());
      await store.incrementBatch(keys);
    }
    await store.sync();
  });
  const totals = new Totals();
  const readSeconds = await timed(() => store.scan(totals));

  const expected = countWithoutStore(records, counterCount);
  expectEqual('"the counters are in order"', totals.ordered, true);
  expectEqual('the number of counters', totals.rows, expected.rows);
  expectEqual('the sum of the counters', totals.sum, records);
  expectEqual('the checksum of the counters', totals.checksum, expected.checksum);
  return { counters: records / writeSeconds, countersRead: records / (writeSeconds + readSeconds) };
}
