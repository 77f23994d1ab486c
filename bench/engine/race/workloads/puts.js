// One put at a time, each awaited.

import { strings } from '../../../lib/data.js';
import { timedWithCpu } from '../../../lib/measure.js';
import { fractionOf, readAll } from '../../../lib/steps.js';
import { rate } from '../rate.js';

export async function singlePuts({ store, records }) {
  const puts = fractionOf(records, 10);
  const times = await timedWithCpu(async () => {
    for (let index = 0; index < puts; index++) {
      const key = strings.keyAt(index);
      await store.put(key, strings.valueFor(key));
    }
    await store.sync();
  });
  await readAll(store, strings, puts);
  return rate('singlePuts', puts, times);
}
