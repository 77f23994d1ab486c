// Ten times the input should need the same memory, and no more time than n log n allows.

import { join } from 'node:path';
import { mergeStores, open } from '../../../dist/index.js';
import { runInChild, withTempDir } from '../../lib/child.js';
import { sourceDirs } from '../../lib/counter-stores.js';
import { pairs, strings } from '../../lib/data.js';
import { adapt } from '../../lib/engines/runfold.js';
import { MIB } from '../../lib/engines/shared.js';
import { formatBytes, formatCost, formatCount, formatSeconds, formatTable, formatTarget } from '../../lib/format.js';
import { peakResidentBytes, timed } from '../../lib/measure.js';
import { readAll } from '../../lib/steps.js';

/** Three sizes, because V8 takes some seconds of work to grow its heaps to their final size. */
const MULTIPLES = [1, 10, 100];
const STORES = 8;
/** Small enough that the smallest input already fills it. */
const OPTIONS = { memoryBytes: 64 * MIB };
/** Peaks differ by about this much between equal runs, with the timing of the garbage collectors. */
const SAME_MEMORY = 1.15;

async function load(dir, from, to) {
  const db = await open(dir, OPTIONS);
  await db.ingest(pairs(strings, from, to));
  await db.optimize();
  await db.close();
}

export async function buildParts({ root, records }) {
  const cut = (part) => Math.floor((records * part) / STORES);
  for (const [part, dir] of sourceDirs({ root, stores: STORES }).entries()) await load(dir, cut(part), cut(part + 1));
}

const JOBS = {
  'ingest(), optimize()': { run: (output, { records }) => load(output, 0, records) },
  [`mergeStores() of ${STORES}`]: {
    needsParts: true,
    run: (output, { root }) => mergeStores(sourceDirs({ root, stores: STORES }), output, OPTIONS),
  },
};

export async function runJob(input) {
  const output = join(input.dir, 'output');
  const seconds = await timed(() => JOBS[input.job].run(output, input));
  const peakBytes = peakResidentBytes();
  const db = await open(output);
  await readAll(adapt(db), strings, input.records);
  await db.close();
  return { records: input.records, seconds, peakBytes };
}

const measureJob = (job, records) =>
  withTempDir(async (root) => {
    if (JOBS[job].needsParts) await runInChild(import.meta.url, 'buildParts', { root, records });
    return runInChild(import.meta.url, 'runJob', { job, root, records });
  });

function rows({ job, runs }) {
  const row = (label, figure, format, limitOf) => [
    `${job}: ${label}`,
    format(runs[0][figure]),
    ...runs.slice(1).flatMap((large, index) => {
      const small = runs[index];
      const [ratio, limit] = [large[figure] / small[figure], limitOf(small.records, large.records)];
      return [format(large[figure]), formatCost(ratio), formatTarget(`at most ${limit.toFixed(2)}x`, ratio <= limit)];
    }),
  ];
  return [
    row('time', 'seconds', formatSeconds, (small, large) => (large * Math.log(large)) / (small * Math.log(small))),
    row('peak memory', 'peakBytes', formatBytes, () => SAME_MEMORY),
  ];
}

export const growth = {
  title: 'Ten times the input, and ten times that',
  async measure({ smallest }) {
    const results = [];
    for (const job of Object.keys(JOBS)) {
      const runs = [];
      for (const multiple of MULTIPLES) runs.push(await measureJob(job, multiple * smallest));
      results.push({ job, runs });
    }
    return results;
  },
  report: (results, { smallest }) => `${formatTable([
    [
      'Records',
      formatCount(smallest),
      ...MULTIPLES.slice(1).flatMap((multiple) => [formatCount(multiple * smallest), 'Ratio', 'Target']),
    ],
    ...results.flatMap(rows),
  ])}

Random keys, with a budget of ${OPTIONS.memoryBytes / MIB} MiB. Each ratio is to the size before it. The limit on time is the growth of n log n.`,
};
