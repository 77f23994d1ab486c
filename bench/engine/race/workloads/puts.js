// One put at a time, each awaited.

import { strings } from '../../../lib/data.js';
import { timed } from '../../../lib/measure.js';
import { fractionOf, readAll } from '../../../lib/steps.js';

export async function singlePuts({ store, records }) {
  const puts = fractionOf(records, 10);
  const seconds = await timed(async () => {
    for (let index = 0; index < puts; index++) {
      const key = strings.keyAt(index);
      await store.put(key, strings.valueFor(key));
    }
    await store.sync();
  });
  await readAll(store, strings, puts);
  return { singlePuts: puts / seconds };
}
