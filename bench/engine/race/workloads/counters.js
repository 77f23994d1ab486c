// Skewed increments, then a read of every total.

import { Totals } from '../../../lib/counters.js';
import { BATCH_SIZE } from '../../../lib/data.js';
import { timedWithCpu } from '../../../lib/measure.js';
import { skewedRandom } from '../../../lib/random.js';
import { fractionOf } from '../../../lib/steps.js';
import { ADDERS } from '../../../lib/sums.js';
import { rate } from '../rate.js';

const SEED = 3;

function sumWithoutStore(shape, increments, counterCount) {
  const draw = skewedRandom(SEED, counterCount);
  const add = ADDERS[shape.types.value];
  const totals = new Array(counterCount);
  for (let step = 0; step < increments; step++) {
    const index = draw();
    totals[index] = add(totals[index], shape.amountAt(step));
  }
  return totals;
}

/** A workload whose figures are `name`, for the writes alone, and `${name}Read`. */
export function countAndRead(shape, name) {
  async function run({ store, records }) {
    const counterCount = fractionOf(records, 5);
    const draw = skewedRandom(SEED, counterCount);
    const writing = await timedWithCpu(async () => {
      for (let done = 0; done < records; done += BATCH_SIZE) {
        const keys = new Array(Math.min(BATCH_SIZE, records - done));
        const amounts = new Array(keys.length);
        for (let i = 0; i < keys.length; i++) {
          keys[i] = shape.keyAt(draw());
          amounts[i] = shape.amountAt(done + i);
        }
        await store.incrementBatch(keys, amounts);
      }
      await store.sync();
    });
    const totals = new Totals(shape);
    const reading = await timedWithCpu(() => store.scan(totals));

    totals.expect(sumWithoutStore(shape, records, counterCount));
    return { ...rate(name, records, writing), ...rate(`${name}Read`, records, writing, reading) };
  }
  return { types: shape.types, run };
}
