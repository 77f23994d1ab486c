// Runs a heuristic's workload with it and without, in pairs of processes.

import { join } from 'node:path';
import { importBuild } from '../../lib/checkout.js';
import { runInChild, withTempDir } from '../../lib/child.js';
import { formatBytes, formatCount, formatMs, formatSeconds, formatTable } from '../../lib/format.js';
import { inPairs, pairCells } from '../../lib/pairs.js';
import { copyBuild, switchOff } from './build.js';
import { HEURISTICS } from './cases.js';

const SIDES = ['on', 'off'];

/** What a workload may return. Less is better in each. */
const FIGURES = {
  seconds: { label: 'Wall time', format: formatSeconds },
  cpuSeconds: { label: 'CPU time', format: formatSeconds },
  longestReadMs: { label: 'Longest read', format: formatMs },
  peakBytes: { label: 'Peak memory', format: formatBytes },
  writtenBytes: { label: 'Written to trees', format: formatBytes },
  diskBytes: { label: 'On disk', format: formatBytes },
  flushes: { label: 'Flushes', format: formatCount },
  trees: { label: 'Tree files', format: formatCount },
  intervals: { label: 'Intervals', format: formatCount },
  depth: { label: 'Depth', format: formatCount },
};

export async function runWorkload({ name, root, records, dir }) {
  const { open } = await importBuild(root);
  return HEURISTICS[name].workload((options) => open(dir, options), records);
}

function measure(name, { records, pairs }) {
  const { constant, off } = HEURISTICS[name];
  return withTempDir(async (dir) => {
    // Both sides run from a copy, so that they differ in the heuristic alone.
    for (const side of SIDES) copyBuild(join(dir, side));
    switchOff(join(dir, 'off'), HEURISTICS[name]);
    const results = await inPairs(SIDES, pairs, (side) =>
      runInChild(import.meta.url, 'runWorkload', { name, root: join(dir, side), records }),
    );
    return { constant, off: String(off), pairs: results };
  });
}

function row(figure, pairs) {
  const { label, format } = FIGURES[figure];
  return [label, ...pairCells(pairs, figure, format, { sides: SIDES, over: 'off' })];
}

const report = ({ constant, off, pairs }) =>
  formatTable([
    ['Median', 'On', constant ? `Off (${constant} = ${off})` : 'Off', 'Off over on', 'Range of the pairs'],
    ...Object.keys(pairs[0].on).map((figure) => row(figure, pairs)),
  ]);

export const comparison = (name) => ({
  title: HEURISTICS[name].title,
  measure: (sizes) => measure(name, sizes),
  report,
});
