// Each rule of the merge policy, and their order. Runs are listed, and numbered from 0, from the newest to the base.

import { describe, expect, test } from 'vitest';
import { EVERYTHING } from '../../../dist/engine/codec/range.js';
import { chooseMerge, debtOf } from '../../../dist/engine/compaction/policy.js';
import { intervalOf, keyAt, SITUATION, versionOf } from './support.js';

/** A base that nothing merges into for its size. */
const HUGE = 1e9;

function choose(runs, { busy = [], ...situation } = {}) {
  const version = versionOf(runs);
  const ids = new Set(busy.map((place) => version.runs[place].id));
  const choice = chooseMerge(version, { ...SITUATION, ...situation, busy: ids });
  return choice && { places: choice.runs.map((run) => version.runs.indexOf(run)), range: choice.range };
}

/** The places of the runs that are to be merged whole. */
function chosen(runs, situation) {
  const choice = choose(runs, situation);
  if (choice !== undefined) expect(choice.range).toEqual(EVERYTHING);
  return choice?.places;
}

const withDeletes = (bytes, deletes) => [intervalOf(bytes, { deletes })];
/** A run that uses so many eightieths of its tree. */
const narrowed = (bytes, to) => [{ ...intervalOf(bytes), high: keyAt(to) }];

test.each([false, true])('an empty store and a merged one are left alone (idle: %s)', (idle) => {
  expect([chosen([[]], { idle }), chosen([1000], { idle })]).toEqual([undefined, undefined]);
});

describe('a key that readers find deep', () => {
  const hot = { hot: keyAt(45), treeBytes: 1000 };

  test("has about a tree's worth around it merged, through all the runs", () => {
    const { places, range } = choose([800, 7200], hot);
    expect([places, range.low, range.high]).toEqual([[0, 1], '40', '50']);
    expect(choose([800, 7200], { ...hot, hot: '50' }).range.low).toBe('50');
  });

  test('is passed over if only one run lies there, unless that holds deletes', () => {
    const base = [intervalOf(4000, { to: 40 })];
    expect(choose([[intervalOf(4000, { from: 40 })], base], hot)).toBeUndefined();
    expect(choose([[intervalOf(4000, { from: 40, deletes: 1 })], base], hot).places).toEqual([0, 1]);
  });

  test('leaves out a busy run and those above it, and waits for a busy base', () => {
    expect(choose([10, 10, 800, 7200], { ...hot, busy: [1] }).places).toEqual([2, 3]);
    expect(choose([10, 10, 800, 7200], { ...hot, busy: [3] })).toBeUndefined();
  });
});

describe('everything goes into the base', () => {
  test('when the upper runs are twice its size, and there are mergeFactor of them', () => {
    expect(chosen([10, 90, 400, 1500, 1000])).toEqual([0, 1, 2, 3, 4]);
    expect(chosen([10, 90, 400, 1499, 1000])).toBeUndefined();
    expect(chosen([100, 400, 9000, 1000])).toBeUndefined();
  });

  test('when they are half its size in an idle store, however few', () => {
    expect(chosen([500, 1000], { idle: true })).toEqual([0, 1]);
    expect(chosen([499, 1000], { idle: true })).toBeUndefined();
    expect(chosen([500, 1000])).toBeUndefined();
  });

  test('when it is empty, by the same rules', () => {
    expect(chosen([10, []], { idle: true })).toEqual([0, 1]);
    expect(chosen([10, []])).toBeUndefined();
  });

  test('when they would delete a third of the records', () => {
    expect(chosen([withDeletes(300, 300), 900])).toEqual([0, 1]);
    expect(chosen([withDeletes(299, 299), 900])).toBeUndefined();
  });

  test('but for a busy run and those above it', () => {
    expect(chosen([500, 500, 500, 1000], { idle: true, busy: [1] })).toEqual([2, 3]);
    expect(chosen([500, 500, 500, 1000], { idle: true, busy: [2] })).toBeUndefined();
    expect(chosen([500, 500, 500, 1000], { idle: true, busy: [3] })).toBeUndefined();
  });
});

