// The command against the usual ways to sum a large file by key. `--help` lists the options.
// It needs sqlite3, sort, uniq, awk and GNU time.

import { ROUNDS } from '../lib/rounds.js';
import { runSuite } from '../lib/suite.js';
import { growth } from './import/growth.js';
import { JOBS } from './import/jobs.js';
import { raceOf } from './import/race.js';

await runSuite({
  name: 'import',
  sizes: {
    rows: { full: 10_000_000, about: 'rows in the file' },
    keys: { full: 1_000_000, about: 'keys that they are drawn from' },
    rounds: ROUNDS,
  },
  experiments: { ...Object.fromEntries(Object.entries(JOBS).map(([name, job]) => [name, raceOf(job)])), growth },
});
