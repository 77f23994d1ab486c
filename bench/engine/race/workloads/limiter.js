// As a rate limiter does: count one request, wait for the write, and learn the client's total.

import { expectEqual } from '../../../lib/check.js';
import { plainCounters, Totals } from '../../../lib/counters.js';
import { timedWithCpu } from '../../../lib/measure.js';
import { skewedRandom } from '../../../lib/random.js';
import { fractionOf } from '../../../lib/steps.js';
import { rate } from '../rate.js';

export async function limiter({ store, records }) {
  const requests = fractionOf(records, 10);
  const counts = new Uint32Array(fractionOf(requests, 10));
  const draw = skewedRandom(5, counts.length);
  const times = await timedWithCpu(async () => {
    for (let done = 0; done < requests; done++) {
      const client = draw();
      expectEqual("a client's total", await store.incrementAndGet(plainCounters.keyAt(client)), ++counts[client]);
    }
    await store.sync();
  });
  const totals = new Totals(plainCounters);
  await store.scan(totals);
  totals.expect(counts);
  return rate('limiter', requests, times);
}
