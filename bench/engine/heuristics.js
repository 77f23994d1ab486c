// What each of the engine's heuristics is worth: a workload with it, and without. `--help` lists the options.

import { runSuite } from '../lib/suite.js';
import { HEURISTICS } from './heuristics/cases.js';
import { comparison } from './heuristics/compare.js';

await runSuite({
  name: 'heuristics',
  sizes: {
    records: { full: 4_000_000, about: 'records in the random ingest; other workloads take a share' },
    pairs: { full: 3, about: 'pairs of runs, one with the heuristic and one without' },
  },
  experiments: Object.fromEntries(Object.keys(HEURISTICS).map((name) => [name, comparison(name)])),
});
