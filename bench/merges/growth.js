// Ten times the input should need the same memory, and no more time than n log n allows.

import { join } from 'node:path';
import { mergeStores, open } from '../../dist/index.js';
import { adapt } from '../engines/runfold.js';
import { MIB } from '../engines/shared.js';
import { runInChild, withTempDir } from '../lib/child.js';
import { pairs, strings } from '../lib/data.js';
import { formatBytes, formatCost, formatCount, formatSeconds, formatTable, formatTarget } from '../lib/format.js';
import { peakResidentBytes, timed } from '../lib/measure.js';
import { readAll } from '../workloads/steps.js';
import { sourceDirs } from './counter-stores.js';

const FACTOR = 10;
const STORES = 8;
/** Small enough that the smaller input already fills it. */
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

function rows({ job, small, large }) {
  const row = (label, figure, format, limit) => {
    const ratio = large[figure] / small[figure];
    const target = formatTarget(`at most ${limit.toFixed(2)}x`, ratio <= limit);
    return [`${job}: ${label}`, format(small[figure]), format(large[figure]), formatCost(ratio), target];
  };
  const nLogN = (FACTOR * Math.log(large.records)) / Math.log(small.records);
  return [row('time', 'seconds', formatSeconds, nLogN), row('peak memory', 'peakBytes', formatBytes, SAME_MEMORY)];
}

export const growth = {
  title: 'Ten times the input',
  async measure({ smaller }) {
    const results = [];
    for (const job of Object.keys(JOBS)) {
      results.push({ job, small: await measureJob(job, smaller), large: await measureJob(job, FACTOR * smaller) });
    }
    return results;
  },
  report: (results, { smaller }) => `${formatTable([
    ['Records', formatCount(smaller), formatCount(FACTOR * smaller), 'Ratio', 'Target'],
    ...results.flatMap(rows),
  ])}

Random keys, with a budget of ${OPTIONS.memoryBytes / MIB} MiB. The limit on time is the growth of n log n.`,
};
