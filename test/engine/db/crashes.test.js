// The real engine on a simulated disk. A failure names its scenario and seed, which replay it.

import { expect, test } from 'vitest';
import { History } from '../../faults/history.js';
import { SCENARIOS } from '../../faults/scenarios.js';
import { SETUPS, setupOf } from '../../faults/setups.js';
import { crashAtEveryStep, failAtEveryStep, failAtRandom, Loss } from '../../faults/simulate.js';
import { placesThatSync, withoutSync } from '../../faults/syncs.js';
import { STORE } from '../../faults/trial.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { Draws, WORKLOADS } from '../../support/workloads.js';

const NAMES = Object.keys(SCENARIOS);
const LONG = ['writing without a pause', 'a random mix'];
/** The seed picks the setup. Each further round moves every scenario on to its next. */
const ROUNDS = seeds(Number(process.env.CRASH_SEEDS ?? 1));

function casesOf(names, seedOf) {
  return ROUNDS.flatMap((round) =>
    names.map((name, index) => {
      const seed = seedOf(index) + (round - 1) * (SETUPS.length + 1);
      return [name, setupOf(seed).title, seed];
    }),
  );
}

function withEverySetup(name) {
  return casesOf(
    SETUPS.map(() => name),
    (index) => index,
  );
}

test.each(
  casesOf(
    NAMES.filter((name) => name !== 'writing without a pause'),
    (index) => index + 2,
  ),
)('%s (%s, seed %i) keeps its promises through a kill and a power cut at every step', async (name, _, seed) => {
  expect(await crashAtEveryStep(name, seed)).toBeGreaterThan(50);
});

test.each(withEverySetup('writing without a pause'))(
  '%s (%s, seed %i) keeps its promises through kills and power cuts',
  async (name, _, seed) => {
    expect(await crashAtEveryStep(name, seed, seed === 0 ? 1 : 0.05)).toBeGreaterThan(5);
  },
);

test.each(casesOf(NAMES, (index) => index + 7))(
  '%s (%s, seed %i) keeps its promises when any one call fails',
  async (name, _, seed) => {
    const { failures } = await failAtEveryStep(name, seed, LONG.includes(name) ? 0.05 : 1);
    expect(failures).toBeGreaterThan(5);
  },
);

test.each(withEverySetup('a random mix'))(
  '%s (%s, seed %i) keeps its promises on a disk that often fails',
  async (name, _, seed) => {
    expect(await failAtRandom(name, seed)).toBeGreaterThan(10);
  },
);

test('a seed replays a run exactly', async () => {
  const [first, second] = [[], []];
  expect(await failAtRandom('a random mix', 2, first)).toBe(await failAtRandom('a random mix', 2, second));
  expect(first.length).toBeGreaterThan(100);
  // The name of a copy in the making is drawn by the engine.
  const inStore = (calls) => calls.map(([kind, path]) => (path.startsWith(STORE) ? [kind, path] : kind));
  expect(inStore(second)).toEqual(inStore(first));
});

test.each(['texts', 'appends', 'trails'])('with %s, a lost, repeated or reordered delta shows', (name) => {
  const { combine } = WORKLOADS[name];
  const draws = new Draws(WORKLOADS[name], new Random(1), () => 'key');
  const [a, b, c] = seeds(3).map(() => draws.argumentsOf('delta'));
  const history = new History([], combine);
  history.writes.push(...[a, b, c].map((args) => ({ apply: (model) => model.delta(...args) })));
  const check = (...deltas) => {
    const model = new Model([], combine);
    for (const args of deltas) model.delta(...args);
    history.expectPrefix(model.range(), 2, 3);
  };
  check(a, b);
  check(a, b, c);
  expect(() => check(a)).toThrow('holds the first 1 writes');
  for (const wrong of [
    [a, c],
    [a, b, b, c],
    [a, c, b],
  ])
    expect(() => check(...wrong)).toThrow('holds no prefix');
});

/** The first run that fails without a sync. The scenarios that are likely to reach it go first. */
async function firstFailure(place) {
  const likely = place.startsWith('bulk/') ? ['checkpoint', 'offline merge'] : [];
  const names = new Set([...likely, ...NAMES.filter((name) => !LONG.includes(name))]);
  // Always the first setup, in which every lost write shows.
  for (const seed of seeds(12).map((count) => count * SETUPS.length)) {
    for (const name of names) {
      try {
        await withoutSync(place, () => crashAtEveryStep(name, seed));
      } catch (error) {
        return { name, seed, error };
      }
    }
  }
  throw new Error('No run failed.');
}

test.each(placesThatSync())('the simulator finds the loss when the sync at %s is taken out', async (place) => {
  const { name, seed, error } = await firstFailure(place);
  if (!(error.cause instanceof Loss)) throw error;
  expect(await crashAtEveryStep(name, seed)).toBeGreaterThan(0);
});
