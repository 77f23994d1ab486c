// What expiry, operators by field, ids of writes and `refresh` cost, and how exact `distinct` is. `--help` lists the options.

import { runSuite } from '../lib/suite.js';
import { CASES } from './services/cases.js';
import { comparison } from './services/compare.js';
import { distinctError } from './services/distinct-error.js';

await runSuite({
  name: 'services',
  sizes: {
    records: { full: 1_000_000, about: 'increments of counters; other workloads take a share' },
    pairs: { full: 3, about: 'pairs of runs in each comparison' },
    members: { full: 10_000_000, about: 'members of the largest distinct whose error is measured' },
    trials: { full: 8, about: 'sets of members of each size' },
  },
  experiments: {
    ...Object.fromEntries(Object.keys(CASES).map((name) => [name, comparison(name)])),
    error: distinctError,
  },
});
