// The import's memory must not grow with its rows.

import { join } from 'node:path';
import { withTempDir } from '../../lib/child.js';
import { formatBytes, formatCount, formatRatio, formatSeconds, formatTable, formatTarget } from '../../lib/format.js';
import { writeRows } from './files.js';
import { JOBS } from './jobs.js';
import { runWay } from './ways.js';

const MAX_GROWTH = 1.15;

function measure({ rows, keys }) {
  return withTempDir(async (dir) => {
    const { file, ways } = JOBS.sums;
    const runs = [];
    for (const count of [rows, 10 * rows]) {
      const expected = writeRows(join(dir, 'input'), file, count, keys);
      runs.push({ rows: count, ...(await runWay(ways[0], dir, expected, 1)) });
    }
    return runs;
  });
}

function report(runs) {
  const lines = runs.map(({ rows, seconds, peakBytes }) => [
    formatCount(rows),
    formatSeconds(seconds),
    formatBytes(peakBytes),
  ]);
  const ratio = runs[1].peakBytes / runs[0].peakBytes;
  return `${formatTable([['Rows', 'Time', 'Peak memory'], ...lines])}

Ten times the rows take ${formatRatio(ratio)} the memory. Target: ${formatTarget(formatRatio(MAX_GROWTH), ratio <= MAX_GROWTH)}.`;
}

export const growth = { title: 'Ten times the rows', measure, report };
