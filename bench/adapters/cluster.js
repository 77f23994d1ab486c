// A merge on one worker process and on two, against local threads. It needs redis-server. `--help` lists the options.

import { runSuite } from '../lib/suite.js';
import { workers } from './cluster/workers.js';

await runSuite({
  name: 'cluster',
  sizes: { counters: { full: 4_000_000, about: 'counters in each of the 8 stores' } },
  experiments: { workers },
});
