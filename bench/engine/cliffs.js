// Workloads on which a store can fall over, at one size and at ten times that size. `--help` lists the options.

import { inRounds, ROUNDS } from '../lib/rounds.js';
import { runSuite } from '../lib/suite.js';
import { CASES } from './cliffs/cases.js';
import { growthOf } from './cliffs/growth.js';

await runSuite({
  name: 'cliffs',
  sizes: {
    percent: { full: 100, about: "scales every case's two sizes" },
    idle: { full: 5000, about: 'milliseconds that a store gets to tidy up' },
    rounds: ROUNDS,
  },
  experiments: Object.fromEntries(Object.keys(CASES).map((name) => [name, inRounds(growthOf(name))])),
});
