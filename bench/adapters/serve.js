// Requests a second that `runfold serve` answers on loopback. `--help` lists the options.

import { inRounds, ROUNDS } from '../lib/rounds.js';
import { runSuite } from '../lib/suite.js';
import { requests } from './serve/requests.js';

await runSuite({
  name: 'serve',
  sizes: {
    clients: { full: 100, about: 'keep-alive connections, each with one request under way' },
    requests: { full: 100_000, about: 'requests in each workload' },
    rounds: ROUNDS,
  },
  experiments: { requests: inRounds(requests) },
});
