// Runs each way of a case at both sizes, and reports how each figure grew.

import { runInChild } from '../../lib/child.js';
import { formatBytes, formatCost, formatCount, formatMs, formatSeconds, formatTable } from '../../lib/format.js';
import { CASES } from './cases.js';

const MULTIPLES = [1, 10];

const formatUs = (us) => `${us.toFixed(us < 100 ? 1 : 0)} µs`;

/** What a case may return. Less is better in each. */
const FIGURES = {
  seconds: { label: 'wall time', format: formatSeconds },
  cpuSeconds: { label: 'CPU time', format: formatSeconds },
  cpuUsEach: { label: 'CPU time for each', format: formatUs },
  mergedMs: { label: 'a round before the updates', format: formatMs },
  settledMs: { label: 'a round at the end', format: formatMs },
  peakBytes: { label: 'peak memory', format: formatBytes },
  peakOverData: { label: 'peak memory over the data', format: formatCost },
  idleBytes: { label: 'memory when idle', format: formatBytes },
  threads: { label: 'threads added', format: formatCount },
  idleThreads: { label: 'threads added, when idle', format: formatCount },
  diskBytes: { label: 'on disk', format: formatBytes },
  diskOverData: { label: 'on disk over the live data', format: formatCost },
  manifestBytes: { label: 'manifest', format: formatBytes },
  flushes: { label: 'flushes', format: formatCount },
  stallMs: { label: 'writers stalled', format: formatMs },
};

export function runCase({ name, way, ...input }) {
  return CASES[name].run({ ...input, way: CASES[name].ways[way] });
}

async function measure(name, { percent, idle }) {
  const sizes = MULTIPLES.map((multiple) => multiple * Math.ceil((CASES[name].size * percent) / 100));
  const ways = {};
  for (const way of Object.keys(CASES[name].ways)) {
    ways[way] = [];
    for (const size of sizes) {
      ways[way].push(await runInChild(import.meta.url, 'runCase', { name, way, size, idleMs: idle }));
    }
  }
  return { sizes, ways };
}

function growthRows([way, [small, large]]) {
  return Object.entries(FIGURES)
    .filter(([figure]) => figure in small)
    .map(([figure, { label, format }]) => [
      `${way}: ${label}`,
      format(small[figure]),
      format(large[figure]),
      small[figure] > 0 ? formatCost(large[figure] / small[figure]) : '-',
    ]);
}

function comparisonRows([[first, firstRuns], [second, secondRuns]]) {
  return ['seconds', 'cpuSeconds'].map((figure) => [
    `${first} over ${second}: ${FIGURES[figure].label}`,
    ...firstRuns.map((run, index) => formatCost(run[figure] / secondRuns[index][figure])),
    '',
  ]);
}

function report({ unit, compares, note }, { sizes, ways }) {
  const runs = Object.entries(ways);
  const rows = [...runs.flatMap(growthRows), ...(compares ? comparisonRows(runs) : [])];
  return `${formatTable([[unit, ...sizes.map(formatCount), 'Growth'], ...rows])}\n\n${note}`;
}

export const growthOf = (name) => ({
  title: CASES[name].title,
  measure: (sizes) => measure(name, sizes),
  report: (result) => report(CASES[name], result),
});
