// NoTree's experiment: random records, then at once a full ordered read. Default options.

import { open } from '../../../dist/index.js';
import { RowCheck } from '../../lib/check.js';
import { runInChild } from '../../lib/child.js';
import { formatBytes, formatCount, formatSeconds, formatTable } from '../../lib/format.js';
import { bytesOnDisk, peakResidentBytes, timed } from '../../lib/measure.js';
import { grow } from './grow.js';
import { stageTable } from './stage-table.js';
import { headOf, putWalk, walks } from './walks.js';

export async function writeAndRead({ records, dir }) {
  const db = await open(dir);
  const growth = await grow(db, records, putWalk);
  const writePeakBytes = peakResidentBytes();
  const check = new RowCheck(walks);
  const readSeconds = await timed(() => {
    for (const row of db.range()) check.add(headOf(row), row);
  });
  const { writtenBytes } = db.stats();
  await db.close();
  check.expectFirst(records);
  return {
    ...growth,
    readSeconds,
    writePeakBytes,
    peakBytes: peakResidentBytes(),
    writtenBytes,
    diskBytes: bytesOnDisk(dir),
  };
}

function report({ stages, seconds, readSeconds, writePeakBytes, peakBytes, writtenBytes, diskBytes }, { records }) {
  const row = (label, time, peak) => [label, formatSeconds(time), formatCount(records / time), formatBytes(peak)];
  return `${stageTable(stages)}

${formatTable([
  ['Step', 'Time', 'Records a second', 'Peak memory so far'],
  row('Write and sync', seconds, writePeakBytes),
  row('Read and check all', readSeconds, peakBytes),
  row('Both', seconds + readSeconds, peakBytes),
])}

${formatBytes(writtenBytes)} written to trees, ${formatBytes(diskBytes)} on disk. The only target is that every row comes back: met.`;
}

export const notree = {
  title: "NoTree's experiment: 8-byte random keys and 52-byte records, then a full read",
  measure: ({ records }) => runInChild(import.meta.url, 'writeAndRead', { records }),
  report,
};
