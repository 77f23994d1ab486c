// This checkout's build against another's, on the race's workloads. `--help` lists the options.

import { runSuite } from '../lib/suite.js';
import { start } from './compare/start.js';
import { comparison } from './compare/workloads.js';
import { WORKLOAD_NAMES } from './race/workloads/index.js';

await runSuite({
  name: 'compare',
  paths: { with: 'another checkout, installed and built' },
  sizes: {
    records: { full: 5_000_000, about: 'size of the race' },
    pairs: { full: 3, about: 'pairs of runs, one on each build' },
  },
  experiments: { ...Object.fromEntries(WORKLOAD_NAMES.map((name) => [name, comparison(name)])), start },
});
