// Keys that arrive nearly in order should be written about once.

import { open } from '../../../dist/index.js';
import { runInChild } from '../../lib/child.js';
import { pairs } from '../../lib/data.js';
import { adapt } from '../../lib/engines/runfold.js';
import { formatBytes, formatCost, formatCount, formatTable, formatTarget } from '../../lib/format.js';
import { JITTER, KEY_ORDERS } from '../../lib/key-orders.js';
import { bytesOnDisk, bytesWritten } from '../../lib/measure.js';
import { ingest, readAll } from '../../lib/steps.js';

const MAX_RATIO = 1.3;

const LOADS = {
  'ingest()': (db, shape, records) => db.ingest(pairs(shape, 0, records)),
  batches: (db, shape, records) => ingest(adapt(db), shape, records),
};

export async function loadAndOptimize({ load, records, dir }) {
  const shape = KEY_ORDERS['nearly ordered']();
  const db = await open(dir);
  await LOADS[load](db, shape, records);
  await db.optimize();
  const treeBytes = db.stats().writtenBytes;
  await readAll(adapt(db), shape, records);
  await db.close();
  // A file system in memory reports no writes, and other systems than Linux report nothing.
  return { load, treeBytes, allBytes: bytesWritten() || undefined, finalBytes: bytesOnDisk(dir) };
}

function row({ load, treeBytes, allBytes, finalBytes }) {
  const cell = (bytes) => (bytes ? `${formatBytes(bytes)}, ${formatCost(bytes / finalBytes)}` : '-');
  const [counted, bytes] = load === 'ingest()' && allBytes ? ['in all', allBytes] : ['to trees', treeBytes];
  const target = formatTarget(`at most ${MAX_RATIO}x ${counted}`, bytes <= MAX_RATIO * finalBytes);
  return [load, formatBytes(finalBytes), cell(treeBytes), cell(allBytes), target];
}

export const ordered = {
  title: 'Nearly ordered keys, loaded and optimized',
  async measure({ records }) {
    const results = [];
    for (const load of Object.keys(LOADS))
      results.push(await runInChild(import.meta.url, 'loadAndOptimize', { load, records }));
    return results;
  },
  report: (results, { records }) => `${formatTable([
    ['Loaded by', 'Final size', 'Written to trees', 'Written in all', 'Target'],
    ...results.map(row),
  ])}

${formatCount(records)} records, each up to ${formatCount(JITTER)} places out of order. "In all" is the kernel's count for the process.
It includes the log, which batches write and ingest() does not.`,
};
