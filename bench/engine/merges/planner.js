// Bytes moved with the interval planner and without. The engine cannot run without it, so that side is computed.

import { open } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { runInChild } from '../../lib/child.js';
import { adapt } from '../../lib/engines/runfold.js';
import { formatBytes, formatCost, formatCount, formatTable, formatTarget } from '../../lib/format.js';
import { KEY_ORDERS } from '../../lib/key-orders.js';
import { ingest, readAll } from '../../lib/steps.js';
import { balancedBytes } from './balanced.js';

/** With this, there are some 60 runs at any size. */
const MEMTABLE_BYTES_PER_RECORD = 2.1;
const NEVER = 2 ** 20;

const SETUPS = {
  'at the end, k = 64': { k: 64, options: { mergeFactor: NEVER, fanIn: 64 } },
  'at the end, k = 4': { k: 4, options: { mergeFactor: NEVER, fanIn: 4 } },
  'as it goes, b = k = 8': { k: 8, options: { mergeFactor: 8, fanIn: 8 } },
};

export async function countBytes({ order, setup, records, dir }) {
  const { k, options } = SETUPS[setup];
  const shape = KEY_ORDERS[order](records);
  const memtableBytes = Math.max(4096, Math.ceil(records * MEMTABLE_BYTES_PER_RECORD));
  const db = await open(dir, { ...options, memtableBytes, compression: 'none' });
  const runSizes = [];
  db.on('flush', ({ bytes }) => runSizes.push(bytes));
  await ingest(adapt(db), shape, records);
  await db.optimize();
  const { depth, diskBytes, flushedBytes, mergedBytes, skippedBytes, writtenBytes } = db.stats();
  await readAll(adapt(db), shape, records);
  await db.close();
  expectEqual('the depth', depth, 1);
  expectEqual(
    'the size of the runs',
    runSizes.reduce((sum, size) => sum + size),
    flushedBytes,
  );

  // skippedBytes counts both leaves that were copied, which are written, and intervals that moved, which are not.
  const copiedBytes = writtenBytes - flushedBytes - mergedBytes;
  const inPlaceBytes = skippedBytes - copiedBytes;
  const plainBytes = balancedBytes(runSizes, k);
  return {
    order,
    setup,
    runs: runSizes.length,
    flushedBytes,
    diskBytes,
    mergedBytes,
    copiedBytes,
    inPlaceBytes,
    plainBytes,
  };
}

function row({ order, setup, runs, flushedBytes, diskBytes, mergedBytes, copiedBytes, inPlaceBytes, plainBytes }) {
  const movedBytes = mergedBytes + copiedBytes;
  return [
    order,
    setup,
    String(runs),
    ...[flushedBytes, diskBytes, inPlaceBytes, mergedBytes, copiedBytes, movedBytes, plainBytes].map(formatBytes),
    plainBytes > 0 ? formatCost(movedBytes / plainBytes) : '-',
    SETUPS[setup].options.mergeFactor === NEVER ? formatTarget('at most 1x', movedBytes <= plainBytes) : '',
  ];
}

export const planner = {
  title: 'Bytes moved with and without the interval planner',
  async measure({ records }) {
    const results = [];
    for (const order of Object.keys(KEY_ORDERS)) {
      for (const setup of Object.keys(SETUPS)) {
        results.push(await runInChild(import.meta.url, 'countBytes', { order, setup, records }));
      }
    }
    return results;
  },
  report: (results, { records }) => `${formatTable([
    [
      'Keys',
      'Merging',
      'Runs',
      'Flushed',
      'Final',
      'In place',
      'Merged',
      'Copied',
      'Moved',
      'Plain (computed)',
      'Ratio',
      'Target',
    ],
    ...results.map(row),
  ])}

${formatCount(records)} records, written in batches and optimized, uncompressed so that bytes compare. "Moved" is all that the engine's merges wrote: record by record
("Merged") and as whole leaves ("Copied"). "In place" changed run by a manifest edit, and counts each time it did.
"Plain" is not measured: it is what balanced k-way merging of the same flushed runs, each taken whole, would write.
It takes a result to be as large as its inputs, so a ratio that only mirrors "Final" over "Flushed" is a tie.
The bound is for one plan. Merging as it goes makes many, without knowing how many runs are to come.`,
};
