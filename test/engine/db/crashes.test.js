// The real engine on a simulated disk that crashes. A failure names its scenario and seed, which replay it.

import { expect, test } from 'vitest';
import { crashAtEveryStep } from '../../faults/simulate.js';
import { IS_LONG, scaled } from '../../support/scale.js';
import { casesOf, NAMES, withSetups } from './simulator-cases.js';

/** Of the steps, how many are crashed at. */
const SHARE = scaled(0.15, 1);

test.each(
  casesOf(
    NAMES.filter((name) => name !== 'writing without a pause'),
    (index) => index + 2,
  ),
)('%s (%s, seed %i) keeps its promises through a kill and a power cut at any step', async (name, _, seed) => {
  expect(await crashAtEveryStep(name, seed, SHARE)).toBeGreaterThan(scaled(5, 50));
});

test.each(withSetups('writing without a pause', 0))(
  '%s (%s, seed %i) keeps its promises through kills and power cuts',
  async (name, _, seed) => {
    expect(await crashAtEveryStep(name, seed, seed === 0 && IS_LONG ? 1 : 0.05)).toBeGreaterThan(5);
  },
);
