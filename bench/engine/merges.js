// What merging costs: bytes moved, time against the peers, descriptors and memory. `--help` lists the options.

import { inRounds, ROUNDS } from '../lib/rounds.js';
import { runSuite } from '../lib/suite.js';
import { counters, duckdb } from './merges/counters.js';
import { growth } from './merges/growth.js';
import { many } from './merges/many.js';
import { optimum } from './merges/optimum.js';
import { ordered } from './merges/ordered.js';
import { planner } from './merges/planner.js';

await runSuite({
  name: 'merges',
  sizes: {
    records: { full: 5_000_000, about: 'records in ordered and planner' },
    stores: { full: 1000, about: 'stores in many' },
    counters: { full: 1_000_000, about: 'counters in each store of counters and duckdb' },
    smallest: { full: 2_000_000, about: 'records in the smallest input of growth; the largest has 100 times as many' },
    sets: { full: 2000, about: 'random sets for each fan-in in optimum' },
    rounds: ROUNDS,
  },
  experiments: {
    ordered,
    planner,
    many: inRounds(many),
    counters: inRounds(counters),
    duckdb: inRounds(duckdb),
    growth: inRounds(growth),
    optimum,
  },
});
