// The race's skewed increments and a read of every total: plain, with expiry, and with an operator for each field.

import { open } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { plainCounters, Totals } from '../../lib/counters.js';
import { BATCH_SIZE } from '../../lib/data.js';
import { timed } from '../../lib/measure.js';
import { skewedRandom } from '../../lib/random.js';
import { fractionOf } from '../../lib/steps.js';
import { expectAbout } from './distinct-error.js';

const SEED = 3;
const HOUR_MS = 3_600_000;
/** Every count is checked, and the other fields of one counter in this many. */
const CHECKED_EVERY = 10;

// A kind of counter has the store's `options`, the operand of each step, and the number of steps that a value stands for.
// `check` gets a value with that number and the last of those steps.

const plain = { options: {}, operandAt: () => 1, countOf: (value) => value };

const expiring = { ...plain, options: { ttlMs: HOUR_MS } };

const visits = {
  options: { operator: { fields: { seen: 'max', users: 'distinct' } } },
  operandAt: (step) => ({ views: 1, seen: step, users: step }),
  countOf: ({ views }) => views,
  check({ seen, users }, count, lastStep) {
    expectEqual('the maximum', seen, lastStep);
    expectAbout(users, count);
  },
};

/** How many steps each counter had, and which was its last. */
function countWithoutStore(increments, counterCount) {
  const draw = skewedRandom(SEED, counterCount);
  const [counts, lastSteps] = [new Uint32Array(counterCount), new Uint32Array(counterCount)];
  for (let step = 0; step < increments; step++) {
    const index = draw();
    counts[index]++;
    lastSteps[index] = step;
  }
  return { counts, lastSteps };
}

async function run({ side: { options, operandAt, countOf, check }, records, dir }) {
  const counterCount = fractionOf(records, 5);
  const draw = skewedRandom(SEED, counterCount);
  const db = await open(dir, options);
  const writing = await timed(async () => {
    for (let start = 0; start < records; start += BATCH_SIZE) {
      const batch = db.batch();
      for (let step = start; step < Math.min(records, start + BATCH_SIZE); step++) {
        batch.delta(plainCounters.keyAt(draw()), operandAt(step));
      }
      await batch.commit();
    }
    await db.sync();
  });
  const totals = new Totals(plainCounters);
  const reading = await timed(() => {
    for (const [key, value] of db.range()) totals.add(key, countOf(value));
  });

  const { counts, lastSteps } = countWithoutStore(records, counterCount);
  totals.expect(counts);
  for (let index = 0; index < counterCount; index += CHECKED_EVERY) {
    if (counts[index] > 0) check?.(db.get(plainCounters.keyAt(index)), counts[index], lastSteps[index]);
  }
  await db.close();
  return { written: records / writing, read: records / (writing + reading) };
}

const figures = { written: 'Increments', read: 'Increments, then read all' };

export const expiry = {
  title: 'Counters with expiry',
  sides: { Plain: plain, 'With expiry': expiring },
  figures,
  run,
  target: 0.7,
};

export const fields = {
  title: 'Deltas with a sum, a maximum and a distinct field',
  sides: { Plain: plain, 'Three fields': visits },
  figures,
  run,
  target: 1 / 3,
};
