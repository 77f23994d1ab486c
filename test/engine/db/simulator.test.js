// The simulator itself: it replays a seed, and it notices a wrong write or a missing sync.

import { expect, test } from 'vitest';
import { History } from '../../faults/history.js';
import { SETUPS } from '../../faults/setups.js';
import { crashAtEveryStep, failAtRandom, Loss } from '../../faults/simulate.js';
import { placesThatSync, withoutSync } from '../../faults/syncs.js';
import { STORE } from '../../faults/trial.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { IS_LONG } from '../../support/scale.js';
import { Draws, WORKLOADS } from '../../support/workloads.js';
import { LONG, NAMES } from './simulator-cases.js';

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
  const history = new History(new Model([], combine));
  history.writes.push(...[a, b, c].map((args) => ({ apply: (model) => model.delta(...args), now: Date.now() })));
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

const LIKELY = { 'bulk/': ['checkpoint', 'offline merge'], 'version/version-set': ['merge'] };
/** With every sync in place, by scenario and seed. Most places share theirs with another. */
const soundRuns = {};

/** The first run that fails without a sync. The scenarios that are likely to reach it go first. */
async function firstFailure(place) {
  const likely = LIKELY[Object.keys(LIKELY).find((start) => place.file.startsWith(`src/engine/${start}`))] ?? [];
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

const PLACES = placesThatSync().filter(({ file }) => IS_LONG || file.startsWith('src/engine/wal/'));

test.each(PLACES)('the simulator finds the loss when a sync in $file is taken out', async (place) => {
  const { name, seed, error } = await firstFailure(place);
  if (!(error.cause instanceof Loss)) throw error;
  soundRuns[`${name} ${seed}`] ??= await crashAtEveryStep(name, seed);
  expect(soundRuns[`${name} ${seed}`]).toBeGreaterThan(0);
});