describe('runs of one size class', () => {
  test.each([2, 4, 8])('merge once there are %i, which is mergeFactor', (mergeFactor) => {
    const runs = new Array(mergeFactor).fill(100);
    expect(chosen([...runs, HUGE], { mergeFactor })).toEqual([...runs.keys()]);
    expect(chosen([...runs.slice(1), HUGE], { mergeFactor })).toBeUndefined();
  });

  test('all merge, however many have piled up', () => {
    expect(chosen([100, 100, 100, 100, 100, 100, HUGE])).toEqual([0, 1, 2, 3, 4, 5]);
  });

  test('may differ by mergeFactor to the power of 3/4, which keeps the result of a merge out of the next', () => {
    expect(chosen([100, 100, 100, 282, HUGE])).toEqual([0, 1, 2, 3]);
    expect(chosen([100, 100, 100, 283, HUGE])).toBeUndefined();
  });

  test('leave out smaller runs above them, larger ones below, and the base', () => {
    expect(chosen([1, 100, 100, 100, 100, 5000, HUGE])).toEqual([1, 2, 3, 4]);
    expect(chosen([100, 100, 100, 100])).toBeUndefined();
  });

  test('take along a small run between or below them, which would be stranded', () => {
    expect(chosen([100, 1, 100, 100, HUGE])).toEqual([0, 1, 2, 3]);
    expect(chosen([100, 100, 100, 1, HUGE])).toEqual([0, 1, 2, 3]);
  });

  test('go newest first, and older ones meanwhile', () => {
    const runs = [1, 1, 1, 1, 100, 100, 100, 100, HUGE];
    expect(chosen(runs)).toEqual([0, 1, 2, 3]);
    expect(chosen(runs, { busy: [0, 1, 2, 3] })).toEqual([4, 5, 6, 7]);
  });

  test('never merge across a busy run', () => {
    expect(chosen([100, 100, 100, 100, 100, HUGE], { busy: [2] })).toBeUndefined();
  });
});

describe('with more runs than slowdownRuns, and no class full', () => {
  const runs = [900, 1, 10, 100, 1000, 10_000, HUGE];

  test('the mergeFactor neighbours with the fewest bytes merge', () => {
    const ladder = [1, 10, 100, 1000, 10_000, 100_000, HUGE];
    expect(chosen(ladder, { slowdownRuns: 6 })).toEqual([0, 1, 2, 3]);
    expect(chosen(ladder, { slowdownRuns: 7 })).toBeUndefined();
  });

  test('they may lie on either side of a busy run, but not on both', () => {
    const parted = [10, 100, 1000, 5, 1, 10, 100, HUGE];
    expect(chosen(parted, { mergeFactor: 3, slowdownRuns: 6, busy: [3] })).toEqual([4, 5, 6]);
    expect(chosen(runs, { slowdownRuns: 6, busy: [3] })).toBeUndefined();
  });
});

describe('a run is rewritten alone', () => {
  test('when it uses less than two fifths of a tree, also the base', () => {
    expect(chosen([1, narrowed(1000, 31), HUGE])).toEqual([1]);
    expect(chosen([1, narrowed(1000, 33), HUGE])).toBeUndefined();
    expect(chosen([1, narrowed(HUGE, 31)])).toEqual([1]);
  });

  test('when it has a tree in more than 32 pieces', () => {
    const whole = intervalOf(1000);
    const pieces = (length) =>
      Array.from({ length }, (_, at) => ({ ...whole, low: keyAt(2 * at), high: keyAt(2 * at + 2) }));
    expect([chosen([pieces(33), HUGE]), chosen([pieces(32), HUGE])]).toEqual([[0], undefined]);
  });

  test('unless it is busy', () => {
    expect(chosen([narrowed(1000, 31), HUGE], { busy: [0] })).toBeUndefined();
  });
});

test('the order is: a hot key, the base, a size class, too many runs, a wasteful run', () => {
  const runs = [1, 100, 100, 100, 100, 10_000, narrowed(80_000, 20)];
  const all = { hot: keyAt(5), treeBytes: 4000, idle: true, slowdownRuns: 6 };
  expect(choose(runs, all).range).not.toEqual(EVERYTHING);
  expect(chosen(runs, { ...all, hot: undefined })).toEqual([0, 1, 2, 3, 4, 5, 6]);
  expect(chosen(runs, { slowdownRuns: 6 })).toEqual([1, 2, 3, 4]);
  expect(chosen(runs.with(1, 10), { slowdownRuns: 6 })).toEqual([0, 1, 2, 3]);
  expect(chosen(runs.with(1, 10))).toEqual([6]);
});

describe('the debt', () => {
  /** A delete takes no room here, so that the figures are round. */
  const deleting = (deletes) => versionOf([[intervalOf(0, { records: deletes, deletes })], 900]);

  test('is the number of runs over slowdownRuns', () => {
    expect([16, 32, 64].map((count) => debtOf(versionOf(new Array(count).fill(100)), 32, 1))).toEqual([0.5, 1, 2]);
    expect(debtOf(versionOf([[]]), 32, 1)).toBe(1 / 32);
  });

  test('or the deleted bytes over the live ones, if that is more', () => {
    expect([9, 300, 450, 600].map((deletes) => debtOf(deleting(deletes), 32, 1))).toEqual([2 / 32, 0.5, 1, 2]);
  });

  test("counts two memtables' worth as live, and no more as deleted than there is", () => {
    expect([900, 9000].map((deletes) => debtOf(deleting(deletes), 32, 900))).toEqual([0.5, 0.5]);
  });
});
