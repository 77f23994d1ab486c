// Runs a heuristic's workload with it and without, in pairs of processes.

import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runInChild, withTempDir } from '../../lib/child.js';
import { formatBytes, formatCount, formatMs, formatRatio, formatSeconds, formatTable } from '../../lib/format.js';
import { median } from '../../lib/measure.js';
import { copyBuild, replaceConstant } from './build.js';
import { HEURISTICS } from './cases.js';

/** What a workload may return. Less is better in each. */
const FIGURES = {
  seconds: { label: 'Wall time', format: formatSeconds },
  cpuSeconds: { label: 'CPU time', format: formatSeconds },
  longestReadMs: { label: 'Longest read', format: formatMs },
  writtenBytes: { label: 'Written to trees', format: formatBytes },
  diskBytes: { label: 'On disk', format: formatBytes },
  trees: { label: 'Tree files', format: formatCount },
  depth: { label: 'Depth', format: formatCount },
};

export async function runWorkload({ name, root, records, dir }) {
  const { open } = await import(pathToFileURL(join(root, 'dist', 'index.js')));
  return HEURISTICS[name].workload((options) => open(dir, options), records);
}

function measure(name, { records, pairs }) {
  const { constant, off } = HEURISTICS[name];
  return withTempDir(async (dir) => {
    // Both sides run from a copy, so that they differ in the constant alone.
    for (const side of ['on', 'off']) copyBuild(join(dir, side));
    replaceConstant(join(dir, 'off'), constant, off);
    const results = [];
    while (results.length < pairs) {
      const pair = {};
      // The sides take turns to go first, so that a drift of the machine favours neither.
      for (const side of results.length % 2 === 0 ? ['on', 'off'] : ['off', 'on']) {
        pair[side] = await runInChild(import.meta.url, 'runWorkload', { name, root: join(dir, side), records });
      }
      results.push(pair);
    }
    return { constant, off: String(off), pairs: results };
  });
}

function row(figure, pairs) {
  const { label, format } = FIGURES[figure];
  const ratios = pairs.map(({ on, off }) => off[figure] / on[figure]);
  return [
    label,
    ...['on', 'off'].map((side) => format(median(pairs.map((pair) => pair[side][figure])))),
    formatRatio(median(ratios)),
    `${formatRatio(Math.min(...ratios))} to ${formatRatio(Math.max(...ratios))}`,
  ];
}

const report = ({ constant, off, pairs }) =>
  formatTable([
    ['Median', 'On', `Off (${constant} = ${off})`, 'Off over on', 'Range of the pairs'],
    ...Object.keys(pairs[0].on).map((figure) => row(figure, pairs)),
  ]);

export const comparison = (name) => ({
  title: HEURISTICS[name].title,
  measure: (sizes) => measure(name, sizes),
  report,
});
