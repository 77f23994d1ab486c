// More stores in one merge than the process may have open files.

import { join } from 'node:path';
import { mergeStores } from '../../../dist/index.js';
import { expectEqual } from '../../lib/check.js';
import { runInChild, withTempDir } from '../../lib/child.js';
import { checkSums, sourceDirs } from '../../lib/counter-stores.js';
import { SUBJECT } from '../../lib/engines/index.js';
import { formatBytes, formatCount, formatSeconds, formatTable, formatTarget } from '../../lib/format.js';
import { peakResidentBytes, timed } from '../../lib/measure.js';

const DESCRIPTORS = 256;
const COUNTERS = 1000;
const BUILDER = new URL('../../lib/counter-stores.js', import.meta.url);

export async function mergeUnderLimit(input) {
  const output = join(input.dir, 'sums');
  const seconds = await timed(() => mergeStores(sourceDirs(input), output, { as: 'delta' }));
  const peakBytes = peakResidentBytes();
  expectEqual('the limit on open files', process.report.getReport().userLimits.open_files.hard, DESCRIPTORS);
  await checkSums(input, output);
  return { seconds, peakBytes };
}

export const many = {
  title: `Many small stores, merged under ulimit -n ${DESCRIPTORS}`,
  measure: ({ stores }) =>
    withTempDir(async (root) => {
      const input = { engine: SUBJECT, root, stores, size: COUNTERS };
      await runInChild(BUILDER, 'buildSources', input);
      return runInChild(import.meta.url, 'mergeUnderLimit', input, { descriptors: DESCRIPTORS });
    }),
  // A merge that fails or sums wrongly ends the run, so there is no report of a miss.
  report: ({ seconds, peakBytes }, { stores }) =>
    formatTable([
      ['Stores', 'Counters in each', 'Time', 'Peak memory', 'Target'],
      [
        String(stores),
        formatCount(COUNTERS),
        formatSeconds(seconds),
        formatBytes(peakBytes),
        formatTarget('exact sums', true),
      ],
    ]),
};
