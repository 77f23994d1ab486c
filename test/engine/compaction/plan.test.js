// Which intervals a merge only moves, and how it cuts the rest into tasks.

import { deepStrictEqual, ok } from 'node:assert';
import { describe, expect, test } from 'vitest';
import { cutSlices, planMerge } from '../../../dist/engine/compaction/plan.js';
import { Random, seeds } from '../../support/random.js';
import { anyRuns, bound, holds, KEYS } from '../../support/runs.js';
import { scaled } from '../../support/scale.js';

const EVERYTHING = { low: '', high: '\xff' };
const AIMS = { treeBytes: 100, threads: 2, intoBase: false, thorough: false };

/** The interval of a whole tree that has a mark at every key. */
function intervalOf({ low, high, bytes, age }, deletes = 0) {
  const marks = KEYS.filter((key) => low < key && key < high);
  return { low, high, tree: { path: `${age}-${low}`, low, high, bytes, records: 10, deletes, marks } };
}

const treesAt = (runs, key) => runs.flat().flatMap((each) => (holds(each, key) ? [each.tree.path] : []));

test('every record in the range is moved or merged exactly once, and none outside it', () => {
  const [seen, count] = [{ moves: 0, slices: 0 }, scaled(150, 600)];
  for (const seed of seeds(count)) {
    const random = new Random(seed);
    const runs = anyRuns(random)
      .slice(0, random.pick([2, 3, 14]))
      .map((run) => run.map((piece) => intervalOf(piece, random.pick([0, 0, 3]))));
    const range = random.chance(0.5)
      ? EVERYTHING
      : { low: bound(random.below(30)), high: bound(random.between(30, 60)) };
    const aims = {
      treeBytes: random.pick([20, 2000]),
      threads: 2,
      intoBase: random.chance(0.5),
      thorough: random.chance(0.5),
    };
    const { moves, slices } = planMerge(runs, range, aims);
    for (const key of KEYS) {
      const owners = [...moves, ...slices].filter((each) => holds(each, key));
      ok(owners.length <= 1, `seed ${seed}: ${key} has one owner`);
      const planned = treesAt([moves, ...slices.flatMap((slice) => slice.runs)], key);
      deepStrictEqual(planned, holds(range, key) ? treesAt(runs, key) : [], `seed ${seed}: the trees at ${key}`);
    }
    ok(!aims.intoBase || moves.every(({ tree }) => tree.deletes === 0), `seed ${seed}: no delete moves into the base`);
    seen.moves += moves.length;
    seen.slices += slices.length;
  }
  expect(Math.min(seen.moves, seen.slices)).toBeGreaterThan(count);
});

test('runs that overlap nothing need no task', () => {
  const runs = [40, 0, 20].map((low, age) => [intervalOf({ low: bound(low), high: bound(low + 20), bytes: 100, age })]);
  expect(planMerge(runs, EVERYTHING, AIMS)).toEqual({ moves: [runs[1][0], runs[2][0], runs[0][0]], slices: [] });
});

test('a large merge is cut for every thread, by bytes rather than by keys', () => {
  const pieces = (age) => [
    { low: '00', high: '40', bytes: 40e6, age },
    { low: '40', high: '60', bytes: 200e6, age },
  ];
  const runs = [0, 1].map((age) => pieces(age).map((piece) => intervalOf(piece)));
  const sizes = cutSlices(runs, [EVERYTHING], { taskBytes: 1e9, threads: 4 }).map((slice) => slice.bytes);
  expect(sizes).toHaveLength(4);
  expect(Math.max(...sizes) / Math.min(...sizes)).toBeLessThan(1.5);
});

test.each([
  [4, 4],
  [32, 32],
  [128, 64],
])('a merge of depth %i, with trees of 4 MiB, is cut into tasks of %i MiB', (depth, taskMib) => {
  const MIB = 2 ** 20;
  const bytes = (6 * taskMib * MIB) / depth;
  const runs = Array.from({ length: depth }, (_, age) => [intervalOf({ low: '00', high: '60', bytes, age })]);
  expect(planMerge(runs, EVERYTHING, { ...AIMS, treeBytes: 4 * MIB }).slices).toHaveLength(6);
});

test('a deep merge of small trees takes a quarter of a tree from each run, where one tree in all would make 96 tasks', () => {
  const runs = Array.from({ length: 32 }, (_, age) => [intervalOf({ low: '00', high: '60', bytes: 3 << 20, age })]);
  expect(planMerge(runs, EVERYTHING, { ...AIMS, treeBytes: 1 << 20 }).slices).toHaveLength(12);
});

describe('intervals that overlap nothing, but are small', () => {
  const inRow = (sizes) =>
    sizes.map((bytes, age) => [intervalOf({ low: bound(age), high: bound(age + 1), bytes, age })]);
  const plan = (sizes) => planMerge(inRow(sizes), EVERYTHING, { ...AIMS, treeBytes: 3200 });

  test('are written as one tree, where moving them would leave thirty files', () => {
    expect(plan(new Array(30).fill(99))).toMatchObject({ moves: [], slices: [{ bytes: 2970 }] });
    expect(plan(new Array(30).fill(100)).moves).toHaveLength(30);
  });

  test('move if they have no merge to join', () => {
    expect(plan([3200, 1, 3200])).toMatchObject({ moves: { length: 3 }, slices: [] });
  });
});
