// Large stores, memory and responsiveness. `--help` lists the options.

import { inRounds, ROUNDS } from '../lib/rounds.js';
import { runSuite } from '../lib/suite.js';
import { bursts } from './scale/bursts.js';
import { scaleChart } from './scale/chart.js';
import { delay } from './scale/delay.js';
import { hugedb } from './scale/hugedb.js';
import { notree } from './scale/notree.js';
import { unawaited } from './scale/unawaited.js';

await runSuite({
  name: 'scale',
  sizes: {
    records: { full: 100_000_000, about: 'records in hugedb and notree, up to 4 billion' },
    writes: { full: 20_000_000, about: 'writes in unawaited, and at most in delay' },
    burst: { full: 1_500_000, about: 'writes in the longest of bursts' },
    rounds: ROUNDS,
  },
  experiments: {
    hugedb: inRounds(hugedb),
    notree: inRounds(notree),
    unawaited: inRounds(unawaited),
    delay: inRounds(delay),
    bursts: inRounds(bursts),
  },
  chart: scaleChart,
});
