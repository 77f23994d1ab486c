// The Level adapter against classic-level, through the same calls. `--help` lists the options.

import { inRounds, ROUNDS } from '../lib/rounds.js';
import { runSuite } from '../lib/suite.js';
import { calls } from './level/calls.js';

await runSuite({
  name: 'level',
  sizes: {
    records: { full: 2_000_000, about: 'records written in batches; other calls take a tenth' },
    rounds: ROUNDS,
  },
  experiments: { calls: inRounds(calls) },
});
