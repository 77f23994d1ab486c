// The real engine on a simulated disk. A failure names its scenario and seed, which replay it.

import { expect, test } from 'vitest';
import { SCENARIOS } from './faults/scenarios.js';
import { crashAtEveryStep, failAtEveryStep, failAtRandom } from './faults/simulate.js';
import { placesThatSync, withoutSync } from './faults/syncs.js';
import { seeds } from './support/random.js';

const NAMES = Object.keys(SCENARIOS);
const LONG = ['writing without a pause', 'a random mix'];

test.each(NAMES)('%s keeps its promises through a kill and a power cut at every step', async (name) => {
  expect(await crashAtEveryStep(name, 1)).toBeGreaterThan(50);
});

test.each(NAMES)('%s keeps its promises when any one call fails', async (name) => {
  const { failures } = await failAtEveryStep(name, 2, LONG.includes(name) ? 0.02 : 1);
  expect(failures).toBeGreaterThan(5);
});

test.each(seeds(6))('a random mix keeps its promises on a disk that often fails (seed %i)', async (seed) => {
  expect(await failAtRandom('a random mix', seed)).toBeGreaterThan(10);
});

test('a seed replays a run exactly', async () => {
  expect(await failAtRandom('a random mix', 9)).toBe(await failAtRandom('a random mix', 9));
});

test.each(placesThatSync())('the simulator finds the loss when the sync at %s is taken out', async (place) => {
  const search = withoutSync(place, async () => {
    for (const seed of seeds(12)) {
      for (const name of NAMES.filter((each) => !LONG.includes(each))) await crashAtEveryStep(name, seed);
    }
  });
  await expect(search).rejects.toThrow(/, seed \d+: /);
});
