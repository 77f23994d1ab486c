// How long other work on the event loop waits while the store takes awaited writes as fast as it can.

import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from '../../../dist/index.js';
import { runInChild } from '../../lib/child.js';
import { pairs, strings } from '../../lib/data.js';
import { adapt } from '../../lib/engines/runfold.js';
import { formatCount, formatMs, formatTable, formatTarget } from '../../lib/format.js';
import { integers } from '../../lib/integers.js';
import { timed } from '../../lib/measure.js';
import { fractionOf, ingest, readAll } from '../../lib/steps.js';

const MAX_P99_MS = 20;
const TICK_MS = 1;

const inBatches = (db, shape, records) => ingest(adapt(db), shape, records);

async function oneByOne(db, shape, records) {
  for (const [key, value] of pairs(shape, 0, records)) await db.put(key, value);
}

const LOADS = {
  'Batches of strings': { shape: strings, divisor: 1, write: inBatches },
  'Batches of integers': { shape: integers, divisor: 1, write: inBatches },
  'Single puts': { shape: strings, divisor: 10, write: oneByOne },
  'ingest()': { shape: strings, divisor: 1, write: (db, shape, records) => db.ingest(pairs(shape, 0, records)) },
};

export async function watchLoop({ load, writes, dir }) {
  const { shape, divisor, write } = LOADS[load];
  const records = fractionOf(writes, divisor);
  const db = await open(dir);
  const delays = monitorEventLoopDelay({ resolution: TICK_MS });
  // A delay is the gap between two ticks. Without one on each side, a load that never let the loop turn would not show.
  delays.enable();
  await sleep(2 * TICK_MS);
  const seconds = await timed(() => write(db, shape, records));
  await sleep(2 * TICK_MS);
  delays.disable();
  await readAll(adapt(db), shape, records);
  await db.close();
  const [medianMs, p99Ms, worstMs] = [delays.percentile(50), delays.percentile(99), delays.max].map((ns) => ns / 1e6);
  return { load, records, rate: records / seconds, medianMs, p99Ms, worstMs };
}

export const delay = {
  title: 'Delay of the event loop under full awaited ingest',
  async measure({ writes }) {
    const results = [];
    for (const load of Object.keys(LOADS))
      results.push(await runInChild(import.meta.url, 'watchLoop', { load, writes }));
    return results;
  },
  report: (results) => `${formatTable([
    ['Load', 'Records', 'Records a second', 'Median', 'p99', 'Worst', 'Target'],
    ...results.map(({ load, records, rate, medianMs, p99Ms, worstMs }) => [
      load,
      ...[records, rate].map(formatCount),
      ...[medianMs, p99Ms, worstMs].map(formatMs),
      formatTarget(`p99 under ${formatMs(MAX_P99_MS)}`, p99Ms < MAX_P99_MS),
    ]),
  ])}

A delay is the gap between ticks of a ${TICK_MS} ms timer, so an idle loop shows ${TICK_MS} ms.`,
};
