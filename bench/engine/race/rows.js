// What the race reports, and what runfold is held to.

import { ENGINES, SUBJECT } from '../../lib/engines/index.js';
import { formatBytes, formatSeconds } from '../../lib/format.js';

/** The groups of peers that a target can refer to. */
export const RIVALS = {
  best: { label: 'best', includes: () => true },
  lsm: { label: 'best LSM', includes: (engine) => ENGINES[engine].kind === 'lsm' },
  lmdb: { label: 'lmdb', includes: (engine) => engine === 'lmdb' },
};

const times = (ratio, rival = 'best') => ({ ratio, rival });
const againstLmdb = (reach, aim) => ({ reach: times(reach, 'lmdb'), aim: times(aim, 'lmdb') });

export const RATE_ROWS = [
  { figure: 'ingest', label: 'Random ingest', reach: times(8), aim: times(12) },
  { figure: 'ingestRead', label: 'Ingest, then read all', reach: times(6), aim: times(10) },
  { figure: 'counters', label: 'Counters' },
  { figure: 'countersRead', label: 'Counters, then read all', reach: times(10), aim: times(25) },
  { figure: 'singlePuts', label: 'Single awaited puts' },
  { figure: 'getFresh', label: 'Random get after ingest', reach: times(2, 'lsm'), aim: times(3, 'lsm') },
  { figure: 'getMerged', label: 'Random get after optimize' },
  { figure: 'scanMerged', label: 'Full scan after optimize', ...againstLmdb(2, 4) },
  { figure: 'objectsRead', label: 'Objects: ingest, read all' },
  { figure: 'integersRead', label: 'Integers: ingest, read all' },
  { figure: 'mixed', label: 'Writes, gets and scans' },
  { figure: 'urlsRead', label: 'URL counters, then read all', ...againstLmdb(8, 15) },
  { figure: 'wordsRead', label: 'Cyrillic counters, then read all', ...againstLmdb(6, 15) },
  { figure: 'fieldsRead', label: 'Two-field counters, then read all', ...againstLmdb(4, 15) },
  { figure: 'seriesRead', label: 'Time series: ingest, read all', ...againstLmdb(6, 10) },
  { figure: 'profilesRead', label: '800-byte objects: ingest, read all', ...againstLmdb(1.5, 3) },
  { figure: 'limiter', label: 'Awaited increment, then get', ...againstLmdb(1, 2) },
  { figure: 'getCached', label: 'Random get, all in the cache', ...againstLmdb(1, 1.5) },
];

export const COST_ROWS = [
  { figure: 'ingestBytesWritten', label: 'Written by the end of ingest', format: formatBytes },
  { figure: 'ingestBytesOnDisk', label: 'On disk after ingest', format: formatBytes },
  { figure: 'ingestPeakBytes', label: 'Peak memory in ingest', format: formatBytes },
  { figure: 'mergedSeconds', label: 'Time to a fully merged store', format: formatSeconds },
  { figure: 'optimizeSeconds', label: 'Full compaction alone', format: formatSeconds },
  { figure: 'mergedBytesWritten', label: 'Written by the end of compaction', format: formatBytes },
  { figure: 'mergedBytesOnDisk', label: 'On disk after compaction', format: formatBytes },
  { figure: 'mergedPeakBytes', label: 'Peak memory through compaction', format: formatBytes },
];

/** The rows for which some engine has a figure. */
export const measuredRows = (rows, results) =>
  rows.filter(({ figure }) => Object.values(results.engines).some(({ figures }) => figure in figures));

/** runfold's rate over that of the fastest peer in a group, or `undefined` if either was not measured. */
export function ratioTo(results, figure, rival) {
  const own = results.engines[SUBJECT]?.figures[figure];
  const rates = Object.entries(results.engines)
    .filter(([engine, { figures }]) => engine !== SUBJECT && RIVALS[rival].includes(engine) && figure in figures)
    .map(([, { figures }]) => figures[figure]);
  return own === undefined || rates.length === 0 ? undefined : own / Math.max(...rates);
}
