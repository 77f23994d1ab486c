// A refresh should cost what has been written since the last one, however long the writer's log is.

import { open } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { BATCH_SIZE, stringKey } from '../../lib/data.js';
import { timed } from '../../lib/measure.js';
import { fractionOf } from '../../lib/steps.js';

const COUNTERS = 1000;
const WRITES_BETWEEN = 10;

export const refresh = {
  title: `A refresh after ${WRITES_BETWEEN} writes`,
  // The log begins with `--records` increments, divided by this.
  sides: { 'Short log': 1000, 'Long log': 1 },
  figures: { refreshes: 'Refreshes' },
  async run({ side: divisor, records, dir }) {
    const [logged, rounds] = [fractionOf(records, divisor), fractionOf(records, 1000)];
    const writer = await open(dir);
    for (let step = 0; step < logged; step++) {
      const written = writer.delta(stringKey(step % COUNTERS), 1);
      if (step % BATCH_SIZE === 0) await written;
    }
    await writer.sync();
    const reader = await open(dir, { readOnly: true });
    let seconds = 0;
    for (let round = 1; round <= rounds; round++) {
      await Promise.all(Array.from({ length: WRITES_BETWEEN }, () => writer.delta('new', 1)));
      seconds += await timed(() => reader.refresh());
      expectEqual('the total after a refresh', reader.get('new'), round * WRITES_BETWEEN);
    }
    expectEqual('the count of flushes, which shorten the log,', writer.stats().flushes, 0);
    await Promise.all([reader.close(), writer.close()]);
    return { refreshes: rounds / seconds };
  },
};
