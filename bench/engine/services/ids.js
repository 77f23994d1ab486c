// A batch with an id has to look that id up, and stores one more record.

import { open } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { stringKey } from '../../lib/data.js';
import { timed } from '../../lib/measure.js';
import { fractionOf } from '../../lib/steps.js';

const COUNTERS = 1000;

/** Gives the batches a second. */
async function commitAll(dir, hasIds, batches, batchSize) {
  const db = await open(dir);
  function commit(number) {
    const batch = db.batch();
    for (let i = 0; i < batchSize; i++) batch.delta(stringKey((number * batchSize + i) % COUNTERS), 1);
    return hasIds ? batch.commit({ id: stringKey(number) }) : batch.commit();
  }
  const seconds = await timed(async () => {
    for (let number = 0; number < batches; number++) await commit(number);
    await db.sync();
  });

  if (hasIds) expectEqual('the answer to a repeated id', await commit(0), false);
  const total = Array.from(db.range()).reduce((sum, [, count]) => sum + count, 0);
  expectEqual('the sum of the counters', total, batches * batchSize);
  await db.close();
  return batches / seconds;
}

export const ids = {
  title: 'Batches with an id',
  sides: { 'No id': false, 'With an id': true },
  figures: { small: 'Batches of 1 increment', large: 'Batches of 100 increments' },
  run: async ({ side: hasIds, records, dir }) => ({
    small: await commitAll(`${dir}/small`, hasIds, fractionOf(records, 20), 1),
    large: await commitAll(`${dir}/large`, hasIds, fractionOf(records, 200), 100),
  }),
};
