// A loop that never awaits gives the store no turn of the event loop, and feels no backpressure.

import { open } from '../../../dist/index.js';
import { runInChild } from '../../lib/child.js';
import { strings } from '../../lib/data.js';
import { adapt } from '../../lib/engines/runfold.js';
import { MIB } from '../../lib/engines/shared.js';
import { formatBytes, formatCount, formatTable, formatTarget } from '../../lib/format.js';
import { integers } from '../../lib/integers.js';
import { peakResidentBytes, timed } from '../../lib/measure.js';
import { readAll } from '../../lib/steps.js';

const SHAPES = { strings, integers };
const BUDGETS = [64 * MIB, 256 * MIB];
/** For Node, its heaps and the worker threads: what HugeDB's experiment allows beyond its budget. */
const OVERHEAD_BYTES = 200e6 - 64 * MIB;

export async function writeInOneTurn({ shapeName, memoryBytes, writes, dir }) {
  const shape = SHAPES[shapeName];
  const db = await open(dir, { memoryBytes });
  const seconds = await timed(() => {
    for (let index = 0; index < writes; index++) {
      const key = shape.keyAt(index);
      db.put(key, shape.valueFor(key));
    }
    return db.sync();
  });
  const peakBytes = peakResidentBytes();
  await readAll(adapt(db), shape, writes);
  await db.close();
  return { shapeName, memoryBytes, rate: writes / seconds, peakBytes };
}

export const unawaited = {
  title: 'Writes in a loop that never awaits',
  async measure({ writes }) {
    const results = [];
    for (const shapeName of Object.keys(SHAPES)) {
      for (const memoryBytes of BUDGETS) {
        results.push(await runInChild(import.meta.url, 'writeInOneTurn', { shapeName, memoryBytes, writes }));
      }
    }
    return results;
  },
  report: (results, { writes }) =>
    formatTable([
      [`${formatCount(writes)} puts`, 'Budget', 'Puts a second', 'Peak memory', 'Over the budget', 'Target'],
      ...results.map(({ shapeName, memoryBytes, rate, peakBytes }) => [
        shapeName,
        `${memoryBytes / MIB} MiB`,
        formatCount(rate),
        formatBytes(peakBytes),
        formatBytes(Math.max(0, peakBytes - memoryBytes)),
        formatTarget(`at most ${formatBytes(OVERHEAD_BYTES)} over`, peakBytes - memoryBytes <= OVERHEAD_BYTES),
      ]),
    ]),
};
