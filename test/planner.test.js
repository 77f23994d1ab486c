// Properties of the planner's pure functions, over random stacks of runs.

import { deepStrictEqual, ok } from 'node:assert';
import { describe, expect, test } from 'vitest';
import { cutSlices, planMerge } from '../dist/engine/compaction/plan.js';
import { partition } from '../dist/engine/tasks/partition.js';
import { Random, seeds } from './support/random.js';

const KEYS = Array.from({ length: 60 }, (_, index) => bound(index));
const EVERYTHING = { low: '', high: '\xff' };

function bound(index) {
  return String(index).padStart(2, '0');
}

const holds = ({ low, high }, key) => low <= key && key < high;
const bytesOf = (pieces) => pieces.reduce((sum, piece) => sum + piece.bytes, 0);
const depthOf = (pieces) => Math.max(...KEYS.map((key) => pieces.filter((piece) => holds(piece, key)).length));

/** Runs, newest first, of pieces that are short or long, few or many, and alike in size or not. */
function anyRuns(random) {
  const [length, gap, spread] = [random.pick([3, 12, 60]), random.pick([1, 6, 40]), random.pick([0, 2, 4])];
  return random.list(random.between(1, 14), (age) => {
    const run = [];
    for (let low = random.below(gap); low < KEYS.length; low += random.below(gap)) {
      const high = Math.min(low + random.between(1, length), KEYS.length);
      run.push({ low: bound(low), high: bound(high), bytes: Math.ceil(10 ** (spread * random.fraction())), age });
      low = high;
    }
    return run;
  });
}

describe('partition', () => {
  /** Carries out a plan on pieces that hold, for each of their keys, the ages folded into it in order. */
  function carryOut(runs, groups) {
    const pieces = runs.flat().map((piece) => ({
      ...piece,
      agesAt: new Map(KEYS.filter((key) => holds(piece, key)).map((key) => [key, [piece.age]])),
    }));
    const merges = groups.map((group) => {
      const members = group.map((id) => pieces[id]);
      const agesAt = new Map(KEYS.map((key) => [key, members.flatMap((member) => member.agesAt.get(key) ?? [])]));
      const [low, high] = [
        members.map((each) => each.low).sort()[0],
        members
          .map((each) => each.high)
          .sort()
          .at(-1),
      ];
      pieces.push({ low, high, bytes: bytesOf(members), agesAt });
      return members;
    });
    return { merges, result: pieces.at(-1) };
  }

  /** Plain balanced merging: k neighbouring runs at a time, where a run that is left over waits for free. */
  function balancedBytes(sizes, k) {
    const sum = (list) => list.reduce((total, size) => total + size, 0);
    if (sizes.length <= k) return sum(sizes);
    const groups = Array.from({ length: Math.ceil(sizes.length / k) }, (_, at) => sizes.slice(at * k, at * k + k));
    return sum(groups.filter((group) => group.length > 1).flat()) + balancedBytes(groups.map(sum), k);
  }

  const movedBy = (runs, k) => bytesOf(carryOut(runs, partition(runs, k)).merges.flat());

  test.each([2, 3, 5])(
    'with k = %i, every plan is shallow, keeps the order of ages, and is no dearer than balanced',
    (k) => {
      for (const seed of seeds(300)) {
        const runs = anyRuns(new Random(1000 * k + seed));
        const groups = partition(runs, k);
        const { merges, result } = carryOut(runs, groups);
        const ids = groups.flat().sort((a, b) => a - b);
        deepStrictEqual(
          ids,
          [...Array(runs.flat().length + groups.length - 1).keys()],
          `seed ${seed}: each piece once`,
        );
        ok(
          merges.every((members) => depthOf(members) <= k),
          `seed ${seed}: depth`,
        );
        for (const key of KEYS) {
          const ages = runs.flat().flatMap((piece) => (holds(piece, key) ? [piece.age] : []));
          deepStrictEqual(result.agesAt.get(key), ages, `seed ${seed}: the order at ${key}`);
        }
        ok(bytesOf(merges.flat()) <= balancedBytes(runs.map(bytesOf), k), `seed ${seed}: bytes`);
        if (depthOf(runs.flat()) <= k) deepStrictEqual(groups.length, 1, `seed ${seed}: one pass`);
      }
    },
  );

  const stackOf = (sizes) => sizes.map((bytes, age) => [{ low: '00', high: '60', bytes, age }]);

  test('small runs merge first, so that a large one moves once', () => {
    expect(movedBy(stackOf([1000, 1, 1, 1000]), 3)).toBe(2004);
  });

  test('small runs do not merge around a large one between them', () => {
    expect(movedBy(stackOf([1, 1000, 1]), 2)).toBe(2003);
  });

  test('the bytes moved grow as n log n with depth', () => {
    expect(movedBy(stackOf(new Array(256).fill(1)), 4)).toBe(256 * 4);
  });
});

describe('planMerge', () => {
  const AIMS = { treeBytes: 100, threads: 2, intoBase: false, thorough: false };

  /** The interval of a whole tree that has a mark at every key. */
  function intervalOf({ low, high, bytes, age }, deletes = 0) {
    const marks = KEYS.filter((key) => low < key && key < high);
    return { low, high, tree: { path: `${age}-${low}`, low, high, bytes, records: 10, deletes, marks } };
  }

  const treesAt = (runs, key) => runs.flat().flatMap((each) => (holds(each, key) ? [each.tree.path] : []));

  test('every record in the range is moved or merged exactly once, and none outside it', () => {
    const seen = { moves: 0, slices: 0 };
    for (const seed of seeds(600)) {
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
      ok(
        !aims.intoBase || moves.every(({ tree }) => tree.deletes === 0),
        `seed ${seed}: no delete moves into the base`,
      );
      seen.moves += moves.length;
      seen.slices += slices.length;
    }
    expect(Math.min(seen.moves, seen.slices)).toBeGreaterThan(600);
  });

  test('runs that overlap nothing need no task', () => {
    const runs = [40, 0, 20].map((low, age) => [
      intervalOf({ low: bound(low), high: bound(low + 20), bytes: 100, age }),
    ]);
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
});
