// How near the engine's k-partitioning comes to the cheapest plan, on sets small enough to try every plan.

import { partition } from '../../../dist/engine/tasks/partition.js';
import { expectEqual } from '../../lib/check.js';
import { runInChild } from '../../lib/child.js';
import { formatPercent, formatTable, formatTarget } from '../../lib/format.js';
import { seededRandom } from '../../lib/random.js';
import { balancedBytes } from './balanced.js';
import { PlanSpace } from './exhaustive.js';

const FAN_INS = [2, 3, 4];
const PIECES = { min: 5, max: 9 };
const KEYS = 'abcdefghijklmnopqrstuvwxyz';

function randomPieces(random) {
  const below = (limit) => Math.floor(random() * limit);
  return Array.from({ length: PIECES.min + below(PIECES.max - PIECES.min + 1) }, () => {
    const ends = [below(KEYS.length - 1), below(KEYS.length - 1)];
    return { low: KEYS[Math.min(...ends)], high: KEYS[Math.max(...ends) + 1], bytes: Math.round(10 * 100 ** random()) };
  });
}

/** The bytes that the engine's plan writes. Throws if the plan breaks a rule. */
function plannedBytes(pieces, space) {
  const groups = [...space.singles];
  let bytes = 0;
  for (const numbers of partition(
    pieces.map((piece) => [piece]),
    space.k,
  )) {
    const inputs = numbers.map((number) => groups[number]);
    const group = inputs.reduce((sum, input) => sum + input);
    expectEqual('"the group keeps the age rule"', space.keepsAgeRule(group), true);
    expectEqual('"the group is no deeper than k"', space.depthOf(inputs) <= space.k, true);
    groups.push(group);
    bytes += space.bytesOf(group);
  }
  expectEqual('the last group', groups.at(-1), space.all);
  return bytes;
}

function summarize(excesses) {
  expectEqual(
    '"no plan beats the search"',
    excesses.every((excess) => excess >= 0),
    true,
  );
  return {
    optimalShare: excesses.filter((excess) => excess === 0).length / excesses.length,
    meanExcess: excesses.reduce((sum, excess) => sum + excess) / excesses.length,
    worstExcess: excesses.reduce((worst, excess) => Math.max(worst, excess)),
  };
}

export function comparePlans({ k, sets }) {
  const random = seededRandom(k);
  const ours = [];
  const plain = [];
  while (ours.length < sets) {
    const pieces = randomPieces(random);
    const space = new PlanSpace(pieces, k);
    // A shallow set merges in one pass, and would count as optimal for nothing.
    if (space.depthOf(space.singles) <= k) continue;
    ours.push(plannedBytes(pieces, space) / space.cheapest() - 1);
    plain.push(
      balancedBytes(
        pieces.map(({ bytes }) => bytes),
        k,
      ) /
        space.cheapest() -
        1,
    );
  }
  const isNeverWorse = ours.every((excess, index) => excess <= plain[index]);
  return { k, ours: summarize(ours), plain: summarize(plain), isNeverWorse };
}

function rows({ k, ours, plain, isNeverWorse }) {
  const cells = ({ optimalShare, meanExcess, worstExcess }) =>
    [optimalShare, meanExcess, worstExcess].map(formatPercent);
  return [
    [`k = ${k}, runfold`, ...cells(ours), formatTarget('never above balanced', isNeverWorse)],
    [`k = ${k}, plain balanced`, ...cells(plain), ''],
  ];
}

export const optimum = {
  title: 'Merge plans against an exhaustive search',
  async measure({ sets }) {
    const results = [];
    for (const k of FAN_INS) results.push(await runInChild(import.meta.url, 'comparePlans', { k, sets }));
    return results;
  },
  report: (results, { sets }) => `${formatTable([
    ['Plan', 'Optimal in', 'Mean excess', 'Worst excess', 'Target'],
    ...results.flatMap(rows),
  ])}

For each k, ${sets} random sets deeper than k, of ${PIECES.min} to ${PIECES.max} intervals whose sizes differ up to a hundredfold. Excess is in
bytes written by all passes, the last included, over the cheapest plan that keeps the age rule.`,
};
