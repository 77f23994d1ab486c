// HugeDB's experiment: random integer pairs on a small budget. The store is then opened by a new process.

import { runInChild, withTempDir } from '../../lib/child.js';
import { formatBytes, formatCount, formatMs, formatPercent, formatTable, formatTarget } from '../../lib/format.js';
import { stageTable } from './stage-table.js';

const STORE = new URL('./hugedb-store.js', import.meta.url);
const OPTIONS = { mergeFactor: 4, memoryBytes: 64 * 2 ** 20 };
const MAX_PEAK_BYTES = 200e6;
const MIN_RATE_SHARE = 0.6;
const MAX_OPEN_MS = 200;

const measure = ({ records }) =>
  withTempDir(async (path) => {
    const input = { path, options: OPTIONS, records };
    return { ...(await runInChild(STORE, 'build', input)), ...(await runInChild(STORE, 'reopen', input)) };
  });

function report(result, { records }) {
  const { stages, seconds, peakBytes, openMs } = result;
  const rateRow = (label, rate) => [
    label,
    `${formatCount(rate)}, ${formatPercent(rate / stages[0].rate)}`,
    formatTarget(`${MIN_RATE_SHARE * 100}% of the first tenth`, rate >= MIN_RATE_SHARE * stages[0].rate),
  ];
  return `${stageTable(stages)}

${formatTable([
  ['Figure', 'Measured', 'Target'],
  rateRow('Records a second, in all', records / seconds),
  rateRow('Records a second, slowest tenth', Math.min(...stages.map(({ rate }) => rate))),
  [
    'Peak memory, through close',
    formatBytes(peakBytes),
    formatTarget(`under ${formatBytes(MAX_PEAK_BYTES)}`, peakBytes < MAX_PEAK_BYTES),
  ],
  ['Memory before opening', formatBytes(result.idleBytes), ''],
  ['Written to trees', formatBytes(result.writtenBytes), ''],
  ['On disk', formatBytes(result.diskBytes), ''],
  ['Open in a new process', formatMs(openMs), formatTarget(`under ${formatMs(MAX_OPEN_MS)}`, openMs < MAX_OPEN_MS)],
  ['First get after that', formatMs(result.firstGetMs), ''],
  ['Full read, rows a second', formatCount(records / result.readSeconds), ''],
])}

Merge factor ${OPTIONS.mergeFactor}, budget ${OPTIONS.memoryBytes / 2 ** 20} MiB. Memory is resident memory of the whole process. The time to open leaves out the
import, and the operating system may still have the files in its cache.`;
}

export const hugedb = { title: "HugeDB's experiment: random integer pairs, then a reopening", measure, report };
