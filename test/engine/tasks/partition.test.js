// How a merge that is too deep for one pass is split into passes.

import { deepStrictEqual, ok } from 'node:assert';
import { expect, test } from 'vitest';
import { partition } from '../../../dist/engine/tasks/partition.js';
import { Random, seeds } from '../../support/random.js';
import { anyRuns, holds, KEYS } from '../../support/runs.js';
import { scaled } from '../../support/scale.js';

const bytesOf = (pieces) => pieces.reduce((sum, piece) => sum + piece.bytes, 0);
const depthOf = (pieces) => Math.max(...KEYS.map((key) => pieces.filter((piece) => holds(piece, key)).length));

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
    for (const seed of seeds(scaled(60, 300))) {
      const runs = anyRuns(new Random(1000 * k + seed));
      const groups = partition(runs, k);
      const { merges, result } = carryOut(runs, groups);
      const ids = groups.flat().sort((a, b) => a - b);
      deepStrictEqual(ids, [...Array(runs.flat().length + groups.length - 1).keys()], `seed ${seed}: each piece once`);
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
