// The real engine on a simulated disk whose calls fail. A failure names its scenario and seed, which replay it.

import { expect, test } from 'vitest';
import { failAtEveryStep, failAtRandom } from '../../faults/simulate.js';
import { scaled } from '../../support/scale.js';
import { casesOf, LONG, NAMES, withSetups } from './simulator-cases.js';

/** Of the calls, how many are failed in a quick run. The long scenarios make far more, and take longer for each. */
const QUICK_SHARES = {
  'writing without a pause': 0.035,
  'a random mix': 0.012,
  'a full disk': 0.03,
  ingest: 0.06,
  merge: 0.08,
  recovery: 0.1,
};

const shareOf = (name) => scaled(QUICK_SHARES[name] ?? 0.15, LONG.includes(name) ? 0.05 : 1);

test.each(casesOf(NAMES, (index) => index + 7))(
  '%s (%s, seed %i) keeps its promises when any one call fails',
  async (name, _, seed) => {
    const { failures } = await failAtEveryStep(name, seed, shareOf(name));
    expect(failures).toBeGreaterThan(5);
  },
);

test.each(withSetups('a random mix', 2))(
  '%s (%s, seed %i) keeps its promises on a disk that often fails',
  async (name, _, seed) => {
    expect(await failAtRandom(name, seed)).toBeGreaterThan(10);
  },
);
