// Two sides of a comparison, measured in turns.

import { formatRatio } from './format.js';
import { median } from './measure.js';

/** Gives `count` objects, each with the result of `measure(side)` under the name of each side. */
export async function inPairs(sides, count, measure) {
  const pairs = [];
  while (pairs.length < count) {
    const pair = {};
    // The sides take turns to go first, so that a drift of the machine favours neither.
    for (const side of pairs.length % 2 === 0 ? sides : sides.toReversed()) pair[side] = await measure(side);
    pairs.push(pair);
  }
  return pairs;
}

/** Four cells: the median of a figure on each side, and the median and the range of `over / under` within a pair. */
export function pairCells(pairs, figure, format, { sides, over }) {
  const under = sides.find((side) => side !== over);
  const ratios = pairs.map((pair) => pair[over][figure] / pair[under][figure]);
  return [
    ...sides.map((side) => format(median(pairs.map((pair) => pair[side][figure])))),
    formatRatio(median(ratios)),
    `${formatRatio(Math.min(...ratios))} to ${formatRatio(Math.max(...ratios))}`,
  ];
}
