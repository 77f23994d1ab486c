// One workload of the race, on both builds.

import { importBuild } from '../../lib/checkout.js';
import { SUBJECT } from '../../lib/engines/index.js';
import { adapt } from '../../lib/engines/runfold.js';
import { formatCount } from '../../lib/format.js';
import { cpuFigure } from '../race/rate.js';
import { COST_ROWS, RATE_ROWS } from '../race/rows.js';
import { runJob } from '../race/workloads/index.js';
import { buildsTable, onBothBuilds } from './builds.js';

const formatNs = (ns) => `${ns.toFixed(0)} ns`;

const ROWS = [
  ...RATE_ROWS.flatMap(({ figure, label }) => [
    { figure, label: `${label}: a second`, format: formatCount, isRate: true },
    { figure: cpuFigure(figure), label: `${label}: CPU for each`, format: formatNs },
  ]),
  ...COST_ROWS,
];

export async function runWorkload({ name, root, records, dir }) {
  const { open } = await importBuild(root);
  return runJob({ engine: SUBJECT, workloads: [name], records, dir }, async () => adapt(await open(dir)));
}

export const comparison = (name) => ({
  title: `The race's workload "${name}"`,
  measure: ({ records, pairs }, paths) =>
    onBothBuilds(import.meta.url, 'runWorkload', { name, records }, { other: paths.with, pairs }),
  // Bytes written are missing outside Linux, and 0 on a file system in memory.
  report: (pairs) =>
    buildsTable(
      pairs,
      ROWS.filter(({ figure }) => pairs[0].own[figure] > 0),
    ),
});
