// Seeded lists of operations, run against two stores and against a plain model of each.

import { expect, onTestFinished, test } from 'vitest';
import { whenCombining } from '../../fixtures/nosy.js';
import { anyKey, numbered } from '../../support/keys.js';
import { Trial } from '../../support/model-trial.js';
import { seeds } from '../../support/random.js';
import { allRowsIn, expectRows } from '../../support/readings.js';
import { scaled } from '../../support/scale.js';
import { filesIn, openStore } from '../../support/stores.js';

const TINY = { memtableBytes: 4096, memoryBytes: 1 << 20 };

// biome-ignore format: a table
const SETUPS = [
  { workload: 'counters', beside: 'texts', neverAwaits: true, options: TINY },
  { workload: 'rows among counters', beside: 'texts', neverAwaits: true, options: TINY },
  { workload: 'trails', beside: 'texts', besideBytes: 1 << 20, options: { ...TINY, mergeFactor: 3 } },
  { workload: 'odd trails', callsBack: true, options: { memtableBytes: 8192, mergeFactor: 2 } },
  { workload: 'sums', callsBack: true, options: { memtableBytes: 4096, mergeFactor: 2, fanIn: 2 } },
  { workload: 'sums', options: { memtableBytes: 65536, mergeFactor: 2, workers: 3, durability: 'disk' } },
  { workload: 'appends', callsBack: true, neverAwaits: true, options: { ...TINY, mergeFactor: 50, fanIn: 4 } },
  { workload: 'appends', callsBack: true, options: { memtableBytes: 4096, mergeFactor: 3, workers: 1 } },
  { workload: 'minima', options: { memtableBytes: 8192, mergeFactor: 4, fanIn: 3, workers: 2, compression: 'none' } },
  { workload: 'maxima', callsBack: true, options: {} },
  { workload: 'unions', options: { ...TINY, workers: 1 } },
  { workload: 'visits', callsBack: true, options: { ...TINY, mergeFactor: 2, fanIn: 2, ttlMs: 100 } },
  ...scaled([], [
    { workload: 'money', neverAwaits: true, options: { ...TINY, mergeFactor: 2, ttlMs: 100 } },
    { workload: 'appends', callsBack: true, options: { memtableBytes: 8192, mergeFactor: 3, workers: 2, ttlMs: 30 } },
    { workload: 'sums', options: { memtableBytes: 65536, mergeFactor: 2, workers: 1, ttlMs: Infinity } },
    { workload: 'odd trails', callsBack: true, options: { ...TINY, mergeFactor: 2, ttlMs: 100 } },
    { workload: 'members', options: { ...TINY, workers: 1 } },
    { workload: 'firsts', options: { ...TINY, mergeFactor: 3, ttlMs: 100 } },
    { workload: 'lasts', options: { ...TINY, mergeFactor: 3 } },
  ]),
];

const KEY_MAKERS = {
  'keys of every type': (first) => {
    const keys = first.list(600, () => anyKey(first));
    return (random) => random.pick(keys);
  },
  'a few hot keys': () => (random) => numbered(Math.floor(random.fraction() ** 4 * 3000)),
  'rising keys': () => {
    let next = 0;
    return (random) => (random.chance(0.9) ? next++ : Math.max(next - random.below(60), 0));
  },
};

const STEPS_AT_ONCE = { write: 60, burst: 3, batch: 6, deleteRange: 1, read: 14, scan: 8, snapshot: 1, tick: 8 };
const STEPS = { ...STEPS_AT_ONCE, ingest: 1, yield: 5, flush: 1.5, optimize: 0.7, checkpoint: 0.3, reopen: 0.5 };
const STEP_COUNT = scaled(200, 500);

async function expectClosesWhole(side) {
  side.checkAll();
  expect(side.db.stats()).toMatchObject({ backgroundError: undefined, openIterators: 0 });
  await side.close();

  const left = filesIn(side.path, '.tree').length;
  const reopened = await openStore({ readOnly: true, operator: side.options.operator }, side.path);
  expectRows(allRowsIn(reopened, true), side.model.range({ reverse: true }));
  expect(reopened.stats()).toMatchObject({ trees: left, memtableBytes: 0 });
  expect(filesIn(side.path)).toHaveLength(left + 3);
}

function titleOf({ workload, neverAwaits, callsBack, options }) {
  const habits = [neverAwaits && 'never awaited', callsBack && 'calling back'].filter(Boolean);
  return [workload, ...habits, `in ${JSON.stringify(options)}`].join(', ');
}

/** Each further seed moves every setup on to the next kind of keys. */
const CASES = seeds(Number(process.env.MODEL_SEEDS ?? 1)).flatMap((round) =>
  SETUPS.map((setup, index) => {
    const keys = Object.keys(KEY_MAKERS)[(round + index) % 3];
    return [titleOf(setup), keys, 100 * round + index, setup];
  }),
);

test.each(CASES)('%s, with %s, agree with the model (seed %i)', async (_, keys, seed, setup) => {
  const trial = new Trial(seed, setup, KEY_MAKERS[keys]);
  const { main, other, random, counts } = trial;
  whenCombining(trial.onCombine);
  onTestFinished(() => whenCombining(undefined));
  await other.reopen();
  await main.reopen();
  // Where they fit one memtable, so many are sorted in one go, by the code that a flush uses too.
  other.burst(1100);
  other.read();
  for (let step = 0; step < STEP_COUNT; step++) {
    const side = random.chance(0.2) ? other : main;
    const waiting = side[random.weighted(setup.neverAwaits ? STEPS_AT_ONCE : STEPS)]();
    if (waiting !== undefined) await waiting;
    trial.throwIfFailed();
  }
  if (setup.neverAwaits) main.burst(1200);
  await expectClosesWhole(main);
  await expectClosesWhole(other);
  trial.throwIfFailed();

  // The trial has been where its setup says.
  if (setup.neverAwaits) expect(main.flushesInBursts).toBeGreaterThan(0);
  if (setup.callsBack) expect(counts.callBacks).toBeGreaterThan(0);
  if (setup.workload.endsWith('trails')) expect(setup.callsBack ? counts.refusals : counts.looks).toBeGreaterThan(0);
});
