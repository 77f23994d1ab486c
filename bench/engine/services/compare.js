// Runs the two sides of a case in pairs of processes.

import { runInChild } from '../../lib/child.js';
import { formatCount, formatPercent, formatTable, formatTarget } from '../../lib/format.js';
import { median } from '../../lib/measure.js';
import { inPairs, pairCells } from '../../lib/pairs.js';
import { CASES } from './cases.js';

export function runSide({ name, side, records, dir }) {
  const { run, sides } = CASES[name];
  return run({ side: sides[side], records, dir });
}

export function comparison(name) {
  const { title, figures, target } = CASES[name];
  const sides = Object.keys(CASES[name].sides);
  const [under, over] = sides;

  function verdict(pairs, figure, label) {
    const share = median(pairs.map((pair) => pair[over][figure] / pair[under][figure]));
    return `- ${formatTarget(`${label}, at ${formatPercent(target)} of the rate or better`, share >= target)}`;
  }

  function report(pairs) {
    const rates = Object.entries(figures);
    const table = formatTable([
      ['Median, a second', ...sides, 'Ratio', 'Range of the pairs'],
      ...rates.map(([figure, label]) => [label, ...pairCells(pairs, figure, formatCount, { sides, over })]),
    ]);
    return target === undefined ? table : [table, '', ...rates.map((rate) => verdict(pairs, ...rate))].join('\n');
  }

  const measure = ({ records, pairs }) =>
    inPairs(sides, pairs, (side) => runInChild(import.meta.url, 'runSide', { name, side, records }));
  return { title, measure, report };
}
