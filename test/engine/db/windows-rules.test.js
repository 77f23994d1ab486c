// The crash simulator under Windows' rules, with a scanner and a reader. A failure names its scenario and seed.

import { expect, test } from 'vitest';
import { crashAtEveryStep, failAtEveryStep, failAtRandom } from '../../faults/simulate.js';
import { scaled } from '../../support/scale.js';
import { LONG, NAMES, onWindows } from './simulator-cases.js';

const SHORT = NAMES.filter((name) => !LONG.includes(name));

test.each(onWindows(NAMES, 0))('%s (%s, seed %i) keeps its promises through crashes', async (name, _, seed) => {
  expect(await crashAtEveryStep(name, seed, LONG.includes(name) ? scaled(0.02, 0.2) : scaled(0.1, 1))).toBeGreaterThan(
    2,
  );
});

test.each(onWindows(scaled(['checkpoint', 'recovery'], SHORT), 5))(
  '%s (%s, seed %i) keeps its promises when any one call fails',
  async (name, _, seed) => {
    expect((await failAtEveryStep(name, seed, scaled(0.05, 0.25))).failures).toBeGreaterThan(2);
  },
);

test.each(onWindows(Array(scaled(1, 7)).fill('a random mix'), 0))(
  '%s (%s, seed %i) keeps its promises on a disk that often fails',
  async (name, _, seed) => {
    expect(await failAtRandom(name, seed)).toBeGreaterThan(10);
  },
);
